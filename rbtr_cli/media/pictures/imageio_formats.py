"""TGA, QOI, PFM and Radiance HDR, through imageio. They hold one picture, which is read when it is opened."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import imageio.v3 as iio
import numpy as np

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import black_or_white, rescale
from rbtr_cli.media.metadata import Extra, Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.orientation import Orientation
from rbtr_cli.media.pictures.pillow_setup import Image
from rbtr_cli.media.settings import MediaSettings, Warn

# Pillow reads no colour in floats. These give the size, to be checked before OpenCV decodes.
_FLOAT_SIZES = {
    "PFM": rb"P[Ff]\s+(?P<width>\d+)\s+(?P<height>\d+)\s+(?P<sign>-?)\+?(?P<scale>[-+.\deE]+)(?: *\r?\n|\s)",
    "Radiance HDR": rb"\n[-+]Y (?P<height>\d+) [-+]X (?P<width>\d+)",
}
_UNCHANGED = -1  # OpenCV's IMREAD_UNCHANGED.


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    data = path.read_bytes()
    if entry.name in _FLOAT_SIZES:
        return _open_floats(path, data, entry.name, settings)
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
        if entry.name == "PFM":
            source = entry.source_of(clip)
            path.write_bytes(_as_pfm(frame.joined(), _pfm_scale(source.read_bytes()) if source else b"1"))
        else:
            samples, suffix = frame.joined(), entry.suffixes[0]
            path.write_bytes(
                iio.imwrite("<bytes>", samples, plugin="pillow", extension=suffix, is_batch=False)
            )

    if entry.name == "PFM" and clip.dtype.itemsize > 4:
        warn("PFM cannot keep more than 32 bits a sample")
    yield write


def _open_floats(path: Path, data: bytes, kind: str, settings: MediaSettings) -> Clip:
    if not (size := re.search(_FLOAT_SIZES[kind], data)):
        raise ValueError("its header is cut short or not valid")
    settings.check_size(path, int(size["width"]), int(size["height"]))
    if kind == "PFM":
        extras = [Extra("the PFM scale", "scale")] * (float(_pfm_scale(data)) != 1)
        # OpenCV would divide the samples by the scale, and wants a line for each part of the header.
        header = b"%b\n%b %b\n%b1\n" % (data[:2], size["width"], size["height"], size["sign"])
        data = header + data[size.end() :]
    else:
        extras = [Extra("the Radiance header")] * bool(re.search(rb"\n(?!FORMAT)\w+=", data[: size.start()]))
    return _clip(path, _through_opencv(data), Metadata(extras=tuple(extras), source=path))


def _pfm_scale(data: bytes) -> bytes:
    header = re.match(_FLOAT_SIZES["PFM"], data)
    return header["scale"] if header else b"1"


def _as_pfm(samples: np.ndarray, scale: bytes) -> bytes:
    height, width = samples.shape[:2]
    header = b"P%b\n%d %d\n-%b\n" % (b"F" if samples.ndim == 3 else b"f", width, height, scale)
    return header + rescale(samples, np.float32)[::-1].astype("<f4").tobytes()


def _through_opencv(data: bytes) -> np.ndarray:
    import cv2

    getattr(cv2.utils, "logging", cv2).setLogLevel(0)  # Silent. OpenCV 4.10 has it at the top.
    try:
        return iio.imread(data, plugin="opencv", index=0, flags=_UNCHANGED)
    except ValueError:
        raise ValueError("it is cut short or damaged") from None


def _clip(path: Path, samples: np.ndarray, metadata: Metadata) -> Clip:
    frame = Frame.split(samples)
    return Clip.from_array(path, frame.pixels, frame.alpha, metadata)
