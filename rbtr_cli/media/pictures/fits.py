"""FITS, if the extra is installed. A cube is a clip, and the first row is the top."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import imageio.v3 as iio
import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import working_type
from rbtr_cli.media.metadata import Extra, Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.previews.blanking import SMALLEST, holds_picture
from rbtr_cli.media.pictures.previews.blocks import still_shown
from rbtr_cli.media.settings import MediaSettings, Warn

_LAYOUT_CARDS = ("SIMPLE", "XTENSION", "BITPIX", "NAXIS", "EXTEND", "PCOUNT", "GCOUNT", "BSCALE", "BZERO")
_BLOCK = 2880  # Bytes, and all that an empty unit takes.
_STALE_CARDS = ("CHECKSUM", "DATASUM", "DATAMD5", "DATAMIN", "DATAMAX")


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    fits = entry.import_extra(path, "astropy.io.fits", "fits")
    with warnings.catch_warnings(action="ignore"), path.open("rb") as stream, fits.open(stream) as units:
        shape = (picture := _picture(path, units)).shape
        settings.check_size(path, shape[-1], shape[-2])
        held = {
            "the FITS header": any(
                card and not card.startswith(_LAYOUT_CARDS) for unit in units for card in unit.header
            ),
            "the further FITS units": any(unit.size for unit in units if unit is not picture),
            "the axes of the cube": len(shape) > 3,
        }
        try:
            samples = iio.imread(path.absolute(), plugin="FITS", extension=".fits", index=0, memmap=False)
        except TypeError as error:
            if "buffer is too small" not in str(error):  # How astropy finds that the data is not all there.
                raise
            raise ValueError("it is cut short") from None
    stack = samples.astype(working_type(samples.dtype)).reshape(-1, *shape[-2:], 1)
    extras = tuple(Extra(name, "units") for name, is_there in held.items() if is_there)
    return Clip.from_array(path, stack, metadata=Metadata(extras=extras, source=path))


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    fits = entry.import_extra(clip.path, "astropy.io.fits", "fits")
    if clip.shape[3] > 1:
        warn("FITS names no channels, so rbtr would read them as frames")
    planes: list[np.ndarray] = []  # astropy takes a cube whole.
    yield lambda frame: planes.append(np.moveaxis(frame.pixels, 2, 0))
    cube = np.stack(planes).astype(np.float32 if clip.dtype == np.float16 else clip.dtype, copy=False)
    with warnings.catch_warnings(action="ignore"), path.open("wb") as stream:
        if source := entry.source_of(clip):
            with source.open("rb") as original, fits.open(original, memmap=False) as units:
                _name_copies(source, units, warn)
                picture = _picture(source, units)
                place, data = picture.fileinfo(), source.read_bytes()
                if cube.dtype.kind == "f" and picture.header["BITPIX"] > 0:
                    warn("its scaled integers become the floats that they stand for")
                # astropy would scale the other units, and leave them their old checksums.
                stream.write(data[: place["hdrLoc"]])
                stream.write(_refilled(fits, picture, cube, is_first=picture is units[0]))
                stream.write(data[place["datLoc"] + place["datSpan"] :])
        else:
            fits.PrimaryHDU(cube.squeeze(tuple(n for n in (0, 1) if cube.shape[n] == 1))).writeto(stream)


def _picture(path: Path, units: Any) -> Any:
    picture = next((unit for unit in units if unit.is_image and unit.size), None)
    if picture is None or len(picture.shape) < 2:
        raise RbtrError(f"{path}: it holds tables or spectra, and no picture; give a FITS image")
    return picture


def _name_copies(source: Path, units: Any, warn: Warn) -> None:
    """A further unit may be a preview as well as a map of errors, and a table's cell may hold a picture."""
    picture = _picture(source, units)
    if any(unit.size and _may_show(unit) for unit in units if unit is not picture):
        warn(still_shown("the further FITS units"))
    texts = (value for unit in units for value in unit.header.values() if isinstance(value, str))
    if holds_picture("\n".join(texts).encode(errors="replace")):
        warn(still_shown("a picture in the FITS header"))


def _may_show(unit: Any) -> bool:
    if unit.is_image or not hasattr(unit, "columns"):
        return True
    columns = (np.asarray(unit.data.field(number)) for number in range(len(unit.columns)))
    return any(
        column.dtype == object or column[:1].size >= SMALLEST or holds_picture(column.tobytes())
        for column in columns
    )


def _refilled(fits: ModuleType, old: Any, cube: np.ndarray, *, is_first: bool) -> memoryview:
    """The bytes of the unit with its new picture. It is not compressed, as that may be lossy."""
    header, encoded = old.header.copy(), io.BytesIO()
    for card in (*_STALE_CARDS, "BSCALE", "BZERO", *["BLANK"] * (cube.dtype.kind == "f")):
        header.remove(card, ignore_missing=True)
    unit = (fits.PrimaryHDU if is_first else fits.ImageHDU)(cube.reshape(old.shape), header)
    if is_first and header.get("EXTEND"):
        unit.header.set("EXTEND", True, after=f"NAXIS{len(old.shape)}")
    fits.HDUList([unit] if is_first else [fits.PrimaryHDU(), unit]).writeto(encoded, output_verify="ignore")
    return encoded.getbuffer()[0 if is_first else _BLOCK :]
