"""Video files, encoded by ffmpeg from frames that arrive one at a time."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.fitting import fit
from rbtr_cli.media.planar_frames import PLANAR_FORMATS, Coding, PlanarLayout, Planes
from rbtr_cli.media.settings import MediaSettings, Warn
from rbtr_cli.media.staging import scratch_folder
from rbtr_cli.media.video import matroska
from rbtr_cli.media.video.carrying import carrying_arguments, not_carried
from rbtr_cli.media.video.containers import Container
from rbtr_cli.media.video.delivery import container_for
from rbtr_cli.media.video.encoding import file_output, piped_input, video_options
from rbtr_cli.media.video.facts import written_labels
from rbtr_cli.media.video.ffmpeg import Ffmpeg
from rbtr_cli.media.video.labels import NAMES, Labels
from rbtr_cli.media.video.queues import write_behind
from rbtr_cli.media.video.raw_names import disagreements
from rbtr_cli.media.video.raw_yuv import raw_format
from rbtr_cli.media.video.read_back import difference, read_back
from rbtr_cli.media.video.storing import as_stored, tagged_rotation
from rbtr_cli.media.video.unpacking import planar_layout

# Of full scale, in the means of large blocks. The roughest --crf stays well within it.
_LOSSY_ERROR, _LOSSLESS_ERROR = 0.12, 0.01


@contextmanager
def video_writer(
    path: Path, partial: Path, clip: Clip, warn: Warn, settings: MediaSettings
) -> Iterator[Callable[[Frame], None]]:
    """Write to `partial` the format that `path` names."""
    container = container_for(path, clip, settings.codec)
    is_raw = container.muxer == "rawvideo"
    raw = raw_format(path, settings) or raw_format(clip.path, settings) if is_raw else None
    # Which labels are lost, the written file tells.
    keeps = f"{container.capacity.keeps} tags aspect fields" + " grey" * ("gray" in (raw or ""))
    clip, convert = fit(clip, replace(container.capacity, keeps=keeps), warn)
    rotation, stored = tagged_rotation(clip, container), as_stored(clip, container)
    tagged, wanted = _choose_coding(clip, container, raw, warn), Labels.of_metadata(clip.metadata)
    layout, (height, width) = tagged.layout, stored.shape[1:3]
    coding = replace(tagged, layout=layout.turned(rotation)).at_size(height, width)  # As it is displayed.
    if said := disagreements(path, (width, height), raw or layout.name):
        warn(f"the name {path.name} says {said}; rename it, or it will be misread")
    if (container.encoder, settings.crf, layout.bits) == ("libx264", 0, 8):
        warn("--crf 0 gives H.264 the profile High 4:4:4 Predictive, which few players take; try --crf 1")
    tracks, durations = stored.tracks, stored.delays()
    starts = accumulate(durations, initial=tracks.lead if tracks else Fraction(0))
    schedule = zip(starts, durations, strict=False)
    options = video_options(stored, tagged, container, raw, settings.crf)
    first: list[np.ndarray] = []

    def send(*pieces: bytes | memoryview) -> None:
        try:
            ffmpeg.stdin.writelines(pieces)
        except OSError:
            raise ffmpeg.failure(path) from None

    def write(frame: Frame) -> None:
        planes = frame.planes
        if planes and (planes.coding == coding or planes.coding.reads_as(coding)):
            enqueue(planes)
        elif planes and planes.coding.shares_matrix(coding) and planes.coding.layout.alpha == layout.alpha:
            enqueue(planes.recoded(coding))
        else:
            frame = convert(frame)
            enqueue(Planes.from_pixels(frame.pixels, frame.alpha, coding))

    def send_frame(planes: Planes) -> None:
        arrays = [np.ascontiguousarray(np.rot90(plane, -rotation // 90)) for plane in planes.arrays]
        first[:] = first or arrays
        pieces = [array.data.cast("B") for array in arrays]
        send(matroska.frame_header(*next(schedule), sum(map(len, pieces))), *pieces)

    with scratch_folder(partial) as scratch:
        inputs, carried = carrying_arguments(tracks, container, scratch, warn) if tracks else ([], [])
        arguments = [*piped_input(rotation), *inputs, "-map", "0:v", *carried, *options]
        with Ffmpeg([*arguments, *file_output(container, partial)]) as ffmpeg:
            send(matroska.raw_header(stored, layout))
            frame_bytes = layout.frame_bytes(height, width)
            with write_behind(send_frame, frame_bytes, ffmpeg.kill) as enqueue:
                yield write
            if not ffmpeg.succeeds():
                raise ffmpeg.failure(path)
    lost = []
    if container.muxer == "gif":  # It counts hundredths of a second, in 16 bits.
        lost += ["the frame rate"] * (not Fraction(1, 100) <= min(durations) <= max(durations) < 655)
    elif (settings.codec or container.capacity.lossy) and not is_raw:
        written, error = read_back(partial), _LOSSY_ERROR if container.capacity.lossy else _LOSSLESS_ERROR
        if fault := difference(written, layout, first, durations, error):
            raise RbtrError(f"ffmpeg wrote {path} wrongly ({fault}); write .mkv without --codec")
        if written and durations[-1] - written.last_duration > max(durations[-1] / 2, Fraction(1, 10)):
            lost.append("the last frame's duration")
    found = Labels() if container.muxer in ("gif", "rawvideo") else written_labels(partial)
    if lost := lost + _lost_labels(wanted, found, layout) + (not_carried(tracks, partial) if tracks else []):
        warn(f"{container.capacity.name} cannot keep {', '.join(lost)}")


def _choose_coding(clip: Clip, container: Container, raw: str | None, warn: Warn) -> Coding:
    """The source's own samples wherever the container takes them. They are as stored, not turned."""
    metadata, capacity = clip.metadata, container.capacity
    own = PlanarLayout("gray" if clip.shape[3] == 1 else "gbr", 8 * clip.dtype.itemsize, alpha=clip.has_alpha)
    source = PLANAR_FORMATS.get(metadata.pix_fmt or "", own).turned(tagged_rotation(clip, container))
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
    elif container.muxer == "gif":
        layout = PlanarLayout("gbr", alpha=clip.has_alpha)
    elif capacity.lossy:
        is_even = container.muxer == "webm" or not (clip.shape[1] % 2 or clip.shape[2] % 2)
        layout = PlanarLayout("yuv", block=(2, 2) if is_even else (1, 1), alpha=clip.has_alpha)
    elif layout.family == "gbr" and not capacity.has("rgb"):
        block = (2, 2) if container.muxer == "rawvideo" else (1, 1)
        layout = PlanarLayout("yuv", min(layout.bits, 10), block)
    elif layout.block == (2, 1):
        layout = replace(layout, block=(1, 1))

    layout = layout.with_fields(metadata.field_order, metadata.rotation, clip.shape[1])
    is_limited = container.encoder == "prores_ks"  # It has no other range.
    # Frames from an .rbtr file are RGB, but remember the YUV that they were.
    if layout.family == "yuv" and (source.family == "yuv" or metadata.matrix):
        coding = Coding(layout, metadata.matrix, "tv" if is_limited else metadata.colour_range)
    elif layout.family == "yuv":
        matrix = "bt2020nc" if metadata.primaries == "bt2020" else "bt709"
        coding = Coding(layout, matrix if capacity.has("tags") else None, "tv").at_size(*clip.shape[1:3])
    elif layout.family == source.family and not metadata.matrix:
        coding = Coding(layout, None, metadata.colour_range)
    else:
        coding = Coding(layout)
    _warn_of_other_samples(source, layout, raw or layout.name, container, clip, warn)
    if layout.family != "gbr" and not capacity.has("tags"):
        unusual, name = ("pc", "full") if layout.family == "yuv" else ("tv", "limited")
        # Programs agree on what is unstated only below HD.
        unstated = Coding(layout).at_size(*clip.shape[1:3])
        is_plain = coding.shares_matrix(unstated) and not unstated.matrix
        lost = [f"the {coding.matrix} matrix"] * bool(coding.matrix and not is_plain)
        lost += [f"the {name} range"] * (coding.colour_range == unusual and container.muxer != "yuv4mpegpipe")
        if lost:
            warn(f"{capacity.name} cannot state {' or '.join(lost)}, so players may shift the colours")
    return coding


def _warn_of_other_samples(
    source: PlanarLayout, layout: PlanarLayout, pix_fmt: str, container: Container, clip: Clip, warn: Warn
) -> None:
    """The step down to 8 bits is named with the clip's other losses."""
    name, own = container.capacity.name, clip.codec.pix_fmt if clip.codec else ""
    is_full, is_odd = layout.name.startswith(("yuv444", "yuva444")), clip.shape[1] % 2 or clip.shape[2] % 2
    if container.capacity.lossy:
        if source.bits > layout.bits > 8:
            warn(f"{name} cannot keep more than {layout.bits} bits a sample")
        if is_odd and is_full and container.encoder in ("libx264", "libx265"):
            warn(f"{name} holds {clip.size} only in 4:4:4, which some players cannot show")
    elif is_full and own.startswith("yuv") and "444" not in own:
        warn(f"{name} cannot keep the chroma of {own}{' on its side' * ('422' in own)}; it becomes 4:4:4")
    elif "yuv" in (layout.family, source.family) and layout.name != replace(source, alpha=layout.alpha).name:
        warn(f"{name} holds it as {pix_fmt}, so known pixels may change; .mkv is lossless")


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
