"""A clip as one type of file stores it: turned back or upright, and on a clock that the file has."""

import math
from dataclasses import replace
from fractions import Fraction

from rbtr_cli.media.clip import Clip
from rbtr_cli.media.settings import DEFAULT_FPS
from rbtr_cli.media.timing import usual_rates
from rbtr_cli.media.video.containers import Container
from rbtr_cli.media.video.ffmpeg import is_recent
from rbtr_cli.media.video.labels import Labels, turned


def tagged_rotation(clip: Clip, container: Container) -> int:
    """Where a rotation cannot be tagged, the frames are stored as they are displayed."""
    return clip.metadata.rotation if container.capacity.has("rotation") and is_recent() else 0


def with_timing(container: Container, clip: Clip) -> Container:
    """Where the clock counts frames, uneven times are kept if they come from dropped frames alone."""
    if not container.counts_frames:
        return container
    ticks = [delay * (clip.metadata.fps or DEFAULT_FPS) for delay in clip.delays()]
    is_kept = all(abs(one - max(round(one), 1)) < 0.1 for one in ticks)
    is_kept &= container.muxer != "avi" or ticks[-1] < 1.5
    keeps = container.capacity.keeps.replace("timing", "") + " timing" * is_kept
    return replace(container, capacity=replace(container.capacity, keeps=keeps))


def as_stored(clip: Clip, container: Container) -> Clip:
    """Only to describe the file: its frames are still those of `clip`."""
    metadata, (count, height, width, colours) = clip.metadata, clip.shape
    if (rotation := tagged_rotation(clip, container)) != metadata.rotation:
        upright = turned(Labels.of_metadata(metadata), height, metadata.rotation)
        metadata = replace(metadata, **upright._asdict())
    if metadata.durations and len(metadata.durations) != count:
        metadata = replace(metadata, durations=None)
    fps, tracks = metadata.fps or DEFAULT_FPS, clip.tracks if container.capacity.has("tracks") else None
    if metadata.durations and not container.capacity.has("timing"):  # The rate must keep the length.
        mean = 1 / (sum(metadata.durations, Fraction(0)) / count).limit_denominator(60_000)
        fps = next(rate for rate in (fps, *usual_rates(mean)) if abs(count / rate - count / mean) < 0.02)
        metadata = replace(metadata, fps=fps, durations=None)
    if tracks and container.counts_frames and container.muxer != "avi":  # The first frame falls on a tick.
        tracks = replace(tracks, origin=tracks.first_frame - math.ceil(tracks.lead * fps) / fps)
    shape = (count, width, height, colours) if rotation % 180 else clip.shape
    return replace(clip, shape=shape, metadata=metadata, tracks=tracks)
