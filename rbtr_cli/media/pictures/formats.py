"""The picture formats. A new one is an entry here, and a module unless an existing one serves.

This table is free of NumPy, and a module loads on first use, so that a batch is planned at once.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from rbtr_cli.media.capacity import Capacity
from rbtr_cli.media.settings import MediaSettings, Warn

if TYPE_CHECKING:
    from rbtr_cli.media.clip import Clip, Frame


@dataclass(frozen=True)
class PictureFormat:
    """signature: a pattern for a file's first bytes. capacity: None if the format is only read.

    reader, writer: the modules of this package that have `open_picture` and `picture_writer`.
    lossless: the suffix of derived names; None if it depends on the header.
    """

    name: str
    signature: bytes
    suffixes: tuple[str, ...]
    capacity: Capacity | None = None
    reader: str = "pillow_reader"
    writer: str = "pillow_writer"
    lossless: str | None = None
    longest_side: int | None = None
    holds_clips: bool = False

    def open(self, path: Path, settings: MediaSettings) -> "Clip":
        return import_module(f"{__package__}.{self.reader}").open_picture(path, self, settings)

    def create(
        self, path: Path, clip: "Clip", warn: Warn
    ) -> AbstractContextManager[Callable[["Frame"], object]]:
        """A context whose function takes the frames of a clip that fits the capacity."""
        return import_module(f"{__package__}.{self.writer}").picture_writer(path, self, clip, warn)


FORMATS = (
    PictureFormat(
        "PNG", rb"\x89PNG\r\n\x1a\n", (".png",), Capacity("PNG", "1-bit 16-bit grey alpha icc exif dpi")
    ),
    PictureFormat(
        "TIFF",
        rb"II[*+]\0|MM\0[*+]",
        (".tif", ".tiff"),
        Capacity("TIFF", "1-bit 16-bit float grey cmyk alpha icc exif dpi"),
        reader="tiff",
        writer="tiff",
        lossless=".tif",
        holds_clips=True,
    ),
    PictureFormat(
        "JPEG",
        rb"\xff\xd8\xff",
        (".jpg", ".jpeg"),
        Capacity("JPEG", "grey cmyk icc exif dpi", lossy=True),
        longest_side=65500,
    ),
    PictureFormat(
        "WEBP", rb"RIFF....WEBP", (".webp",), Capacity("WebP", "alpha icc exif"), longest_side=16383
    ),
    PictureFormat(
        "AVIF",
        rb"....ftyp(....){0,8}avi[fs]",
        (".avif",),
        Capacity("AVIF", "grey alpha icc exif", lossy=True),
        longest_side=16384,
    ),
    PictureFormat(
        "BMP", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", (".bmp",), Capacity("BMP", "1-bit grey dpi")
    ),
    PictureFormat(
        "GIF", rb"GIF8[79]a", (".gif",), Capacity("GIF", "grey alpha", lossy=True), longest_side=65535
    ),
    PictureFormat(
        "PPM", rb"P[1-6]\s+[#\d]", (".ppm", ".pgm", ".pbm", ".pnm"), Capacity("PPM", "1-bit 16-bit grey")
    ),
    PictureFormat(
        "NPY",
        rb"\x93NUMPY",
        (".npy",),
        Capacity(".npy", "16-bit float grey alpha"),
        reader="npy",
        writer="npy",
        lossless=".npy",
        holds_clips=True,
    ),
    PictureFormat(
        "HEIC", rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)", (".heic", ".heif"), reader="heic", lossless=".png"
    ),
)
BY_NAME = {entry.name: entry for entry in FORMATS}
WRITTEN = {suffix: entry for entry in FORMATS if entry.capacity for suffix in entry.suffixes}
