"""The time and memory of `--detect dust`, as whole commands. Both sides of a ratio take turns."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from rbtr_cli.benchmark import scenes
from rbtr_cli.benchmark.cells import Cell, Outcome
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.suites.detection import drawing
from rbtr_cli.benchmark.suites.speed.waiting import OPENCV, PIXELS_PER_SPECK, rbtr_timer
from rbtr_cli.benchmark.timing import bytecode_in, command_folder, in_turns, run_command, timed, timed_python
from rbtr_cli.media.video.encoding import ffv1_options
from rbtr_cli.media.video.ffmpeg import local_input, run_ffmpeg
from rbtr_cli.reports.rows import Row

SCAN_SIZE, FILM_SIZE = (4000, 6000), (1080, 1920)
LONGER = 10  # The clip that shows whether memory is flat is this many times as long.

_CODE = (*SOLVER_CODE, "detection", "commands", "operations", "media")
_FRAMES = 48
_PIXELS_A_SPECK = 20_000
_Test = Callable[..., dict[str, Row]]


def cells(data: DataSet, clips: list[Sample]) -> list[Cell]:
    photos = data.photos or data.images
    tests: list[tuple[str, _Test, list[Sample]]] = [
        ("large scan", large_scan, photos[:1]),
        ("mosaic", mosaic, photos[:6]),
        ("film", film, clips[:1]),
    ]
    return [
        Cell(
            {"test": name, **samples[0].labels},
            partial(_in_scratch_folder, test, samples),
            (*samples,),
            _CODE,
        )
        for name, test, samples in tests
        if samples
    ]


def large_scan(folder: Path, photo: np.ndarray) -> dict[str, Row]:
    """Enlarged, for in a picture that is sharp and busy at this size little would be found and repaired."""
    return _scan(folder, *drawing.dust(_enlarged(photo, *SCAN_SIZE)))


def mosaic(folder: Path, *photos: np.ndarray) -> dict[str, Row]:
    """Sharper than one enlarged photograph, and with larger damage: white discs."""
    parts = [_enlarged(photo, SCAN_SIZE[0] // 2, SCAN_SIZE[1] // 3) for photo in (photos * 6)[:6]]
    clean = np.vstack([np.hstack(parts[:3]), np.hstack(parts[3:])])
    discs = scenes.specks(*clean.shape[:2], count=max(clean[..., 0].size // PIXELS_PER_SPECK, 1))
    return _scan(folder, np.maximum(clean, discs[..., None]), discs > 0)


def _enlarged(photo: np.ndarray, height: int, width: int) -> np.ndarray:
    return np.array(Image.fromarray(photo).resize((width, height), Image.Resampling.BICUBIC))


def _scan(folder: Path, dusty: np.ndarray, damage: np.ndarray) -> dict[str, Row]:
    Image.fromarray(dusty).save(folder / "scan.jpg", quality=92)
    line = "complete scan.jpg --detect dust -o out.png"
    rbtr_timer(folder, "detect dust scan.jpg -o 0.png")()
    peak = run_command(folder, line)["peak_bytes"]
    cases = {"OpenCV": partial(timed_python, folder, "-c", OPENCV), "--detect": rbtr_timer(folder, line)}
    rows = in_turns(cases, 2)
    with Image.open(folder / "0.png") as found:
        rows["--detect"] |= {"peak_bytes": peak, "marked": float((np.array(found)[damage] > 0).mean())}
    return rows


def film(folder: Path, clip: np.ndarray) -> dict[str, Row]:
    """The clip is enlarged and runs to and fro, with new dirt in every frame."""
    order = np.pad(np.arange(len(clip)), (0, _FRAMES), "reflect")[:_FRAMES]
    frames = np.stack(
        [cv2.resize(frame, FILM_SIZE[::-1], interpolation=cv2.INTER_CUBIC) for frame in clip[order]]
    )
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "{1}x{0}".format(*FILM_SIZE), "-i", "pipe:0"]
    h264 = ["-c:v", "libx264", "-crf", "18", "-pix_fmt", "yuv420p"]
    run_ffmpeg([*raw, *h264], folder / "reel.mp4", drawing.dirt(frames, _PIXELS_A_SPECK)[0].tobytes())
    reel = local_input(folder / "reel.mp4")
    run_ffmpeg(["-stream_loop", str(LONGER - 1), *reel, "-c", "copy"], folder / "long.mp4")

    def ours(line: str) -> Row:
        (folder / "out.mkv").unlink(missing_ok=True)
        row = run_command(folder, f"complete {line} --detect dust -o out.mkv", **bytecode_in(folder))
        return {key: row[key] for key in ("seconds", "peak_bytes")}

    median = partial(
        run_ffmpeg, [*reel, "-vf", "tmedian=1", *ffv1_options(*FILM_SIZE)], folder / "median.mkv"
    )
    ours("reel.mp4 --frames 0:5")  # It compiles the kernels, if need be.
    rows = in_turns({"tmedian": partial(timed, median), "--detect": partial(ours, "reel.mp4")}, 2)
    return rows | {"--detect, longer": ours("long.mp4")}


def _in_scratch_folder(test: _Test, samples: list[Sample]) -> Outcome:
    with command_folder() as folder:
        rows = test(folder, *(sample.read() for sample in samples))
        return Outcome([{"method": name} | row for name, row in rows.items()])
