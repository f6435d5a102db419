"""Pillow, set up for real files, and what a header alone can tell. Free of NumPy, for planning a batch."""

import warnings
from pathlib import Path

from PIL import Image

from rbtr_cli.media.formats import sniff

Image.MAX_IMAGE_PIXELS = None  # --max-pixels takes its place; Pillow's own limit refuses real scans.
# Pillow remarks on odd files in its own words; what matters is raised, or becomes a note.
warnings.filterwarnings("ignore", module=r"PIL\.")

_SUFFIXES = {"TIFF": ".tif", "NPY": ".npy", "HEIC": ".png", "VIDEO": ".mkv", "YUV": ".mkv"}


def is_animated(image: Image.Image) -> bool:
    """The further pictures in a phone's JPEG are previews and depth maps, not frames."""
    return image.format != "MPO" and getattr(image, "is_animated", False)


def lossless_suffix(path: Path) -> str:
    """The suffix of a format that keeps all that this file holds."""
    try:
        kind = sniff(path) or "VIDEO"
        if kind in _SUFFIXES:
            return _SUFFIXES[kind]
        with Image.open(path, formats=[kind]) as image:
            return ".mkv" if is_animated(image) else ".tif" if image.mode == "CMYK" else ".png"
    except Exception:  # The fault is reported when the file's turn comes.
        return ".png"
