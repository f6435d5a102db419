"""Video files, encoded by ffmpeg from frames that arrive one at a time."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import numpy as np

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.fitting import fit
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.planes import PLANAR_FORMATS, Coding, Layout, Planes
from rbtr_cli.media.settings import DEFAULT_FPS, MediaSettings, Warn
from rbtr_cli.media.staging import scratch_folder
from rbtr_cli.media.video import matroska
from rbtr_cli.media.video.carrying import carrying_arguments, not_carried
from rbtr_cli.media.video.containers import CONTAINERS, Container
from rbtr_cli.media.video.ffmpeg import Ffmpeg, is_recent
from rbtr_cli.media.video.overlap import write_behind
from rbtr_cli.media.video.raw_yuv import raw_format
from rbtr_cli.media.video.source import local_name
from rbtr_cli.media.video.unpacking import planar_layout
from rbtr_cli.parallel import thread_count

# The filters that turn displayed frames back to how they were stored.
_UNTURN = {90: ["transpose=clock"], 180: ["hflip", "vflip"], 270: ["transpose=cclock"]}
_GIF_PALETTE = "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1"
_FFV1_PACKED = {"gbrp": "bgr0", "gbrap": "bgra"}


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
    frame_bytes = coding.layout.frame_bytes(height, width)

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

    def send_frame(planes: Planes) -> None:
        header = matroska.frame_header(*next(schedule), frame_bytes)
        send(header, *(np.ascontiguousarray(plane).data for plane in planes.arrays))

    with scratch_folder(partial) as scratch:
        inputs, carried = carrying_arguments(tracks, container, scratch, warn) if tracks else ([], [])
        arguments = [
            *("-y", "-copyts", "-noautorotate", *(["-display_rotation", str(rotation)] if rotation else [])),
            *("-probesize", "32", "-f", "matroska", "-i", "pipe:0", *inputs, "-map", "0:v", *carried),
            *("-filter:0", _filters(metadata, coding, rotation, container), "-max_error_rate", "1"),
            *("-fps_mode:0" if is_recent() else "-vsync", "passthrough"),
            *("-enc_time_base:0", str(_tick(durations, delay, container))),
            *_encoder_arguments(container, clip, coding.layout, raw, settings.crf),
            # Otherwise ffmpeg takes a -pix_fmt to mean limited range, and rescales the samples.
            *(["-color_range:0", coding.colour_range] if coding.colour_range else []),
            # Without random identifiers and dates, the same input gives the same file.
            *("-fflags", "+bitexact", "-f", container.muxer, local_name(partial)),
        ]
        with Ffmpeg(arguments) as ffmpeg:
            send(matroska.stream_header(coding.layout, height, width, fps, metadata.chroma_location, tracks))
            with write_behind(send_frame, frame_bytes, ffmpeg.kill) as enqueue:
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


def _filters(metadata: Metadata, coding: Coding, rotation: int, container: Container) -> str:
    """These only label the frames and move their samples; no value changes."""
    if container.muxer == "gif":
        return _GIF_PALETTE
    tags = {
        "colorspace": coding.matrix,
        "range": coding.colour_range,
        "color_primaries": metadata.primaries,
        "color_trc": metadata.transfer,
        "field_mode": metadata.field_order or "prog",
    }
    filters = ["setparams=" + ":".join(f"{name}={value}" for name, value in tags.items() if value)]
    aspect = metadata.pixel_aspect or Fraction(1)
    return ",".join([*filters, f"setsar={aspect}:max=65535", *_UNTURN.get(rotation, [])])


def _tick(durations: tuple[Fraction, ...], delay: Fraction, container: Container) -> Fraction:
    """A clock on which every frame's time is whole, unless that would be absurdly fine."""
    if not container.capacity.has("timing"):
        return durations[0]
    rate = math.lcm(*{time.denominator for time in (*durations, delay)})
    return Fraction(1, rate if rate <= 1_000_000 else 90_000)


def _encoder_arguments(
    container: Container, clip: Clip, layout: Layout, raw: str | None, crf: int
) -> list[str]:
    arguments, metadata = ["-c:0", container.encoder], clip.metadata
    match container.encoder:
        case "ffv1":
            # Threads share out the slices, whose number follows from the size alone, and so do the bytes.
            # Some versions lose chroma samples where a slice starts at an odd place.
            if min(clip.shape[1:3]) >= 360 and not (clip.shape[1] % 8 or clip.shape[2] % 8):
                arguments += ["-level:0", "3", "-slices:0", "16"]
            pix_fmt = _FFV1_PACKED.get(layout.name, layout.name)
            return [*arguments, "-threads:0", str(thread_count()), "-g:0", "1", "-pix_fmt:0", pix_fmt]
        case "libx264":  # The bytes of H.264 and VP9 depend on the number of threads, so it is fixed.
            # Tags such as com.apple.quicktime.make need the keyed form, which fewer players read.
            is_keyed = clip.tracks and any(tag.startswith("com.") for tag in clip.tracks.tags)
            arguments += ["-movflags", "+faststart" + "+use_metadata_tags" * bool(is_keyed)]
            arguments += ["-flags:0", "+ildct+ilme"] if metadata.field_order else []
            return [*arguments, "-threads:0", "4", "-crf", str(crf)]
        case "libvpx-vp9":
            return [*arguments, "-threads:0", "1", "-crf", str(crf), "-b:0", "0", "-cpu-used", "4"]
        case "rawvideo":
            return [*arguments, "-pix_fmt", raw or layout.name]
        case "wrapped_avframe":
            return [*arguments, "-strict", "unofficial"]  # For more than 8 bits.
    # GIF counts the showings after the first, and has -1 for none.
    return [*arguments, "-loop", str(min(metadata.plays - 1, 65535) or -1 if metadata.plays else 0)]
