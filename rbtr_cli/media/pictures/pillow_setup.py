"""Pillow, set up for real files, and what a header alone can tell. Free of NumPy, for planning a batch."""

import warnings
from pathlib import Path

from PIL import Image

Image.MAX_IMAGE_PIXELS = None  # --max-pixels takes its place; Pillow's own limit refuses real scans.
# Pillow remarks on odd files in its own words; what matters is raised, or becomes a note.
warnings.filterwarnings("ignore", module=r"PIL\.")


def is_animated(image: Image.Image) -> bool:
    return getattr(image, "is_animated", False)


def suffix_from_header(path: Path, kind: str) -> str:
    """The suffix of a format that keeps all that this file holds."""
    with Image.open(path, formats=[kind]) as image:
        return ".mkv" if is_animated(image) else ".png"
