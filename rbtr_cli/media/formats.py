"""Which format a file holds, by its first bytes, and which one an output's suffix asks for."""

import re
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.pictures.formats import BY_NAME, FORMATS, WRITTEN

VIDEO_SUFFIXES = (".mkv", ".mp4", ".m4v", ".mov", ".webm", ".avi", ".y4m", ".yuv")
OUTPUT_SUFFIXES = (*WRITTEN, *VIDEO_SUFFIXES)
INPUT_SUFFIXES = (
    *(suffix for entry in FORMATS for suffix in entry.suffixes),
    *VIDEO_SUFFIXES,
    ".mpg",
    ".mpeg",
    ".mts",
    ".m2ts",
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
    if path.suffix.lower() == ".yuv" and found in (None, "JPEG", "PPM"):
        return "YUV"
    return found


def is_media(path: Path) -> bool:
    """Whether a file in a folder is meant as a picture or clip. A damaged one counts, to be reported."""
    if path.suffix.lower() in INPUT_SUFFIXES:
        return True
    try:
        return path.suffix.lower() != ".m4a" and sniff(path) is not None
    except OSError:
        return False


def check_suffix(path: Path, allowed: tuple[str, ...]) -> None:
    if path.suffix.lower() not in allowed:
        raise RbtrError(
            f"{path}: cannot write this type of file; end the name in {', '.join(allowed)}, "
            "or in a slash for a folder"
        )


def lossless_suffix(path: Path) -> str:
    """The suffix of a format that keeps all that this file holds."""
    from rbtr_cli.media.pictures.pillow_setup import suffix_from_header

    try:
        entry = BY_NAME.get(sniff(path) or "")
        return ".mkv" if entry is None else entry.lossless or suffix_from_header(path, entry.name)
    except Exception:  # The fault is reported when the file's turn comes.
        return ".png"
