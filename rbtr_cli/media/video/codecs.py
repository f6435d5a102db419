"""The codecs that --codec names, and the files that hold each. Free of NumPy, as calls are checked here."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rbtr_cli.errors import RbtrError

SAME = "same"


@dataclass(frozen=True)
class Codec:
    """encoders: FFmpeg's, the best first. suffixes: the files that hold it, the usual one first.

    keeps: the samples that it can hold, in the words of a `Capacity`.
    formats: the decoded pixel formats that `same` keeps. The tests take each on a round trip.
    """

    title: str
    encoders: tuple[str, ...]
    suffixes: tuple[str, ...]
    keeps: str
    formats: str = ""
    lossy: bool = True


_ISO = (".mp4", ".m4v", ".mov", ".mkv")
_YUV = "yuv420p yuv422p yuv444p yuv420p10le yuv422p10le yuv444p10le gbrp"
_DEEP = f"{_YUV} yuv420p12le yuv422p12le yuv444p12le gbrp10le"
_PRORES = "yuv422p10le yuv444p10le yuv444p12le yuva444p12le"
CODECS = {
    "h264": Codec("H.264", ("libx264",), _ISO, "", f"{_YUV} gray"),
    "hevc": Codec("HEVC", ("libx265",), _ISO, "16-bit", f"{_DEEP} gray gray10le"),
    "av1": Codec("AV1", ("libsvtav1", "libaom-av1"), (".mp4", ".mkv", ".webm"), "16-bit", f"{_DEEP} gray"),
    "vp9": Codec("VP9", ("libvpx-vp9",), (".webm", ".mkv", ".mp4"), "16-bit alpha", f"{_DEEP} yuva420p"),
    "prores": Codec("ProRes", ("prores_ks",), (".mov", ".mkv"), "16-bit alpha", _PRORES),
    "ffv1": Codec("FFV1", ("ffv1",), (".mkv", ".avi", ".mov"), "16-bit grey alpha rgb", lossy=False),
}
CHOICES = (SAME, *CODECS)
_OLDER = (".mkv", ".avi", ".mov")
_PLANES = "yuv420p yuv422p yuv444p gbrp gbrap"
_PACKED = "uyvy422 yuyv422 yuv420p gray rgb24 bgr24 argb bgra"
# All that `same` keeps, by FFmpeg's names.
KEPT = CODECS | {
    name: Codec(title, (encoder or name,), suffixes, "16-bit alpha", formats, lossy)
    for name, title, encoder, suffixes, formats, lossy in [
        ("mpeg1video", "MPEG-1", "", (".mkv", ".mov", ".mp4"), "yuv420p", True),
        ("mpeg2video", "MPEG-2", "", (*_OLDER, ".mp4"), "yuv420p yuv422p", True),
        ("mpeg4", "MPEG-4", "", (*_OLDER, ".mp4", ".m4v"), "yuv420p", True),
        ("wmv2", "WMV 8", "", (".mkv", ".avi"), "yuv420p", True),
        ("vp8", "VP8", "libvpx", (".webm", ".mkv"), "yuv420p yuva420p", True),
        ("mjpeg", "MJPEG", "", (*_OLDER, ".mp4"), "yuv420p yuv422p yuv444p", True),
        ("dvvideo", "DV", "", _OLDER, "yuv420p yuv411p yuv422p", True),
        ("dnxhd", "DNxHR", "", (".mov", ".mkv"), "yuv422p yuv422p10le yuv444p10le", True),
        ("cfhd", "CineForm", "", _OLDER, "yuv422p10le", True),
        ("hap", "Hap", "", (".mov", ".avi"), "rgb0 rgba", True),
        ("utvideo", "Ut Video", "", _OLDER, _PLANES, False),
        ("magicyuv", "MagicYUV", "", _OLDER, _PLANES, False),
        ("huffyuv", "HuffYUV", "", _OLDER, "yuv422p bgr0 bgra", False),
        ("qtrle", "Animation", "", (".mov",), "rgb24 argb", False),
        ("png", "PNG", "", (".mov", ".avi"), "rgb24 rgba", False),
        ("v210", "v210", "", (".mov", ".avi"), "yuv422p10le", False),
        ("rawvideo", "uncompressed video", "", (*_OLDER, ".y4m", ".yuv"), _PACKED, False),
    ]
}


def parse_codec(text: str) -> str:
    name = text.strip().lower().replace(".", "")
    name = {"h265": "hevc", "avc": "h264"}.get(name, name)
    if name not in CHOICES:
        raise RbtrError(f"--codec is {text!r}; use one of {', '.join(CHOICES)}")
    return name


def held_by(suffix: str) -> list[str]:
    return [name for name, codec in CODECS.items() if suffix.lower() in codec.suffixes]


def check_holds(suffix: str, name: str) -> None:
    """Whether a file holds the input's own codec shows only once that is known."""
    if name != SAME and suffix.lower() not in (codec := KEPT[name]).suffixes:
        held = held_by(suffix)
        others = f"give it --codec {', '.join(held)}" if held else "drop --codec"
        raise RbtrError(
            f"{suffix} cannot hold {codec.title}; write {', '.join(codec.suffixes)}, or else {others}"
        )


def suffix_for_codec(name: str, source: Path, writable: tuple[str, ...]) -> str:
    """That of the input if it holds the codec, and else the usual one. Matroska holds nearly any."""
    own = source.suffix.lower()
    if name != SAME:
        return own if own in CODECS[name].suffixes else CODECS[name].suffixes[0]
    codec = KEPT.get(_codec_of(source))
    held = codec.suffixes if codec else writable
    return next(suffix for suffix in (own, ".mkv", *held) if suffix in held)


def _codec_of(path: Path) -> str:
    import av

    from rbtr_cli.media.video.source import main_video, open_source

    # A fault is reported when the file's turn comes.
    with suppress(av.FFmpegError, OSError, RbtrError):
        if path.is_file() and path.suffix.lower() != ".yuv":
            with open_source(path) as source:
                return main_video(source, path).codec_context.codec.canonical_name
    return ""
