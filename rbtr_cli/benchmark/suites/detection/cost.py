"""The time and memory of `--detect dust`, as whole commands. Both sides of a ratio take turns."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from rbtr_cli.benchmark.cells import Cell, Outcome
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.suites.completion import SOLVER_CODE
from rbtr_cli.benchmark.suites.detection import drawing
from rbtr_cli.benchmark.suites.waiting import OPENCV, rbtr_timer
from rbtr_cli.benchmark.timing import command_folder, in_turns, run_command, timed_python
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.staging import Staging
from rbtr_cli.media.writing import open_writer
from rbtr_cli.reports.rows import Row

SCAN_SIZE = (4000, 6000)
LONGER = 4  # The clip that shows whether memory is flat is this many times as long.

_CODE = (*SOLVER_CODE, "detection", "commands", "operations", "media")
_FRAMES = 48


def cells(data: DataSet, clips: list[Sample]) -> list[Cell]:
    tests = [("large scan", large_scan, (data.photos or data.images)[:1]), ("reel", reel, clips[:1])]
    return [
        Cell({"test": name, **sample.labels}, partial(_in_scratch_folder, test, sample), (sample,), _CODE)
        for name, test, samples in tests
        for sample in samples
    ]


def large_scan(photo: np.ndarray, folder: Path) -> dict[str, Row]:
    """Enlarged, for in a picture that is sharp and busy at this size little would be found and repaired."""
    clean = np.array(Image.fromarray(photo).resize(SCAN_SIZE[::-1], Image.Resampling.BICUBIC))
    dusty, damage = drawing.dust(clean)
    Image.fromarray(dusty).save(folder / "scan.jpg", quality=92)
    line = "complete scan.jpg --detect dust -o out.png"
    rbtr_timer(folder, "detect dust scan.jpg -o 0.png")()
    peak = run_command(folder, line)["peak_bytes"]
    cases = {"OpenCV": partial(timed_python, folder, "-c", OPENCV), "--detect": rbtr_timer(folder, line)}
    rows = in_turns(cases, 2)
    with Image.open(folder / "0.png") as found:
        rows["--detect"] |= {"peak_bytes": peak, "marked": float((np.array(found)[damage] > 0).mean())}
    return rows


def reel(clip: np.ndarray, folder: Path) -> dict[str, Row]:
    """The clip runs to and fro, with new dirt in every frame."""
    for name, count in (("reel.mkv", _FRAMES), ("long.mkv", LONGER * _FRAMES)):
        order = np.pad(np.arange(len(clip)), (0, count), "reflect")[:count]
        _write_clip(folder / name, drawing.dirt(clip[order])[0])
    rbtr_timer(folder, "detect dust reel.mkv -o mask.mkv")()
    short, long = (
        run_command(folder, f"complete {name} --detect dust -o out.mkv") for name in ("reel.mkv", "long.mkv")
    )
    lines = {"--mask": "--mask mask.mkv", "--detect": "--detect dust"}
    rows = in_turns(
        {name: rbtr_timer(folder, f"complete reel.mkv {flags} -o out.mkv") for name, flags in lines.items()},
        2,
    )
    rows["--detect"]["peak_bytes"] = short["peak_bytes"]
    return rows | {"--detect, longer": {"seconds": long["seconds"], "peak_bytes": long["peak_bytes"]}}


def _write_clip(path: Path, frames: np.ndarray) -> None:
    with Staging() as staging, open_writer(path, Clip.from_array(path, frames), staging, print) as write:
        for pixels in frames:
            write(Frame(pixels))


def _in_scratch_folder(test: Callable[[np.ndarray, Path], dict[str, Row]], sample: Sample) -> Outcome:
    with command_folder() as folder:
        return Outcome([{"method": name} | row for name, row in test(sample.read(), folder).items()])
