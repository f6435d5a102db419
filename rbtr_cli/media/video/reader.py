"""Video files, decoded by ffmpeg into their own planar samples, a frame at a time."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, Soundtrack
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.planes import PLANAR_FORMATS, Coding, Layout, Planes
from rbtr_cli.media.settings import DEFAULT_FPS, MediaSettings
from rbtr_cli.media.timing import frame_timing
from rbtr_cli.media.video.ffmpeg import Ffmpeg, local_input
from rbtr_cli.media.video.probe import Probe, probe

_PACKED_YUV = {
    **dict.fromkeys(["nv12", "nv21"], "yuv420p"),
    **dict.fromkeys(["yuyv422", "uyvy422", "yvyu422", "nv16"], "yuv422p"),
    "p010le": "yuv420p10le",
}


def open_video(path: Path, settings: MediaSettings) -> Clip:
    found = probe(path, settings)
    metadata = _metadata(found)
    # ffmpeg would rescale the old full-range formats to give them their plain name.
    is_jpeg_range = (
        found.facts["pix_fmt"].replace("yuvj", "yuv") == metadata.pix_fmt != found.facts["pix_fmt"]
    )
    decoded_as = found.facts["pix_fmt"] if is_jpeg_range else None
    if found.facts["container"] == "yuv4mpegpipe":
        _check_y4m_length(path, PLANAR_FORMATS[str(metadata.pix_fmt)], *found.size)
    audio = None
    if codecs := found.codecs("Audio"):
        first_frame = found.times[0] * found.tick
        origin = min(max(Fraction(found.facts.get("start", 0)), Fraction(0)), first_frame)
        audio = Soundtrack(path, codecs, origin, first_frame)
    left_out = ["subtitles"] * bool(found.codecs("Subtitle")) + ["further video streams"] * (
        len(found.codecs("Video")) > 1
    )
    notes = tuple(f"its {streams} are left out" for streams in left_out)
    clip = decoded_clip(path, local_input(path), found.size, len(found.times), metadata, decoded_as)
    return replace(clip, audio=audio, notes=notes)


def decoded_clip(
    path: Path,
    source: list[str],
    size: tuple[int, int],
    count: int,
    metadata: Metadata,
    decoded_as: str | None = None,
) -> Clip:
    """The clip that ffmpeg decodes from the input arguments `source`."""
    width, height = size
    layout = PLANAR_FORMATS[str(metadata.pix_fmt)]
    coding = Coding(layout, metadata.matrix, metadata.colour_range)
    frame_bytes = layout.frame_bytes(height, width)

    def read(span: range) -> Frames:
        # Equal ranges in and out, so that unpacking the samples does not rescale them.
        levels = f":in_range={metadata.colour_range}:out_range={metadata.colour_range}"
        unpack = f"scale=flags=neighbor{levels if metadata.colour_range else ''}"
        arguments = [
            *(
                "-threads",
                "1",
                *source,
                "-map",
                "0:V:0",
                "-fps_mode",
                "passthrough",
                "-sws_flags",
                "neighbor",
            ),
            # Frames are renumbered, as ffmpeg takes two at one time for a fault.
            *("-vf", f"trim=start_frame={span.start},settb=1,setpts=N,{unpack}", "-enc_time_base", "1"),
            *("-frames:v", str(len(span)), "-pix_fmt", decoded_as or layout.name, "-f", "rawvideo", "-"),
        ]
        with Ffmpeg(arguments) as ffmpeg:
            for index in span:
                data = ffmpeg.stdout.read(frame_bytes)
                if len(data) < frame_bytes:
                    cause = ffmpeg.finish() or "it ends early"
                    raise RbtrError(
                        f"{path}: decoding stopped at frame {index} ({cause}); check it and retry"
                    )
                planes = Planes.from_bytes(data, coding, height, width)
                yield Frame(*planes.to_pixels(), planes)

    return Clip(
        path=path,
        shape=(count, height, width, 1 if layout.family == "gray" else 3),
        dtype=layout.dtype,
        read=read,
        has_alpha=layout.alpha,
        metadata=metadata,
    )


def planar_layout(pix_fmt: str) -> Layout:
    """A planar format that holds every sample of one of ffmpeg's formats."""
    name = re.sub("be$", "le", _PACKED_YUV.get(pix_fmt, pix_fmt).replace("yuvj", "yuv"))
    if name in PLANAR_FORMATS:
        return PLANAR_FORMATS[name]
    bits = 16 if re.search(r"(9|10|12|14|16|32|48|64)le$", name) else 8
    alpha = bool(re.match(r"yuva|gbrap|ya\d|rgba|bgra|argb|abgr|ayuv|vuya", name))
    if re.match("gray|mono", name):
        return Layout("gray", bits)
    return Layout("gbr" if re.search(r"rgb|bgr|gbr|pal|^ya\d|xyz|bayer", name) else "yuv", bits, alpha=alpha)


def _metadata(found: Probe) -> Metadata:
    layout = planar_layout(found.facts["pix_fmt"])
    rotation = round(float(found.facts.get("rotation", 0))) % 360
    if rotation in (90, 270) and layout.block == (1, 2):
        layout = replace(layout, block=(1, 1))  # On its side, 4:2:2 is no longer 4:2:2.
    stated = Fraction(found.facts["fps"]) if "fps" in found.facts else None
    steps = [later - earlier for earlier, later in pairwise(found.times)]
    if all(step > 0 for step in steps):
        last = found.last_duration * found.tick or 1 / (stated or DEFAULT_FPS)
        fps, durations = frame_timing([step * found.tick for step in steps] + [last], stated, found.tick)
    else:
        fps, durations = stated or DEFAULT_FPS, None
    is_yuv = layout.family == "yuv"
    return Metadata(
        fps=fps,
        durations=durations,
        rotation=rotation if rotation % 90 == 0 else 0,
        pixel_aspect=Fraction(found.facts["pixel_aspect"]) if "pixel_aspect" in found.facts else None,
        pix_fmt=layout.name,
        matrix=found.tag("matrix") if is_yuv else None,
        colour_range="pc" if found.facts["pix_fmt"].startswith("yuvj") else found.tag("colour_range"),
        primaries=found.tag("primaries"),
        transfer=found.tag("transfer"),
        chroma_location=found.tag("chroma_location") if is_yuv else None,
        field_order={"T": "tff", "B": "bff"}.get(found.facts.get("fields", "")),
    )


def _check_y4m_length(path: Path, layout: Layout, width: int, height: int) -> None:
    """ffmpeg drops an incomplete last frame of a Y4M file without a word."""
    length = path.stat().st_size
    with path.open("rb") as stream:
        stream.readline(1024)
        while stream.readline(1024):
            if stream.seek(layout.frame_bytes(height, width), 1) > length:
                raise RbtrError(f"{path}: it is cut short in its last frame; get a sound copy")
