"""Whole commands as a user waits for them, each beside a Python process that does the least it could."""

from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image

from rbtr_cli.benchmark import scenes
from rbtr_cli.benchmark.methods import USUAL_RATE
from rbtr_cli.benchmark.peer_codecs import pillow_pixels
from rbtr_cli.benchmark.timing import in_turns, timed_python
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.reports.rows import Row

IMPORTS = "import numba, PIL.Image"
JPEG_REACH = 20  # Pixels from the mask, beyond which none may change.
PIXELS_PER_SPECK = 40_000

OPENCV = (
    "import cv2; picture, mask = cv2.imread('scan.jpg'), cv2.imread('0.png', cv2.IMREAD_GRAYSCALE);"
    "assert cv2.imwrite('telea.png', cv2.inpaint(picture, mask, 3, cv2.INPAINT_TELEA))"
)


def start_up(picture: np.ndarray, folder: Path) -> dict[str, Row]:
    scenes.save(folder, [picture])
    command = rbtr_timer(folder, f"complete 0.png --sample-rate {USUAL_RATE} --preset fast")
    caches = (str(folder / f"kernels-{number}") for number in count())
    warm = in_turns({"imports": partial(timed_python, folder, "-c", IMPORTS), "warm": command}, 5)
    # The first of these also leaves the bytecode of Numba's compiler, as an installation has it.
    return warm | in_turns({"cold": lambda: command(NUMBA_CACHE_DIR=next(caches))}, 2)


def dusty_scan(scan: np.ndarray, folder: Path) -> dict[str, Row]:
    height, width, _ = scan.shape
    mask = scenes.specks(height, width, count=max(height * width // PIXELS_PER_SPECK, 1))
    scenes.save(folder, [mask])
    Image.fromarray(scan).save(folder / "scan.jpg", quality=92)
    cases = {"OpenCV": partial(timed_python, folder, "-c", OPENCV)} | {
        kind: rbtr_timer(folder, f"complete scan.jpg --mask 0.png -o out.{suffix}")
        for kind, suffix in (("PNG", "png"), ("JPEG", "jpg"))
    }
    rows = in_turns(cases, 3)
    before, after = (pillow_pixels((folder / name).read_bytes()) for name in ("scan.jpg", "out.jpg"))
    far = ~grow(mask > 0, JPEG_REACH)
    rows["JPEG"]["changed"] = int(np.count_nonzero((before != after).any(axis=2) & far))
    return rows


def rbtr_timer(folder: Path, line: str) -> partial[Row]:
    return partial(timed_python, folder, "-m", "rbtr_cli", *line.split(), "--overwrite")
