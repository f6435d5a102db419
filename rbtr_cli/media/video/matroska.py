"""The least of Matroska that carries frames, each with its own time, through a pipe to ffmpeg.

ffmpeg's raw input has no times, and would make every clip's frame rate constant. Nor can every version be
told the chroma's place or HDR levels in another way.
"""

import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from rbtr_cli.media.clip import Clip
from rbtr_cli.media.planar_frames import PlanarLayout
from rbtr_cli.media.settings import DEFAULT_FPS

_NANOSECONDS = 10**9
_OPEN_SEGMENT = bytes.fromhex("18538067 01ffffffffffffff")
_EIGHT_BIT_YUV = {(2, 2): b"I420", (1, 2): b"Y42B", (1, 1): b"444P"}
_CHROMA_SITING = {"left": (1, 2), "center": (2, 2), "topleft": (1, 1), "top": (2, 1)}
_MASTERING = ("55d1", "55d2", "55d3", "55d4", "55d5", "55d6", "55d7", "55d8", "55da", "55d9")
_CROP = ("54bb", "54aa", "54cc", "54dd")
_WAY_TO_COLOUR = ("18538067", "1654ae6b", "ae", "e0", "55b0")  # Segment, Tracks, TrackEntry, Video, Colour


class VideoHeader(NamedTuple):
    """crop is (top, bottom, left, right)."""

    chroma_location: str | None
    crop: tuple[int, int, int, int]


def read_video_header(data: bytes) -> VideoHeader:
    """From the start of a file of one track."""
    values = {identifier: int.from_bytes(content[:8]) for identifier, content in _elements(data)}
    places = {siting: name for name, siting in _CHROMA_SITING.items()}
    top, bottom, left, right = (values.get(side, 0) for side in _CROP)
    return VideoHeader(places.get((values.get("55b7", 0), values.get("55b8", 0))), (top, bottom, left, right))


def raw_header(clip: Clip, layout: PlanarLayout) -> bytes:
    picture = _element("2eb524", _four_cc(layout))  # UncompressedFourCC
    if colour := _colour(clip, layout):
        picture += _element("55b0", colour)
    track = [
        _element("d7", 1),  # TrackNumber
        _element("83", 1),  # TrackType: video
        _element("86", b"V_UNCOMPRESSED"),  # CodecID
        _element("22b59c", b"und"),  # Language
        _element("23e383", round(_NANOSECONDS / (clip.metadata.fps or DEFAULT_FPS))),  # DefaultDuration
        _element("e0", _element("b0", clip.shape[2]) + _element("ba", clip.shape[1]) + picture),  # Video
    ]
    return b"".join(
        [
            _element("1a45dfa3", _element("4282", b"matroska")),  # EBML: DocType
            _OPEN_SEGMENT,
            _element("1549a966", _element("2ad7b1", 1)),  # Info: TimestampScale
            _element("1654ae6b", _element("ae", b"".join(track))),  # Tracks: TrackEntry
        ]
    )


def frame_header(time: Fraction, duration: Fraction, size: int) -> bytes:
    """A cluster of one frame, up to the `size` bytes of samples that must follow."""
    block = _element("a1", b"\x81\0\0\0", size)  # Track 1, at the cluster's time, without flags.
    group = _element("a0", _element("9b", round(duration * _NANOSECONDS)) + block, size)
    return _element("1f43b675", _element("e7", round(time * _NANOSECONDS)) + group, size)


def _colour(clip: Clip, layout: PlanarLayout) -> bytes:
    siting = _CHROMA_SITING.get(clip.metadata.chroma_location or "", ()) if layout.block != (1, 1) else ()
    elements = list(map(_element, ("55b7", "55b8"), siting))
    if tracks := clip.tracks:
        elements += map(_element, ("55bc", "55bd"), tracks.light_levels)  # MaxCLL, MaxFALL
        if display := [struct.pack(">d", value) for value in tracks.mastering]:
            elements.append(_element("55d0", b"".join(map(_element, _MASTERING, display))))
    return b"".join(elements)


def _elements(data: bytes) -> Iterator[tuple[str, bytes]]:
    at = 0
    while at < len(data):
        size_at = at + 9 - data[at].bit_length()
        width = 9 - data[size_at].bit_length()
        identifier, start = data[at:size_at].hex(), size_at + width
        size = int.from_bytes(data[size_at:start]) & (2 ** (7 * width) - 1)
        at = start if identifier in _WAY_TO_COLOUR else start + size
        yield identifier, data[start:at]


def _element(identifier: str, content: bytes | int, still_to_come: int = 0) -> bytes:
    content = content.to_bytes(8) if isinstance(content, int) else content
    return bytes.fromhex(identifier) + b"\x01" + (len(content) + still_to_come).to_bytes(7) + content


def _four_cc(layout: PlanarLayout) -> bytes:
    """ffmpeg's tag for a raw format: family, planes, chroma subsampling and bits."""
    if layout.bits == 8 and layout.family != "gbr" and not layout.alpha:
        return b"Y800" if layout.family == "gray" else _EIGHT_BIT_YUV[layout.block]
    subsampling = 10 * (layout.block[1] - 1) + layout.block[0] - 1
    family = "G" if layout.family == "gbr" else "Y"
    return f"{family}{len(layout.shapes(1, 1))}".encode() + bytes([subsampling, layout.bits])
