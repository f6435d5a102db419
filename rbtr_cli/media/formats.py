"""Which format a file holds, by its first bytes, and which one an output's suffix asks for."""

import re
from pathlib import Path

from rbtr_cli.errors import RbtrError

PICTURE_SUFFIXES = {
    ".png": "PNG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".webp": "WEBP",
    ".avif": "AVIF",
    ".bmp": "BMP",
    ".gif": "GIF",
    **dict.fromkeys([".ppm", ".pgm", ".pbm", ".pnm"], "PPM"),
    ".npy": "NPY",
}
VIDEO_SUFFIXES = (".mkv", ".mp4", ".m4v", ".mov", ".webm", ".avi", ".y4m", ".yuv")
OUTPUT_SUFFIXES = (*PICTURE_SUFFIXES, *VIDEO_SUFFIXES)
INPUT_SUFFIXES = (*OUTPUT_SUFFIXES, ".heic", ".heif", ".mpg", ".mpeg", ".mts", ".m2ts")

_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "WEBP": rb"RIFF....WEBP",
    "GIF": rb"GIF8[79]a",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "PPM": rb"P[1-6]\s+[#\d]",
    "NPY": rb"\x93NUMPY",
    "AVIF": rb"....ftyp(....){0,8}avi[fs]",
    "HEIC": rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)",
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
