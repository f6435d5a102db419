"""What a video file says of its colours, and all that it holds beside its frames."""

import io
import mimetypes
import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path

import av
from av.container import InputContainer
from av.filter import Graph
from av.stream import AttachmentStream, Disposition

from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.timing import frame_timing
from rbtr_cli.media.tracks import Attachment, Track, Tracks
from rbtr_cli.media.video import matroska
from rbtr_cli.media.video.colour_names import MATRICES, PRIMARIES, RANGES, TRANSFERS
from rbtr_cli.media.video.source import fraction, is_cover, packets_of, printable, tick_of
from rbtr_cli.media.video.survey import Survey
from rbtr_cli.media.video.unpacking import Unpacking, orientation

# Tags that describe the old encoding and are no longer true of the new, or that are kept in another way.
_TECHNICAL = re.compile(
    r"encoder.*|major_brand|minor_version|compatible_brands|handler_name|vendor_id|alpha_mode|stereo_mode|rotate|timecode|"
    r"(duration|bps|number_of_\w+|_statistics_\w+)(-\w+)?|variant_bitrate|software",
    re.IGNORECASE,
)
_SIDE_DATA_LEFT_OUT = {
    "A53_CC": "closed captions",
    "DYNAMIC_HDR_PLUS": "HDR10+ data",
    "DYNAMIC_HDR_VIVID": "HDR Vivid data",
    "DOVI_RPU_BUFFER": "Dolby Vision data",
    "DOVI_METADATA": "Dolby Vision data",
    "AMBIENT_VIEWING_ENVIRONMENT": "HDR viewing environment",
    "SPHERICAL": "360° projection",
    "STEREO3D": "3D layout",
}


def stream_header(stream: av.VideoStream) -> matroska.VideoHeader:
    """PyAV shows neither the chroma's place nor a container's crop, but hands both to a muxer."""
    written = io.BytesIO()
    with suppress(av.FFmpegError, ValueError), av.open(written, "w", "matroska") as copy:
        copy.add_stream_from_template(stream, opaque=True)
        copy.start_encoding()
    return matroska.read_video_header(written.getvalue())


def metadata_of(
    stream: av.VideoStream,
    first: av.VideoFrame,
    found: Survey,
    unpacking: Unpacking,
    chroma_location: str | None,
) -> Metadata:
    steps = [later - earlier for earlier, later in pairwise(found.times)]
    fps, durations = frame_timing(
        [*steps, found.last_duration], fraction(stream.guessed_rate), tick_of(stream)
    )
    aspect = fraction(stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio)
    icc, is_yuv = first.side_data.get("ICC_PROFILE"), unpacking.layout.family == "yuv"
    return Metadata(
        icc=None if icc is None else bytes(icc),
        fps=fps,
        durations=durations,
        rotation=0 if unpacking.is_mirrored else 90 * unpacking.turns,
        pixel_aspect=1 / aspect if aspect and unpacking.turns % 2 else aspect,
        pix_fmt=unpacking.layout.name,
        matrix=MATRICES.get(first.colorspace) if is_yuv else None,
        colour_range="pc" if "yuvj" in first.format.name else RANGES.get(first.color_range),
        primaries=PRIMARIES.get(first.color_primaries),
        transfer=TRANSFERS.get(first.color_trc),
        chroma_location=chroma_location if is_yuv else None,
        field_order=_field_order(first),
    )


def tracks_of(
    path: Path, source: InputContainer, video: av.VideoStream, first: av.VideoFrame, found: Survey
) -> Tracks:
    """`source` must be unread: cover art comes as its first packets."""
    streams = tuple(
        Track(stream.index, stream.type, _codec(stream), content_tags(stream.metadata).get("language"))
        for stream in (*source.streams.audio, *source.streams.subtitles)
    )
    start = max(Fraction(source.start_time or 0, av.time_base), Fraction(0))
    mastering, light_levels = hdr_levels(first)
    return Tracks(
        path=path,
        video=video.index,
        origin=min(start, found.times[0]) if streams else found.times[0],
        first_frame=found.times[0],
        jumps=found.jumps,
        streams=streams,
        chapters=tuple(
            (chapter["start"] * tick, chapter["end"] * tick)
            for chapter in source.chapters()
            if (tick := fraction(chapter["time_base"]))
        ),
        timecode=timecode_of(source),
        attachments=_attachments(source),
        tags=content_tags(source.metadata),
        video_tags=content_tags(video.metadata),
        mastering=mastering,
        light_levels=light_levels,
    )


def left_out(source: InputContainer, video: av.VideoStream, first: av.VideoFrame) -> list[str]:
    """What no output keeps."""
    names = [name for kind, name in _SIDE_DATA_LEFT_OUT.items() if kind in first.side_data]
    if degrees := orientation(first)[1] % 90:
        names.append(f"tilt of {degrees}°")
    for stream in source.streams:
        if stream.type == "video" and stream.index != video.index and not _is_cover_art(stream):
            names.append("chapter pictures" if is_cover(stream) else "further video streams")
        elif stream.type in ("data", "unknown") and "timecode" not in stream.metadata:
            codec = getattr(stream, "name", None)
            if not (codec == "bin_data" and source.chapters()) and codec != "dvd_nav_packet":
                label = printable(stream.metadata.get("handler_name", "")).strip() or codec
                names.append(f"data stream {stream.index}" + f" ({label})" * bool(label))
    return list(dict.fromkeys(names))


def timecode_of(source: InputContainer) -> str | None:
    tags = chain(*(stream.metadata.items() for stream in source.streams), source.metadata.items())
    return next((value for key, value in tags if key.lower() == "timecode" and value.isprintable()), None)


def content_tags(tags: Mapping[str, str]) -> dict[str, str]:
    return {
        printable(key).lower(): printable(value)
        for key, value in tags.items()
        if value and not _TECHNICAL.fullmatch(key) and (key.lower(), value) != ("language", "und")
    }


def hdr_levels(frame: av.VideoFrame) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """The mastering display and the light levels, as `Tracks` holds them."""
    display, light = (
        frame.side_data.get(kind) for kind in ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL")
    )
    ratios = () if display is None else struct.iter_unpack("2i", bytes(display)[:80])
    levels = () if light is None else struct.unpack_from("2I", bytes(light))
    return tuple(above / (below or 1) for above, below in ratios), levels if any(levels) else ()


def _codec(stream: av.stream.Stream) -> str | None:
    return stream.codec_context.codec.canonical_name if stream.codec_context else None


def _is_cover_art(stream: av.stream.Stream) -> bool:
    return is_cover(stream) and not stream.disposition & Disposition.timed_thumbnails


def _attachments(source: InputContainer) -> tuple[Attachment, ...]:
    found = [
        Attachment(
            stream.name or "attachment", stream.mimetype or "application/octet-stream", stream.data, False
        )
        for stream in source.streams
        if isinstance(stream, AttachmentStream)
    ]
    if covers := [stream for stream in source.streams.video if _is_cover_art(stream)]:
        for stream, packet in zip(covers, packets_of(source, *covers), strict=False):
            kind = "jpeg" if _codec(stream) == "mjpeg" else _codec(stream)
            name = stream.metadata.get("filename", f"cover{mimetypes.guess_extension(f'image/{kind}') or ''}")
            found.append(Attachment(name, f"image/{kind}", bytes(packet), True))
    return tuple(found)


def _field_order(frame: av.VideoFrame) -> str | None:
    """PyAV does not show which field is first, but a filter can select by it."""
    if not frame.interlaced_frame:
        return None
    graph = Graph()
    graph.link_nodes(
        graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)),
        graph.add("select", "eq(interlace_type,TOPFIRST)"),
        graph.add("buffersink"),
    ).configure()
    graph.push(frame)
    try:
        graph.pull()
    except BlockingIOError:
        return "bff"
    return "tff"
