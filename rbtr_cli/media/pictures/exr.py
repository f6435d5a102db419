"""OpenEXR, which is read if the extra is installed. imageio's plugins would pass over all but RGBA."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip
from rbtr_cli.media.metadata import Extra, Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings

_LAYOUT = {
    *("channels", "compression", "dataWindow", "displayWindow", "lineOrder", "pixelAspectRatio"),
    *("screenWindowCenter", "screenWindowWidth", "type", "tiles", "chunkCount", "name", "version"),
}


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    exr = entry.import_extra(path, "OpenEXR", "exr")
    header = exr.File(str(path), header_only=True).header()
    width, height = (int(last) - int(first) + 1 for first, last in zip(*header["dataWindow"], strict=True))
    settings.check_size(path, width, height)
    file = exr.File(str(path), separate_channels=True)
    if not file.parts:
        raise ValueError("it is cut short or damaged")
    planes = {name: channel.pixels for name, channel in file.channels().items()}
    if any(plane.shape != (height, width) or plane.dtype == object for plane in planes.values()):
        raise RbtrError(f"{path}: it is a deep or subsampled OpenEXR file; save it as a flat RGB one")
    alpha = planes.pop("A") if "A" in planes and len(planes) > 1 else None
    colours = ["R", "G", "B"] if planes.keys() >= {*"RGB"} else ["Y" if "Y" in planes else min(planes)]
    bands = sorted(planes.keys() - colours)
    pixels = np.dstack([planes[name] for name in colours + bands])
    lost = {
        "the OpenEXR attributes": header.keys() - _LAYOUT,
        "the display window": not np.array_equal(header["dataWindow"], header["displayWindow"]),
        "the names of the channels": bands,
        "the further parts": len(file.parts) > 1,
    }
    aspect = Fraction(header["pixelAspectRatio"]).limit_denominator(1000)
    metadata = Metadata(
        bands=len(bands),
        premultiplied=alpha is not None,
        pixel_aspect=aspect if 0 < aspect != 1 else None,
        extras=tuple(Extra(name) for name, is_there in lost.items() if is_there),
    )
    return Clip.from_array(path, pixels, None if alpha is None else alpha.astype(pixels.dtype), metadata)
