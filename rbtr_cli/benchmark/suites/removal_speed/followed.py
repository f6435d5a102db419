"""A thing that one box marks is followed and removed in HD, beside ffmpeg's plain conversion."""

from functools import partial
from statistics import median

import cv2

from rbtr_cli.benchmark.cells import Outcome
from rbtr_cli.benchmark.data import DataSet, Sample, media_in, read_frames, sample_of
from rbtr_cli.benchmark.footage import clips_in, filmed_shape
from rbtr_cli.benchmark.scenes import save, saved_input
from rbtr_cli.benchmark.suites.moving.plan import staged
from rbtr_cli.benchmark.timing import bytecode_in, command_folder, in_turns, run_command, timed
from rbtr_cli.media.video.ffmpeg import local_input, run_ffmpeg
from rbtr_cli.reports.rows import Row

CONVERSION, FOLLOWED = "ffmpeg's plain conversion", "balanced, followed box"


def clip_and_mask(data: DataSet) -> tuple[Sample, Sample]:
    """The first NAME in clips/ that has a NAME*.mask in footage/, or else a drawn subject."""
    masks = [path for path in media_in(data.root / "footage") if path.stem.endswith(".mask")]
    for clip in clips_in(data, "clips"):
        if path := next((path for path in masks if path.name.startswith(clip.name)), None):
            return clip, sample_of(path, masks, partial(read_frames, path, 1, reduce=False))
    return staged((data.photos or data.images)[0], *filmed_shape(data))[:2]


def measure(clip: Sample, mask: Sample, shrink: int, turns: int) -> Outcome:
    size = 1920 // shrink, 1080 // shrink
    thing = cv2.resize(mask.read()[0, ..., 0], size) // 128
    heights = thing.sum(axis=0)  # Low columns are left out, such as those of a shadow on the ground.
    box = ",".join(map(str, cv2.boundingRect(thing * (6 * heights > heights.max()))))
    with command_folder() as folder:
        save(folder, clip.read())
        h264 = ["-s", "{}x{}".format(*size), "-c:v", "libx264", "-crf", "18", "-pix_fmt", "yuv420p"]
        run_ffmpeg([*saved_input(folder), *h264], folder / "thing.mp4")

        def ours() -> Row:
            row = run_command(folder, f"complete thing.mp4 --track {box}@0 -o out.mkv", **bytecode_in(folder))
            return {key: row[key] for key in ("seconds", "peak_bytes")}

        plain = partial(
            run_ffmpeg, [*local_input(folder / "thing.mp4"), "-c:v", "ffv1"], folder / "plain.mkv"
        )
        ours()  # It compiles the kernels, if need be.
        rows = in_turns({CONVERSION: partial(timed, plain), FOLLOWED: ours}, turns, median)
    return Outcome([{"case": case} | row for case, row in rows.items()])
