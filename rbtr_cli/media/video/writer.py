"""Video files, encoded by ffmpeg from frames that arrive one at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.fitting import fit
from rbtr_cli.media.planes import PLANAR_FORMATS, Coding, Layout, Planes
from rbtr_cli.media.settings import DEFAULT_FPS, MediaSettings, Warn
from rbtr_cli.media.staging import scratch_folder
from rbtr_cli.media.video import matroska
from rbtr_cli.media.video.carrying import carrying_arguments, not_carried
from rbtr_cli.media.video.containers import CONTAINERS, Container
from rbtr_cli.media.video.feeding import encoded_feed, raw_feed
from rbtr_cli.media.video.ffmpeg import Ffmpeg, is_recent
from rbtr_cli.media.video.overlap import write_behind
from rbtr_cli.media.video.raw_yuv import raw_format
from rbtr_cli.media.video.source import local_name
from rbtr_cli.media.video.unpacking import planar_layout


@contextmanager
def video_writer(
    path: Path, partial: Path, clip: Clip, warn: Warn, settings: MediaSettings
) -> Iterator[Callable[[Frame], None]]:
    """Write to `partial` the format that `path` names."""
    container = CONTAINERS[path.suffix.lower()]
    raw = (
        raw_format(path, settings) or raw_format(clip.path, settings)
        if container.muxer == "rawvideo"
        else None
    )
    clip, convert = fit(clip, container.capacity, warn)
    coding = _choose_coding(clip, container, raw, warn)
    metadata, (height, width) = clip.metadata, clip.shape[1:3]
    tracks = clip.tracks if container.capacity.has("tracks") else None
    fps = metadata.fps or DEFAULT_FPS
    uneven = metadata.durations if container.capacity.has("timing") else None
    durations = uneven if uneven and len(uneven) == clip.count else (1 / fps,) * clip.count
    delay = tracks.first_frame - tracks.origin if tracks else Fraction(0)
    rotation = metadata.rotation if container.capacity.has("rotation") and is_recent() else 0
    schedule = zip(accumulate(durations, initial=delay), durations, strict=False)
    feed = encoded_feed(clip, coding, rotation, container) or raw_feed(
        clip, coding, rotation, container, _tick(durations, delay, container), raw, settings.crf
    )

    def send(*pieces: bytes | memoryview) -> None:
        try:
            ffmpeg.stdin.writelines(pieces)
        except OSError:
            raise ffmpeg.failure(path) from None

    def write(frame: Frame) -> None:
        planes = frame.planes
        if planes is None or planes.coding != coding:
            frame = convert(frame)
            planes = Planes.from_pixels(frame.pixels, frame.alpha, coding)
        enqueue(planes)

    def send_frame(pieces: Sequence[bytes | memoryview]) -> None:
        send(matroska.frame_header(*next(schedule), sum(map(len, pieces))), *pieces)

    with scratch_folder(partial) as scratch:
        inputs, carried = carrying_arguments(tracks, container, scratch, warn) if tracks else ([], [])
        arguments = [
            *("-y", "-copyts", "-noautorotate", *(["-display_rotation", str(rotation)] if rotation else [])),
            *("-probesize", "32", "-f", "matroska", "-i", "pipe:0", *inputs, "-map", "0:v", *carried),
            *(*feed.options, "-max_error_rate", "1"),
            # Without random identifiers and dates, the same input gives the same file.
            *("-fflags", "+bitexact", "-f", container.muxer, local_name(partial)),
        ]
        with Ffmpeg(arguments) as ffmpeg:
            send(feed.header)
            frame_bytes = coding.layout.frame_bytes(height, width)
            with write_behind(feed.pack, send_frame, frame_bytes, ffmpeg.kill) as enqueue:
                yield write
            if not ffmpeg.succeeds():
                raise ffmpeg.failure(path)
    if tracks and (lost := not_carried(tracks, partial)):
        warn(f"{container.capacity.name} cannot keep {', '.join(lost)}")


def _choose_coding(clip: Clip, container: Container, raw: str | None, warn: Warn) -> Coding:
    """The source's own samples wherever the container takes them."""
    metadata, capacity = clip.metadata, container.capacity
    own = Layout("gray" if clip.shape[3] == 1 else "gbr", 8 * clip.dtype.itemsize, alpha=clip.has_alpha)
    source = PLANAR_FORMATS.get(metadata.pix_fmt or "", own)
    if clip.has_alpha and own.family == "gray":
        warn(f"{capacity.name} cannot keep grey with alpha (it becomes RGB with alpha)")
        source = replace(own, family="gbr")
    elif (source.family == "gray") != (own.family == "gray"):
        source = own
    layout = replace(source, alpha=clip.has_alpha)
    if raw:
        layout = planar_layout(raw)
    elif container.muxer == "gif":
        layout = Layout("gbr", alpha=clip.has_alpha)
    elif capacity.lossy:
        is_even = container.muxer == "webm" or not (clip.shape[1] % 2 or clip.shape[2] % 2)
        layout = Layout("yuv", block=(2, 2) if is_even else (1, 1), alpha=clip.has_alpha)
        if not is_even:
            warn(f"H.264 holds {clip.size} only in 4:4:4, which some players cannot show")
    elif layout.family == "gbr" and not capacity.has("rgb"):
        layout = Layout("yuv", min(layout.bits, 10), (2, 2) if container.muxer == "rawvideo" else (1, 1))

    if layout.family == source.family:
        coding = Coding(layout, metadata.matrix, metadata.colour_range)
    elif layout.family == "yuv":  # A file without tags is read as BT.601.
        coding = Coding(layout, "bt709" if capacity.has("tags") else None, "tv")
    else:
        coding = Coding(layout)
    if layout.family == "yuv" and not capacity.lossy and layout != replace(source, alpha=layout.alpha):
        warn(
            f"{capacity.name} holds it as {raw or layout.name}, so known pixels may change; .mkv is lossless"
        )
    if layout.family == "yuv" and not capacity.has("tags"):
        lost = [f"the {coding.matrix} matrix"] * (coding.matrix not in (None, "bt470bg", "smpte170m"))
        lost += ["the full range"] * (coding.colour_range == "pc" and container.muxer != "yuv4mpegpipe")
        if lost:
            warn(f"{capacity.name} cannot state {' or '.join(lost)}, so players may shift the colours")
    return coding


def _tick(durations: tuple[Fraction, ...], delay: Fraction, container: Container) -> Fraction:
    """A clock on which every frame's time is whole, unless that would be absurdly fine."""
    if not container.capacity.has("timing"):
        return durations[0]
    rate = math.lcm(*{time.denominator for time in (*durations, delay)})
    return Fraction(1, rate if rate <= 1_000_000 else 90_000)
