"""The rarer formats, through imageio's plugins. They hold one picture, which is read when it is opened."""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import imageio.v3 as iio
import numpy as np

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import black_or_white, rescale, white
from rbtr_cli.media.metadata import Extra, Metadata
from rbtr_cli.media.pictures.contents import jp2_contents
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.orientation import Orientation
from rbtr_cli.media.pictures.pillow_setup import Image
from rbtr_cli.media.settings import MediaSettings, Warn

# Pillow reads no colour in floats. These give the size, to be checked before OpenCV decodes.
_FLOAT_SIZES = {
    "PFM": rb"P[Ff]\s+(?P<width>\d+)\s+(?P<height>\d+)",
    "Radiance HDR": rb"\n[-+]Y (?P<height>\d+) [-+]X (?P<width>\d+)",
}
_UNCHANGED = -1  # OpenCV's IMREAD_UNCHANGED.
_CODESTREAM = b"\xff\x4f\xff\x51"


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    data = path.read_bytes()
    if entry.name == "JPEG 2000":
        return _open_jpeg_2000(path, data, settings)
    if entry.name in _FLOAT_SIZES:
        if not (size := re.search(_FLOAT_SIZES[entry.name], data)):
            raise ValueError("its header is cut short or not valid")
        settings.check_size(path, int(size["width"]), int(size["height"]))
        return _clip(path, _through_opencv(path), Metadata())
    with Image.open(path, formats=[entry.name]) as image:
        settings.check_size(path, *image.size)
        mode = ("RGBA" if image.has_transparency_data else "RGB") if image.mode == "P" else None
        extras = [Extra("the TGA label")] * bool(image.info.get("id_section"))
        extras += [Extra("the TGA extension area")] * (data[-18:-8] == b"TRUEVISION" and any(data[-26:-18]))
        metadata = Metadata(bilevel=image.mode == "1", dpi=image.info.get("dpi"), extras=tuple(extras))
    samples = iio.imread(data, plugin="pillow", index=0, mode=mode)
    metadata = Orientation().applied(metadata)
    return _clip(path, black_or_white(samples) if metadata.bilevel else samples, metadata)


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    def write(frame: Frame) -> None:
        samples = frame.joined()
        encoded: bytes | bytearray
        if entry.name == "PFM":
            encoded = iio.imwrite("<bytes>", rescale(samples, np.float32), plugin="opencv", extension=".pfm")
        elif entry.name == "JPEG 2000" and samples.dtype != np.uint8:
            from imagecodecs import jpeg2k_encode

            colours = "gray" if clip.shape[3] == 1 else "srgb"
            encoded = jpeg2k_encode(
                samples, codecformat="jp2", colorspace=colours, reversible=True, planar=False
            )
        else:
            encoded = iio.imwrite(
                "<bytes>", samples, plugin="pillow", extension=entry.suffixes[0], is_batch=False
            )
        path.write_bytes(encoded)

    if entry.name == "PFM" and clip.dtype.itemsize > 4:
        warn("PFM cannot keep more than 32 bits a sample")
    yield write


def _through_opencv(path: Path) -> np.ndarray:
    from cv2.utils import logging

    logging.setLogLevel(logging.LOG_LEVEL_SILENT)
    try:
        return iio.imread(path.absolute(), plugin="opencv", index=0, flags=_UNCHANGED)
    except ValueError:
        raise ValueError("it is cut short or damaged") from None


def _open_jpeg_2000(path: Path, data: bytes, settings: MediaSettings) -> Clip:
    start = data.find(_CODESTREAM)
    if start < 0 or start + 43 > len(data):
        raise ValueError("it is cut short")
    right, bottom, left, top, channels, depth = struct.unpack_from(">4I16xHB", data, start + 8)
    settings.check_size(path, right - left, bottom - top)
    metadata = jp2_contents(data)
    cmyk = b"colr\1\0\0\0\0\0\x0c" in data[:start]
    if depth == 7 and channels <= 4 and b"pclr" not in data[:start]:
        return _clip(path, iio.imread(data, plugin="pillow"), replace(metadata, cmyk=cmyk))
    # Pillow would reduce colour to 8 bits, and takes four channels at most.
    from imagecodecs import jpeg2k_decode

    samples, full_scale = jpeg2k_decode(data, planar=False), 2 ** (depth + 1) - 1
    if (
        samples.dtype.kind == "u"
        and full_scale < white(samples.dtype) <= 65535
        and b"pclr" not in data[:start]
    ):
        samples, metadata = (
            rescale(samples, samples.dtype, full_scale=full_scale),
            replace(metadata, top=full_scale),
        )
    return _clip(
        path, samples, replace(metadata, cmyk=cmyk, bands=channels - 1 if channels > 4 + cmyk else 0)
    )


def _clip(path: Path, samples: np.ndarray, metadata: Metadata) -> Clip:
    frame = Frame(samples) if metadata.bands else Frame.split(samples, cmyk=metadata.cmyk)
    return Clip.from_array(path, frame.pixels, frame.alpha, metadata)
