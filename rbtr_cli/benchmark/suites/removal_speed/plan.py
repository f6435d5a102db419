"""The whole command on HD video, beside ffmpeg's `delogo`. The figures of each ratio come from one cell."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, media_in, read_frames, sample_of
from rbtr_cli.benchmark.footage import filmed
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.scenes import save, saved_input
from rbtr_cli.benchmark.suites.removal.plan import delogo_filter
from rbtr_cli.benchmark.suites.removal_speed import followed
from rbtr_cli.benchmark.suites.translucent.plan import drawn_logo
from rbtr_cli.benchmark.timing import bytecode_in, command_folder, in_turns, run_command, timed
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.media.video.encoding import ffv1_options
from rbtr_cli.media.video.ffmpeg import local_input, local_name, run_ffmpeg
from rbtr_cli.reports.rows import Row

DELOGO, FAST, LOGO, LETTERS = "delogo, logo", "fast, logo", "balanced, logo", "balanced, letters"
TENFOLD, DOUBLE = "balanced, logo, ten times the frames", "balanced, logo, twice the side"
TRANSLUCENT = "balanced, translucent logo"
_LOGO = (1620, 60, 240, 90)  # As --box takes it, in a frame of 1920×1080.
_LINE = "The quick brown fox jumps over the lazy dog"


class Sizes(NamedTuple):
    shrink: int  # From 1920×1080.
    frames: int
    turns: int


_FULL, _QUICK = Sizes(1, 100, 3), Sizes(10, 3, 1)


def plan(data: DataSet) -> Plan:
    """The source is the largest clip in footage/, or else a move over the first photograph."""
    paths = media_in(data.root / "footage")
    path = max(paths, key=lambda path: open_clip(path, MediaSettings(frames=range(1))).shape[1], default=None)
    samples = (
        [sample_of(path, paths, partial(read_frames, path, 1, reduce=False))]
        if path
        else (data.photos or data.images)[:1]
    )
    sizes, code = (
        _QUICK if data.quick else _FULL,
        (*SOLVER_CODE, "matting", "commands", "media", "operations"),
    )
    cells = [
        Cell(one.labels | {"quick": data.quick}, partial(_measure, path, one.read, sizes), (one,), code)
        for one in samples
    ]
    if cells:
        pair = followed.clip_and_mask(data)
        measure = partial(followed.measure, *pair, sizes.shrink, sizes.turns)
        labels = pair[0].labels | {"quick": data.quick, "followed": True}
        cells.append(Cell(labels, measure, pair, (*code, "tracking")))
    return Plan(cells)


def _measure(path: Path | None, read: Callable[[], np.ndarray], sizes: Sizes) -> Outcome:
    with command_folder() as folder:
        if path is None:
            save(folder, filmed(read(), sizes.frames, 720 // sizes.shrink, 1280 // sizes.shrink))
        _prepare(folder, local_input(path) if path else saved_input(folder), sizes)
        return Outcome([{"case": case} | row for case, row in _timed(folder, sizes).items()])


def _prepare(folder: Path, source: list[str], sizes: Sizes) -> None:
    width, height, endless = 1920 // sizes.shrink, 1080 // sizes.shrink, ["-stream_loop", "-1"]
    h264 = ["-an", "-frames:v", str(sizes.frames), "-c:v", "libx264", "-crf", "18", "-pix_fmt", "yuv420p"]
    run_ffmpeg([*endless, *source, "-vf", f"scale={width}:{height}", *h264], folder / "once.mp4")
    larger = ["-vf", f"scale={2 * width}:{2 * height}", "-preset", "ultrafast"]
    run_ffmpeg([*endless, *source, *larger, *h264], folder / "double.mp4")
    run_ffmpeg(["-stream_loop", "9", *local_input(folder / "once.mp4"), "-c", "copy"], folder / "tenfold.mp4")
    Image.fromarray(logo := drawn_logo(height, width)).save(folder / "logo.png")
    Image.fromarray(logo[..., 3] > 0).save(folder / "logo.mask.png")
    marked = [
        *local_input(folder / "once.mp4"),
        "-i",
        local_name(folder / "logo.png"),
        "-filter_complex",
        "overlay",
    ]
    run_ffmpeg([*marked, *h264], folder / "marked.mp4")
    letters = Image.new("L", (1920, 1080))
    ImageDraw.Draw(letters).text((960, 970), _LINE, 255, ImageFont.load_default(57), "mm", stroke_width=2)
    letters.resize((width, height)).point(lambda grey: 255 * (grey > 127)).save(folder / "letters.png")


def _timed(folder: Path, sizes: Sizes) -> dict[str, Row]:
    logo = [length // sizes.shrink for length in _LOGO]
    encoder = ffv1_options(1080 // sizes.shrink, 1920 // sizes.shrink)
    delogo = [*local_input(folder / "once.mp4"), "-vf", delogo_filter(logo), *encoder]

    def ours(line: str) -> Row:
        (folder / "out.mkv").unlink(missing_ok=True)
        row = run_command(folder, f"complete {line} -o out.mkv", **bytecode_in(folder))
        return {key: row[key] for key in ("seconds", "peak_bytes")}

    box, double = (",".join(str(times * length) for length in logo) for times in (1, 2))
    cases: dict[str, Callable[[], Row]] = {
        DELOGO: partial(timed, partial(run_ffmpeg, delogo, folder / "out.mkv")),
        FAST: partial(ours, f"once.mp4 --box {box} --preset fast"),
        LOGO: partial(ours, f"once.mp4 --box {box}"),
        LETTERS: partial(ours, "once.mp4 --mask letters.png"),
        TRANSLUCENT: partial(ours, "marked.mp4 --mask logo.mask.png --translucent"),
    }
    cases[LOGO]()  # It compiles the kernels, if need be.
    rows = in_turns(cases, sizes.turns, median)
    return rows | {TENFOLD: ours(f"tenfold.mp4 --box {box}"), DOUBLE: ours(f"double.mp4 --box {double}")}
