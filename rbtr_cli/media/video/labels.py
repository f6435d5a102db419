"""How a frame's samples are to be read and shown. The container, the stream and each frame may all say."""

from fractions import Fraction
from typing import NamedTuple, Self

import av
from av.filter import Graph

from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.video.colour_names import MATRICES, PRIMARIES, RANGES, SITINGS, TRANSFERS
from rbtr_cli.media.video.source import fraction

# By their numbers in FFmpeg, whose own programs write 4 for the top field first and 5 for the bottom.
_FIELD_ORDERS = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}
# These say that a frame has fields, but not which is first.
_ORDERLESS_CODECS = ("utvideo", "magicyuv", "cfhd")


class Labels(NamedTuple):
    """As in `Metadata`. None is unstated, or for the field order progressive."""

    field_order: str | None = None
    colour_range: str | None = None
    matrix: str | None = None
    primaries: str | None = None
    transfer: str | None = None
    chroma_location: str | None = None
    pixel_aspect: Fraction | None = None

    @classmethod
    def of_metadata(cls, metadata: Metadata) -> Self:
        return cls(*(getattr(metadata, name) for name in cls._fields))

    def differences(self, other: Self) -> list[str]:
        """The names of those that both state, and not alike."""
        return [
            NAMES[name] for name, a, b in zip(self._fields, self, other, strict=True) if a and b and a != b
        ]


NAMES = {
    "field_order": "field order",
    "colour_range": "range",
    "matrix": "matrix",
    "primaries": "primaries",
    "transfer": "transfer curve",
    "chroma_location": "chroma siting",
    "pixel_aspect": "pixel aspect",
}


class Labeller:
    """Make it before the stream is decoded, as a decoder overwrites what the container said."""

    def __init__(self, stream: av.VideoStream, chroma_location: str | None) -> None:
        codec = stream.codec_context
        self.stated = Labels(
            _FIELD_ORDERS.get(codec.field_order),
            *_colours(codec),
            chroma_location,
            fraction(stream.sample_aspect_ratio or codec.sample_aspect_ratio),
        )
        self._coded_aspect = fraction(codec.sample_aspect_ratio)
        self._frames_lack_order = codec.name in _ORDERLESS_CODECS
        self._frames_mark_fields = False

    def begin(self, first: av.VideoFrame, coded_aspect: Fraction | None) -> Labels:
        """The labels of the first frame, which shows what the frames can say for themselves."""
        self._frames_mark_fields = first.interlaced_frame
        if self.stated.pixel_aspect:
            self._coded_aspect = self._coded_aspect or coded_aspect
        return self.labels(first, coded_aspect)

    def labels(self, frame: av.VideoFrame, coded_aspect: Fraction | None) -> Labels:
        """A frame's word counts over its container's, as in ffmpeg.

        The aspect is the exception: a container overrides that with which the stream begins.
        """
        colour_range, *tags = _colours(frame)
        own = (
            None if self._frames_lack_order and self.stated.field_order else _field_order(frame),
            "pc" if "yuvj" in frame.format.name else colour_range,
            *tags,
            SITINGS.get(getattr(frame, "chroma_location", 0)),  # PyAV 18 has only the stream's.
            None if coded_aspect == self._coded_aspect else coded_aspect,
        )
        labels = Labels._make(mine or stated for mine, stated in zip(own, self.stated, strict=True))
        is_progressive = self._frames_mark_fields and not frame.interlaced_frame
        return labels._replace(field_order=None) if is_progressive else labels


def turned(labels: Labels, height: int, degrees: int, *, is_mirrored: bool = False) -> Labels:
    """What is still true of the fields and the chroma's place once frames of this height are turned."""
    order = None if degrees % 180 else labels.field_order
    if order and degrees and height % 2 == 0:
        order = "bff" if order == "tff" else "tff"
    stays = labels.chroma_location == "center" or not (degrees or is_mirrored)
    return labels._replace(field_order=order, chroma_location=labels.chroma_location if stays else None)


def _colours(
    tagged: av.VideoFrame | av.VideoCodecContext,
) -> tuple[str | None, str | None, str | None, str | None]:
    return (
        RANGES.get(tagged.color_range),
        MATRICES.get(tagged.colorspace),
        PRIMARIES.get(tagged.color_primaries),
        TRANSFERS.get(tagged.color_trc),
    )


def _field_order(frame: av.VideoFrame) -> str | None:
    """PyAV does not show which field is first, but a filter can select by it."""
    if not frame.interlaced_frame:
        return None
    graph = Graph()
    graph.threads = 1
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
