"""Hold a written file against what was sent, as ffmpeg may garble a clip and report success."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.planar_frames import PlanarLayout
from rbtr_cli.media.video.source import Decoder, main_video, open_source, packets_of, tick_of
from rbtr_cli.media.video.unpacking import Unpacking, planar_layout


class Written(NamedTuple):
    """The first frame, the times of all, and the seconds for which the last is shown, or 0 if unstated."""

    frame: av.VideoFrame
    times: list[Fraction]
    last_duration: Fraction


def read_back(path: Path) -> Written | None:
    """Only one frame is decoded. None if even that fails."""
    try:
        with open_source(path) as source:
            stream = main_video(source, path)
            frame = next(Decoder(stream, 1).frames(packets_of(source, stream)))
        with open_source(path) as source:
            stream = main_video(source, path)
            tick, shown = tick_of(stream), (one for one in packets_of(source, stream) if not one.is_discard)
            spans = sorted(
                ((one.dts if one.pts is None else one.pts) or 0, one.duration or 0) for one in shown
            )
            return Written(frame, [start * tick for start, _ in spans], spans[-1][1] * tick)
    except (av.FFmpegError, RbtrError, StopIteration):
        return None


def difference(
    written: Written | None,
    layout: PlanarLayout,
    first: Sequence[np.ndarray],
    durations: Sequence[Fraction],
    error: float,
) -> str | None:
    """In words, how the first frame or the length differs. `error` is the share of full scale that may."""
    if written is None:
        return "it does not decode"
    frame, times, _ = written
    if len(times) != len(durations):
        return f"it has {len(times)} frames, not {len(durations)}"
    # Some files show a late first frame from the start, so the count begins at the second.
    excess, sent = times[-1] - times[:2][-1] - sum(durations[1:-1]), sum(durations)
    if abs(excess) > max(2 * sent / len(durations), Fraction(1, 100)):
        return f"it lasts {float(sent + excess):.2f} s, not {float(sent):.2f}"
    found = planar_layout(frame.format.name)
    planes = Unpacking(found).arrays(frame)
    if found.family != layout.family or [plane.shape for plane in planes] != [plane.shape for plane in first]:
        return f"its frames are {frame.width}×{frame.height} in {frame.format.name}"
    for plane, own in zip(planes, first, strict=True):
        if np.abs(_block_means(plane) / found.top - _block_means(own) / layout.top).mean() > error:
            return "its first frame is not the one that was sent"
    return None


def _block_means(plane: np.ndarray) -> np.ndarray:
    """Of up to 4×4 blocks, each of 16×16 or more. Lossy codecs keep those, however much detail they drop."""
    rows, columns = (min(max(side // 16, 1), 4) for side in plane.shape)
    bands = np.array_split(plane, rows)
    return np.array([block.mean() for band in bands for block in np.array_split(band, columns, axis=1)])
