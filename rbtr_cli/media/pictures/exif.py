"""EXIF: apply the orientation once, and carry the rest."""

import struct
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

# A TIFF keeps these among the tags that describe its own layout, which must not travel with them.
_DESCRIPTIVE = {Base.Make, Base.Model, Base.DateTime, Base.Artist, Base.Copyright, IFD.Exif, IFD.GPSInfo}
_PREAMBLE = len(b"Exif\0\0II*\0\0\0\0\0")
_ENTRY = 12


@dataclass(frozen=True)
class Exif:
    """`data` has its orientation reset, and no thumbnail, which would still show the damage."""

    data: bytes | None = None
    orientation: int = 1
    notes: tuple[str, ...] = ()

    def upright(self, samples: np.ndarray) -> np.ndarray:
        if self.orientation > 4:
            samples = samples.swapaxes(0, 1)
        rows = -1 if self.orientation in (3, 4, 7, 8) else 1
        columns = -1 if self.orientation in (2, 3, 6, 7) else 1
        return np.ascontiguousarray(samples[::rows, ::columns])

    def upright_size(self, height: int, width: int) -> tuple[int, int]:
        return (width, height) if self.orientation > 4 else (height, width)

    def upright_dpi(self, dpi: tuple[float, float] | None) -> tuple[float, float] | None:
        if not dpi or not all(0 < float(value) < 1e8 for value in dpi):
            return None
        across, down = map(float, dpi)
        return (down, across) if self.orientation > 4 else (across, down)


def parse_exif(data: bytes | None) -> Exif:
    return _parse(lambda tags: tags.load(data or b""))


def read_tiff_exif(path: Path) -> Exif:
    with path.open("rb") as stream:
        return _parse(lambda tags: tags.load_from_fp(stream), keep=_DESCRIPTIVE)


def add_tiff_exif(path: Path, data: bytes) -> None:
    """Give a classic little-endian TIFF a new first directory that holds the EXIF tags too.

    tifffile cannot write them, and Pillow cannot write most of the pictures that need TIFF.
    """
    tags = Image.Exif()
    tags.load(data)
    _keep_only(tags, _DESCRIPTIVE)
    tags.endian = "<"
    with path.open("rb+") as stream:
        stream.seek(struct.unpack("<4xI", stream.read(8))[0])
        own = stream.read(_ENTRY * struct.unpack("<H", stream.read(2))[0])
        next_page = stream.read(4)
        stream.write(bytes(stream.seek(0, 2) % 2))
        block = tags.tobytes(offset=stream.tell())[_PREAMBLE:]
        table = own + block[2 : 2 + _ENTRY * struct.unpack_from("<H", block)[0]]
        entries = [table[start : start + _ENTRY] for start in range(0, len(table), _ENTRY)]
        entries.sort(key=lambda entry: struct.unpack_from("<H", entry))
        stream.write(block + bytes(len(block) % 2))
        directory = stream.tell()
        stream.write(struct.pack("<H", len(entries)) + b"".join(entries) + next_page)
        stream.seek(4)
        stream.write(struct.pack("<I", directory))


def _parse(load: Callable[[Image.Exif], None], keep: set | None = None) -> Exif:
    tags, orientation = Image.Exif(), 1
    try:
        with warnings.catch_warnings(action="ignore"):
            load(tags)
            if tags.get(Base.Orientation) in range(2, 9):
                orientation, tags[Base.Orientation] = int(tags[Base.Orientation]), 1
            if keep:
                _keep_only(tags, keep)
            return Exif(tags.tobytes() if len(tags) else None, orientation)
    except Exception:  # Cameras write all manner of broken EXIF, and the pixels are still good.
        return Exif(None, orientation, ("its EXIF data is damaged and is left out",))


def _keep_only(tags: Image.Exif, keep: set) -> None:
    for tag in set(tags) - keep:
        del tags[tag]
