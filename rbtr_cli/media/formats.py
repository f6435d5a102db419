"""Which format a file holds, by its first bytes, and which one an output's suffix asks for."""

import re
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.pictures.formats import BY_NAME, FORMATS, WRITTEN
from rbtr_cli.media.tensors import TENSOR_SUFFIXES, is_tensor, suffix_of

VIDEO_SUFFIXES = (".mkv", ".mp4", ".m4v", ".mov", ".webm", ".avi", ".y4m", ".yuv")
OUTPUT_SUFFIXES = (*WRITTEN, *VIDEO_SUFFIXES)
WITH_TENSORS = tuple(dict.fromkeys((*OUTPUT_SUFFIXES, *TENSOR_SUFFIXES)))
# .ts is left to its content, as it is also TypeScript.
_READ_AS_VIDEO = (
    *VIDEO_SUFFIXES,
    *(
        ".mpg",
        ".mpeg",
        ".m2v",
        ".vob",
        ".mts",
        ".m2ts",
        ".m2t",
        ".wmv",
        ".asf",
        ".flv",
        ".f4v",
        ".mxf",
        ".ogv",
    ),
    *(".3gp", ".3g2", ".dv", ".ivf", ".rm", ".rmvb", ".wtv", ".h264", ".264", ".hevc", ".h265", ".265"),
)
_AUDIO_SUFFIXES = (".m4a", ".m4b", ".mka", ".wma")
INPUT_SUFFIXES = (*(suffix for entry in FORMATS for suffix in entry.suffixes), *_READ_AS_VIDEO)

# MPEG program streams, transport streams of each packet size, ASF, FLV, MXF, Theora and NUT.
_STREAM = re.compile(
    rb"\0\0\x01\xba|.{0,203}G(?:(?:.{187}G){4}|(?:.{191}G){4}|(?:.{203}G){4})|\x30\x26\xb2\x75\x8e\x66|"
    rb"FLV\x01|\x06\x0e\x2b\x34\x02\x05|OggS.{24,500}\x80theora|nut/multimedia",
    re.DOTALL,
)
_SIGNATURES = {
    **{entry.name: entry.signature for entry in FORMATS},
    "VIDEO": rb"....(ftyp|moov|mdat|wide)|\x1a\x45\xdf\xa3|RIFF....AVI |YUV4MPEG2",
}


def sniff(path: Path) -> str | None:
    """The format of a file's content, or None. Raw YUV has no header, so only its suffix can tell."""
    if not path.is_file():  # Opening a named pipe would wait for ever.
        return None
    with path.open("rb") as stream:
        head = stream.read(64)
    found = next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)
    # Samples can spell one of the shortest signatures by chance.
    if path.suffix.lower() == ".yuv" and found in (None, "JPEG", "PPM", "TGA"):
        return "YUV"
    return found


def is_media(path: Path) -> bool:
    """Whether a file in a folder is meant as a picture or clip. A damaged one counts, to be reported."""
    if path.suffix.lower() in INPUT_SUFFIXES:
        return True
    try:
        return path.suffix.lower() not in _AUDIO_SUFFIXES and (sniff(path) is not None or is_stream(path))
    except OSError:
        return False


def is_media_or_tensor(path: Path) -> bool:
    return is_tensor(path) or is_media(path)


def is_stream(path: Path) -> bool:
    """Whether a file starts as one of the video formats that are only read."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(1024)
    return bool(_STREAM.match(head)) and b"\0" in head  # Text may have a G in the right places.


def is_video(path: Path) -> bool:
    """Whether a file that `is_media` is a video, and so no frame of a clip."""
    if path.suffix.lower() in INPUT_SUFFIXES:
        return path.suffix.lower() in _READ_AS_VIDEO
    return sniff(path) not in BY_NAME


def check_suffix(path: Path, allowed: tuple[str, ...]) -> None:
    if suffix_of(path) not in allowed:
        raise RbtrError(
            f"{path}: cannot write this type of file; end the name in {', '.join(allowed)}, "
            "or in a slash for a folder"
        )


def lossless_suffix(path: Path) -> str:
    """The suffix of a format that keeps all that this file holds."""
    if is_tensor(path):
        return suffix_of(path)
    try:
        entry = BY_NAME.get(sniff(path) or "")
        return ".mkv" if entry is None else entry.lossless_suffix(path)
    except Exception:  # The fault is reported when the file's turn comes.
        return ".png"
