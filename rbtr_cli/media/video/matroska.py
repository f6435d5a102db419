"""The least of Matroska that carries raw frames, each with its own time, through a pipe to ffmpeg.

ffmpeg's raw input has no times, and would make every clip's frame rate constant.
"""

from fractions import Fraction

from rbtr_cli.media.planes import Layout

_NANOSECONDS = 10**9
_OPEN_SEGMENT = bytes.fromhex("18538067 01ffffffffffffff")
_EIGHT_BIT_YUV = {(2, 2): b"I420", (1, 2): b"Y42B", (1, 1): b"444P"}


def stream_header(layout: Layout, height: int, width: int, fps: Fraction) -> bytes:
    picture = _element("b0", width) + _element("ba", height) + _element("2eb524", _four_cc(layout))
    track = [
        _element("d7", 1),  # TrackNumber
        _element("83", 1),  # TrackType: video
        _element("86", b"V_UNCOMPRESSED"),  # CodecID
        _element("22b59c", b"und"),  # Language
        _element("23e383", round(_NANOSECONDS / fps)),  # DefaultDuration
        _element("e0", picture),  # Video: PixelWidth, PixelHeight, UncompressedFourCC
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


def _element(identifier: str, content: bytes | int, still_to_come: int = 0) -> bytes:
    content = content.to_bytes(8) if isinstance(content, int) else content
    return bytes.fromhex(identifier) + b"\x01" + (len(content) + still_to_come).to_bytes(7) + content


def _four_cc(layout: Layout) -> bytes:
    """ffmpeg's tag for a raw format: family, planes, chroma subsampling and bits."""
    if layout.bits == 8 and layout.family != "gbr" and not layout.alpha:
        return b"Y800" if layout.family == "gray" else _EIGHT_BIT_YUV[layout.block]
    subsampling = 10 * (layout.block[1] - 1) + layout.block[0] - 1
    family = "G" if layout.family == "gbr" else "Y"
    return f"{family}{len(layout.shapes(1, 1))}".encode() + bytes([subsampling, layout.bits])
