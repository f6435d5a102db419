"""The codecs that --codec names, and the files that hold each. Free of NumPy, as calls are checked here."""

from dataclasses import dataclass
from pathlib import Path

from rbtr_cli.errors import RbtrError

SAME = "same"


@dataclass(frozen=True)
class Codec:
    """encoders: FFmpeg's, the best first. suffixes: the files that hold it, the usual one first.

    keeps: the samples that it can hold, in the words of a `Capacity`.
    """

    title: str
    encoders: tuple[str, ...]
    suffixes: tuple[str, ...]
    keeps: str
    lossy: bool = True


CODECS = {
    "h264": Codec("H.264", ("libx264",), (".mp4", ".m4v", ".mov", ".mkv"), ""),
    "hevc": Codec("HEVC", ("libx265",), (".mp4", ".m4v", ".mov", ".mkv"), "16-bit"),
    "av1": Codec("AV1", ("libsvtav1", "libaom-av1"), (".mp4", ".mkv", ".webm"), "16-bit"),
    "vp9": Codec("VP9", ("libvpx-vp9",), (".webm", ".mkv", ".mp4"), "16-bit alpha"),
    "prores": Codec("ProRes", ("prores_ks",), (".mov", ".mkv"), "16-bit alpha"),
    "ffv1": Codec("FFV1", ("ffv1",), (".mkv", ".avi", ".mov"), "16-bit grey alpha rgb", lossy=False),
}
CHOICES = (SAME, *CODECS)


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
    if name != SAME and name not in (held := held_by(suffix)):
        codec = CODECS[name]
        others = f"give it --codec {', '.join(held)}" if held else "drop --codec"
        raise RbtrError(
            f"{suffix} cannot hold {codec.title}; write {', '.join(codec.suffixes)}, or else {others}"
        )


def suffix_for_codec(name: str, source: Path, writable: tuple[str, ...]) -> str:
    """That of the input if it holds the codec, and else the usual one. Matroska holds nearly any."""
    own = source.suffix.lower()
    if name == SAME:
        return own if own in writable else ".mkv"
    return own if own in CODECS[name].suffixes else CODECS[name].suffixes[0]
