"""The picture formats. A new one is an entry here, and a module unless an existing one serves.

This table is free of NumPy, and a module loads on first use, so that a batch is planned at once.
"""

import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.capacity import Capacity
from rbtr_cli.media.settings import DEFAULTS, MediaSettings, Warn

if TYPE_CHECKING:
    from rbtr_cli.media.clip import Clip, Frame

PALETTE_NOTE = "its palette becomes RGB"
RAW_REMEDY = "develop it first, such as with darktable or RawTherapee, and give the TIFF"


@dataclass(frozen=True)
class PictureFormat:
    """signature: a pattern for a file's first bytes. capacity: None if the format is only read.

    reader, writer: the modules of this package that have `open_picture` and `picture_writer`.
    lossless: the suffix of derived names, or the module whose `suffix_from_header` finds it.
    animates: it is written as a clip only if the input is one of the same format.
    """

    name: str
    signature: bytes
    suffixes: tuple[str, ...]
    capacity: Capacity | None = None
    reader: str = "pillow_reader"
    writer: str = "pillow_writer"
    lossless: str = "pillow_setup"
    longest_side: int | None = None
    holds_clips: bool = False
    animates: bool = False

    def open(self, path: Path, settings: MediaSettings) -> "Clip":
        return import_module(f"{__package__}.{self.reader}").open_picture(path, self, settings)

    def create(
        self, path: Path, clip: "Clip", warn: Warn
    ) -> AbstractContextManager[Callable[["Frame"], object]]:
        """A context whose function takes the frames of a clip that fits the capacity."""
        return import_module(f"{__package__}.{self.writer}").picture_writer(path, self, clip, warn)

    def lossless_suffix(self, path: Path) -> str:
        if self.lossless.startswith("."):
            return self.lossless
        return import_module(f"{__package__}.{self.lossless}").suffix_from_header(path, self.name)

    def source_of(self, clip: "Clip") -> Path | None:
        """The file that the clip stands for whole, if that is of this format: a writer may copy from it."""
        if (path := clip.metadata.source) is None:
            return None
        with path.open("rb") as stream:
            if not re.match(self.signature, stream.read(64), re.DOTALL):
                return None
            source = self.open(path, replace(DEFAULTS, max_pixels=sys.maxsize))
        is_alike = (source.shape, source.dtype, source.has_alpha) == (clip.shape, clip.dtype, clip.has_alpha)
        return path if is_alike else None

    def import_extra(self, path: Path, module: str, extra: str) -> ModuleType:
        return import_extra(path, self.name, module, extra)


def import_extra(path: Path, format_name: str, module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError:  # Any other ImportError is of one that is installed, and does not load.
        raise RbtrError(
            f"{path}: {format_name} needs an extra; in the checkout, run: pip install '.[{extra}]'"
        ) from None


_NUMBERS = "16-bit float integers"
_TIFF = (
    f"1-bit {_NUMBERS} grey cmyk lab bands alpha premultiplied "
    "icc exif xmp iptc dpi aspect nodata tiff-tags pages"
)
_RARE = "imageio_formats"

FORMATS = (
    PictureFormat(
        "PNG",
        rb"\x89PNG\r\n\x1a\n",
        (".png",),
        Capacity("PNG", "1-bit 16-bit grey alpha icc exif xmp dpi aspect cicp chunks"),
        reader="png.reader",
        writer="png.writer",
        lossless="png.chunks",
        animates=True,
    ),
    PictureFormat(
        "TIFF",
        rb"II[*+]\0|MM\0[*+]",
        (".tif", ".tiff"),
        Capacity("TIFF", _TIFF),
        reader="tiff.reader",
        writer="tiff.writer",
        lossless=".tif",
        holds_clips=True,
    ),
    PictureFormat(
        "JPEG",
        rb"\xff\xd8\xff",
        (".jpg", ".jpeg"),
        # Its writer says how lossy it is, which depends on the input.
        Capacity("JPEG", "grey cmyk icc exif xmp iptc dpi aspect segments"),
        reader="jpeg.reader",
        writer="jpeg.writer",
        lossless="jpeg.segments",
        longest_side=65500,
    ),
    PictureFormat(
        "WEBP",
        rb"RIFF....WEBP",
        (".webp",),
        Capacity("WebP", "alpha icc exif xmp"),
        longest_side=16383,
        animates=True,
    ),
    PictureFormat(
        "AVIF",
        rb"....ftyp(....){0,8}avi[fs]",
        (".avif",),
        Capacity("AVIF", "grey alpha icc exif xmp cicp", lossy=True),
        longest_side=16384,
        animates=True,
    ),
    PictureFormat(
        "BMP", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", (".bmp",), Capacity("BMP", "1-bit grey dpi")
    ),
    PictureFormat(
        "GIF",
        rb"GIF8[79]a",
        (".gif",),
        Capacity("GIF", "grey alpha aspect comment"),  # Its writer says when it is lossy.
        writer="gif",
        longest_side=65535,
        animates=True,
    ),
    PictureFormat(
        "PPM",
        rb"P[1-6]\s+[#\d]",
        (".ppm", ".pgm", ".pbm", ".pnm"),
        Capacity("PPM", "1-bit 16-bit grey comment"),
        reader="pnm",
        writer="pnm",
        lossless=".png",
    ),
    PictureFormat(
        "NPY",
        rb"\x93NUMPY",
        (".npy",),
        Capacity(".npy", f"{_NUMBERS} grey bands alpha"),
        reader="npy",
        writer="npy",
        lossless=".npy",
        holds_clips=True,
    ),
    PictureFormat(
        "HEIC", rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)", (".heic", ".heif"), reader="heic", lossless=".png"
    ),
    PictureFormat(
        "JPEG 2000",
        rb"\0\0\0\x0cjP  .{12}(?!mjp2)|\xff\x4f\xff\x51",
        (".jp2",),
        Capacity("JPEG 2000", "16-bit grey cmyk bands alpha premultiplied icc xmp boxes"),
        reader="jpeg2000",
        writer="jpeg2000",
        lossless=".tif",
    ),
    PictureFormat(
        "PFM",
        rb"P[Ff]\s+\d+\s+\d",
        (".pfm",),
        Capacity("PFM", "16-bit float grey scale"),
        reader=_RARE,
        writer=_RARE,
        lossless=".tif",
    ),
    PictureFormat("Radiance HDR", rb"#\?(RADIANCE|RGBE)", (), reader=_RARE, lossless=".tif"),
    PictureFormat("QOI", rb"qoif.{8}[\3\4]", (".qoi",), reader=_RARE, lossless=".png"),
    PictureFormat(
        "OpenEXR",
        rb"v/1\x01",
        (".exr",),
        Capacity("OpenEXR", "16-bit float grey bands alpha premultiplied aspect attributes"),
        reader="exr",
        writer="exr",
        lossless=".tif",
    ),
    PictureFormat(
        "FITS",
        rb"SIMPLE  = ",
        (".fits", ".fit", ".fts"),
        Capacity("FITS", f"{_NUMBERS} grey bands units"),
        reader="fits",
        writer="fits",
        lossless=".tif",
        holds_clips=True,
    ),
    # It has no signature, only a header that few other files would fit.
    PictureFormat(
        "TGA",
        rb"(?!....(ftyp|moov|mdat|wide)).((\0[\2\3\x0a\x0b]|\x01[\1\x09]).{13}[\x08\x0f\x10\x18\x20]"
        rb"|\0\x03\0{9}.{4}\x01)[\0-\x3f]",
        (".tga",),
        Capacity("TGA", "grey alpha"),
        reader=_RARE,
        writer=_RARE,
        lossless=".png",
        longest_side=65535,
    ),
)
BY_NAME = {entry.name: entry for entry in FORMATS}
WRITTEN = {suffix: entry for entry in FORMATS if entry.capacity for suffix in entry.suffixes}
