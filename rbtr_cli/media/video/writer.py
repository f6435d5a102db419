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
from rbtr_cli.media.planar_frames import PLANAR_FORMATS, Coding, PlanarLayout, Planes
from rbtr_cli.media.settings import DEFAULT_FPS, MediaSettings, Warn
from rbtr_cli.media.staging import scratch_folder
from rbtr_cli.media.video import matroska
from rbtr_cli.media.video.carrying import carrying_arguments, not_carried
from rbtr_cli.media.video.containers import Container
from rbtr_cli.media.video.delivery import container_for
from rbtr_cli.media.video.encoding import video_options
from rbtr_cli.media.video.facts import written_labels
from rbtr_cli.media.video.ffmpeg import Ffmpeg, is_recent
from rbtr_cli.media.video.labels import NAMES, Labels, turned
from rbtr_cli.media.video.queues import write_behind
from rbtr_cli.media.video.raw_yuv import raw_format
from rbtr_cli.media.video.source import local_name
from rbtr_cli.media.video.unpacking import planar_layout


@contextmanager
def video_writer(
    path: Path, partial: Path, clip: Clip, warn: Warn, settings: MediaSettings
) -> Iterator[Callable[[Frame], None]]:
    """Write to `partial` the format that `path` names."""
    container = container_for(path, clip, settings.codec)
    raw = (
        raw_format(path, settings) or raw_format(clip.path, settings)
        if container.muxer == "rawvideo"
        else None
    )
    # Which labels are lost, the written file tells.
    clip, convert = fit(
        clip, replace(container.capacity, keeps=f"{container.capacity.keeps} tags aspect fields"), warn
    )
    coding, wanted = _choose_coding(clip, container, raw, warn), Labels.of_metadata(clip.metadata)
    rotation = clip.metadata.rotation if container.capacity.has("rotation") and is_recent() else 0
    if rotation != clip.metadata.rotation:
        upright = turned(wanted, clip.shape[1], clip.metadata.rotation)
        clip = replace(clip, metadata=replace(clip.metadata, **upright._asdict()))
    metadata, (height, width) = clip.metadata, clip.shape[1:3]
    tracks = clip.tracks if container.capacity.has("tracks") else None
    fps = metadata.fps or DEFAULT_FPS
    uneven = metadata.durations if container.capacity.has("timing") else None
    durations = uneven if uneven and len(uneven) == clip.count else (1 / fps,) * clip.count
    delay = tracks.first_frame - tracks.origin if tracks else Fraction(0)
    schedule = zip(accumulate(durations, initial=delay), durations, strict=False)
    options = video_options(
        clip, coding, rotation, container, _tick(durations, delay, container), raw, settings.crf
    )

    def send(*pieces: bytes | memoryview) -> None:
        try:
            ffmpeg.stdin.writelines(pieces)
        except OSError:
            raise ffmpeg.failure(path) from None

    def write(frame: Frame) -> None:
        planes = frame.planes
        if planes is None or not (planes.coding == coding or planes.coding.reads_as(coding)):
            frame = convert(frame)
            planes = Planes.from_pixels(frame.pixels, frame.alpha, coding)
        enqueue(planes)

    def send_frame(planes: Planes) -> None:
        pieces = [np.ascontiguousarray(plane).data.cast("B") for plane in planes.arrays]
        send(matroska.frame_header(*next(schedule), sum(map(len, pieces))), *pieces)

    with scratch_folder(partial) as scratch:
        inputs, carried = carrying_arguments(tracks, container, scratch, warn) if tracks else ([], [])
        arguments = [
            *("-y", "-copyts", "-noautorotate", *(["-display_rotation", str(rotation)] if rotation else [])),
            *("-probesize", "32", "-f", "matroska", "-i", "pipe:0", *inputs, "-map", "0:v", *carried),
            *(*options, "-max_error_rate", "1"),
            # Without random identifiers and dates, the same input gives the same file.
            *("-fflags", "+bitexact", "-f", container.muxer, local_name(partial)),
        ]
        with Ffmpeg(arguments) as ffmpeg:
            send(matroska.raw_header(clip, coding.layout))
            frame_bytes = coding.layout.frame_bytes(height, width)
            with write_behind(send_frame, frame_bytes, ffmpeg.kill) as enqueue:
                yield write
            if not ffmpeg.succeeds():
                raise ffmpeg.failure(path)
    found = Labels() if container.muxer in ("gif", "rawvideo") else written_labels(partial)
    if lost := _lost_labels(wanted, found, coding.layout) + (not_carried(tracks, partial) if tracks else []):
        warn(f"{container.capacity.name} cannot keep {', '.join(lost)}")


def _choose_coding(clip: Clip, container: Container, raw: str | None, warn: Warn) -> Coding:
    """The source's own samples wherever the container takes them."""
    metadata, capacity = clip.metadata, container.capacity
    own = PlanarLayout("gray" if clip.shape[3] == 1 else "gbr", 8 * clip.dtype.itemsize, alpha=clip.has_alpha)
    source = PLANAR_FORMATS.get(metadata.pix_fmt or "", own)
    if clip.has_alpha and own.family == "gray":
        warn(f"{capacity.name} cannot keep grey with alpha (it becomes RGB with alpha)")
        source = replace(own, family="gbr")
    elif (source.family == "gray") != (own.family == "gray"):
        source = own
    layout = replace(source, alpha=clip.has_alpha)
    if raw:
        layout = planar_layout(raw)
    elif container.layout:
        layout = container.layout
        _warn_of_coarser_samples(source, layout, container, clip, warn)
    elif container.muxer == "gif":
        layout = PlanarLayout("gbr", alpha=clip.has_alpha)
    elif capacity.lossy:
        is_even = container.muxer == "webm" or not (clip.shape[1] % 2 or clip.shape[2] % 2)
        layout = PlanarLayout("yuv", block=(2, 2) if is_even else (1, 1), alpha=clip.has_alpha)
        if not is_even:
            warn(f"H.264 holds {clip.size} only in 4:4:4, which some players cannot show")
    elif layout.family == "gbr" and not capacity.has("rgb"):
        layout = PlanarLayout(
            "yuv", min(layout.bits, 10), (2, 2) if container.muxer == "rawvideo" else (1, 1)
        )

    layout = layout.with_fields(metadata.field_order, metadata.rotation, clip.shape[1])
    if layout.family == source.family:
        is_limited = container.encoder == "prores_ks"  # It has no other range.
        coding = Coding(layout, metadata.matrix, "tv" if is_limited else metadata.colour_range)
    elif layout.family == "yuv":  # A file without tags is read as BT.601.
        matrix = "bt2020nc" if metadata.primaries == "bt2020" else "bt709"
        coding = Coding(layout, matrix if capacity.has("tags") else None, "tv")
    else:
        coding = Coding(layout)
    if (
        layout.family == "yuv"
        and not capacity.lossy
        and layout.name != replace(source, alpha=layout.alpha).name
    ):
        warn(
            f"{capacity.name} holds it as {raw or layout.name}, so known pixels may change; .mkv is lossless"
        )
    if layout.family != "gbr" and not capacity.has("tags"):
        unusual, name = ("pc", "full") if layout.family == "yuv" else ("tv", "limited")
        lost = [f"the {coding.matrix} matrix"] * (coding.matrix not in (None, "bt470bg", "smpte170m"))
        lost += [f"the {name} range"] * (coding.colour_range == unusual and container.muxer != "yuv4mpegpipe")
        if lost:
            warn(f"{capacity.name} cannot state {' or '.join(lost)}, so players may shift the colours")
    return coding


def _warn_of_coarser_samples(
    source: PlanarLayout, layout: PlanarLayout, container: Container, clip: Clip, warn: Warn
) -> None:
    """The step down to 8 bits is named with the clip's other losses."""
    name = container.capacity.name
    if source.bits > layout.bits > 8:
        warn(f"{name} cannot keep more than {layout.bits} bits a sample")
    is_odd = clip.shape[1] % 2 or clip.shape[2] % 2
    if is_odd and layout.block == (1, 1) and container.encoder in ("libx264", "libx265"):
        warn(f"{name} holds {clip.size} only in 4:4:4, which some players cannot show")


def _lost_labels(wanted: Labels, found: Labels, layout: PlanarLayout) -> list[str]:
    """The matrix and the range are the coding's, and settled before the work starts."""
    tags = [
        own
        for own, kept in [(wanted.primaries, found.primaries), (wanted.transfer, found.transfer)]
        if own and own != kept
    ]
    # Containers round the aspect, and one that states none is shown with square pixels.
    is_stretched = not math.isclose(wanted.pixel_aspect or 1, found.pixel_aspect or 1, rel_tol=0.002)
    is_moved = layout.block != (1, 1) and wanted.chroma_location not in (None, found.chroma_location)
    if layout.block == (1, 2) and not found.chroma_location:  # Unless told, 4:2:2 has its chroma on the left.
        is_moved &= wanted.chroma_location not in ("left", "topleft")
    losses = {
        NAMES["field_order"]: bool(wanted.field_order) and not found.field_order,
        NAMES["chroma_location"]: is_moved,
        NAMES["pixel_aspect"]: is_stretched,
        f"colour tags ({', '.join(dict.fromkeys(tags))})": bool(tags),
    }
    return [f"the {name}" for name, is_lost in losses.items() if is_lost]


def _tick(durations: tuple[Fraction, ...], delay: Fraction, container: Container) -> Fraction:
    """A clock on which every frame's time is whole, unless that would be absurdly fine."""
    if not container.capacity.has("timing"):
        return durations[0]
    rate = math.lcm(*{time.denominator for time in (*durations, delay)})
    return Fraction(1, rate if rate <= 1_000_000 else 90_000)
