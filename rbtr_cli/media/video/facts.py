"""What a video file says of its frames, and all that it holds beside them."""

import io
import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path

import av
from av.bitstream import BitStreamFilterContext
from av.container import InputContainer
from av.stream import AttachmentStream, Disposition

from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.timing import frame_timing
from rbtr_cli.media.tracks import Attachment, Track, Tracks
from rbtr_cli.media.video import matroska
from rbtr_cli.media.video.labels import Labeller, Labels
from rbtr_cli.media.video.previews import is_picture_file, is_picture_tag, may_hide_picture
from rbtr_cli.media.video.source import (
    Decoder,
    format_name,
    fraction,
    is_cover,
    open_source,
    packets_of,
    printable,
    tick_of,
)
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
    with suppress(av.FFmpegError), av.open(written, "w", "matroska") as copy:
        # As a template, the stream would be refused if Matroska has no name for its codec, as for DV.
        BitStreamFilterContext("null", stream, copy.add_mux_stream("ffv1"))
        copy.start_encoding()
    return matroska.read_video_header(written.getvalue())


def written_labels(path: Path) -> Labels:
    with open_source(path) as source:
        stream = source.streams.video[0]
        labeller = Labeller(stream, stream_header(stream).chroma_location)
        if format_name(source) == "matroska":  # Its header has them all, so no frame need be decoded.
            return labeller.stated
        decoder = Decoder(stream, 1)
        return labeller.begin(next(decoder.frames(packets_of(source, stream))), decoder.aspect)


def metadata_of(
    stream: av.VideoStream, first: av.VideoFrame, found: Survey, unpacking: Unpacking, labels: Labels
) -> Metadata:
    steps = [later - earlier for earlier, later in pairwise(found.times)]
    fps, durations = frame_timing([*steps, found.last_duration], found.rate, tick_of(stream))
    aspect = labels.pixel_aspect
    icc, is_yuv = first.side_data.get("ICC_PROFILE"), unpacking.layout.family == "yuv"
    return Metadata(
        icc=None if icc is None else bytes(icc),
        fps=fps,
        durations=durations,
        rotation=0 if unpacking.is_mirrored else 90 * unpacking.turns,
        pixel_aspect=1 / aspect if aspect and unpacking.turns % 2 else aspect,
        pix_fmt=unpacking.layout.name,
        matrix=labels.matrix if is_yuv else None,
        colour_range=labels.colour_range,
        primaries=labels.primaries,
        transfer=labels.transfer,
        chroma_location=labels.chroma_location if is_yuv else None,
        field_order=labels.field_order,
    )


def tracks_of(
    path: Path, source: InputContainer, video: av.VideoStream, first: av.VideoFrame, found: Survey
) -> Tracks:
    streams = tuple(
        Track(
            stream.index,
            stream.type,
            _codec(stream),
            content_tags(stream.metadata).get("language"),
            stream.index in found.edited,
            (stream.start_time or 0) * tick_of(stream),
        )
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
        attachments=tuple(one for one in _attachments(source) if not _is_picture(one)),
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


def picture_notes(source: InputContainer) -> list[str]:
    """Warnings about the pictures that it holds beside its video streams."""
    attachments = _attachments(source)
    names = ["cover art"] * any(map(_is_cover_art, source.streams))
    names += [f"attachment {printable(one.name)}" for one in attachments if _is_picture(one)]
    tags = chain(source.metadata.items(), *(stream.metadata.items() for stream in source.streams))
    names += [f"tag {printable(key).lower()}" for key, value in tags if is_picture_tag(key, value)]
    unsure = [
        f"attachment {printable(one.name)}"
        for one in attachments
        if not _is_picture(one) and may_hide_picture(one.data)
    ]
    if any(is_picture_tag(*tag) for chapter in source.chapters() for tag in chapter["metadata"].items()):
        unsure.append("chapters' tags")
    notes = {
        "no output keeps its {}, which may show what is removed": names,
        "where the output keeps its {}, a picture in there may still show what is removed": unsure,
    }
    return [note.format(", ".join(dict.fromkeys(some))) for note, some in notes.items() if some]


def timecode_of(source: InputContainer) -> str | None:
    tags = chain(*(stream.metadata.items() for stream in source.streams), source.metadata.items())
    return next((value for key, value in tags if key.lower() == "timecode" and value.isprintable()), None)


def content_tags(tags: Mapping[str, str]) -> dict[str, str]:
    return {
        printable(key).lower(): printable(value)
        for key, value in tags.items()
        if value
        and not (_TECHNICAL.fullmatch(key) or is_picture_tag(key, value))
        and (key.lower(), value) != ("language", "und")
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


def _attachments(source: InputContainer) -> list[Attachment]:
    return [
        Attachment(stream.name or "attachment", stream.mimetype or "application/octet-stream", stream.data)
        for stream in source.streams
        if isinstance(stream, AttachmentStream)
    ]


def _is_picture(attachment: Attachment) -> bool:
    return is_picture_file(attachment.mime_type, attachment.data)
