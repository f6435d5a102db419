"""FITS, which imageio reads if the extra is installed. A cube is a clip, and the first row is the top."""

import warnings
from pathlib import Path

import imageio.v3 as iio

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip
from rbtr_cli.media.depth import working_type
from rbtr_cli.media.metadata import Extra, Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings

_LAYOUT_CARDS = ("SIMPLE", "XTENSION", "BITPIX", "NAXIS", "EXTEND", "PCOUNT", "GCOUNT", "BSCALE", "BZERO")


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    fits = entry.import_extra(path, "astropy.io.fits", "fits")
    with warnings.catch_warnings(action="ignore"), path.open("rb") as stream, fits.open(stream) as units:
        pictures = [unit for unit in units if unit.is_image and unit.size]
        if not pictures or len(shape := pictures[0].shape) < 2:
            raise RbtrError(f"{path}: it holds tables or spectra, and no picture; give a FITS image")
        settings.check_size(path, shape[-1], shape[-2])
        has_cards = any(card and not card.startswith(_LAYOUT_CARDS) for unit in units for card in unit.header)
        extras = [Extra("the FITS header")] * has_cards
        extras += [Extra("the further FITS units")] * (sum(bool(unit.size) for unit in units) > 1)
        try:
            samples = iio.imread(path.absolute(), plugin="FITS", extension=".fits", index=0, memmap=False)
        except TypeError:  # How astropy finds that the data is not all there.
            raise ValueError("it is cut short") from None
    stack = samples.astype(working_type(samples.dtype)).reshape(-1, *shape[-2:], 1)
    return Clip.from_array(path, stack, metadata=Metadata(extras=tuple(extras)))
