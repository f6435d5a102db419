"""Pictures and animations that Pillow opens, with other decoders where Pillow would drop bits."""

import logging
import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from PIL import Image
from PIL.ExifTags import Base

from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.pictures.exif import parse_exif
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.pillow_setup import is_animated
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.media.timing import frame_timing

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())

_HEADER_BYTES = 1 << 16
_BROWSER_DELAY_MS = 100  # What viewers show for an animation frame that states no delay.
_PNM_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s")


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    kind = entry.name
    with Image.open(path, formats=[kind]) as image:
        settings.check_size(path, *image.size)
        exif = parse_exif(image.info.get("exif") or _trailing_exif(path, kind))
        mode = _working_mode(image)
        metadata = Metadata(
            icc=image.info.get("icc_profile") or None,
            exif=exif.data,
            dpi=exif.upright_dpi(_stated_dpi(image)),
            cmyk=mode == "CMYK",
            bilevel=image.mode == "1" and mode == "L",
        )
        size = exif.upright_size(image.height, image.width)
        durations = _durations(image) if is_animated(image) else []
    if durations:
        fps, uneven = frame_timing(durations)
        metadata = replace(metadata, fps=fps, durations=uneven)
    deep = None if durations else _deep_decoder(path, kind)
    if deep and kind == "PNG":
        mode = _deep_png_mode(path, mode)
    has_alpha = mode.endswith("A")

    def read(span: range) -> Frames:
        with decoding(path), Image.open(path, formats=[kind]) as image:
            for index in span:
                image.seek(index)
                samples = deep(path.read_bytes()) if deep else _samples(image, mode)
                frame = Frame.split(exif.upright(samples), cmyk=metadata.cmyk)
                if not durations:
                    image.close()  # Pillow's copy of a large scan need not outlive the decoding.
                yield frame

    return Clip(
        path=path,
        shape=(len(durations) or 1, *size, len(mode) - has_alpha),
        dtype=np.dtype(np.uint16 if deep else np.uint8),
        read=read,
        has_alpha=has_alpha,
        metadata=metadata,
        notes=exif.notes,
    )


def _working_mode(image: Image.Image) -> str:
    if image.mode == "CMYK":
        return "CMYK"
    grey = image.mode in ("1", "L", "LA", "I", "I;16")
    if image.mode == "P" and image.palette:
        layout, entries = image.palette.getdata()
        colours, step = np.frombuffer(bytes(entries), np.uint8), len(layout)
        grey = all(np.array_equal(colours[::step], colours[channel::step]) for channel in (1, 2))
    if image.format == "GIF" and is_animated(image):
        grey = False  # Each frame may bring a palette of its own.
    return ("L" if grey else "RGB") + "A" * image.has_transparency_data


def _samples(image: Image.Image, mode: str) -> np.ndarray:
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _stated_dpi(image: Image.Image) -> tuple[float, float] | None:
    """Pillow makes up 72 for a JPEG whose EXIF states none."""
    if image.format in ("JPEG", "MPO") and not image.info.get("jfif_unit"):
        return image.info.get("dpi") if Base.XResolution in image.getexif() else None
    return image.info.get("dpi")


def _durations(image: Image.Image) -> list[Fraction]:
    durations = []
    for index in range(getattr(image, "n_frames", 1)):
        image.seek(index)
        image.load()
        delay = image.info.get("duration") or _BROWSER_DELAY_MS
        durations.append(Fraction(delay / 1000).limit_denominator(100_000))
    return durations


def _trailing_exif(path: Path, kind: str) -> bytes | None:
    """A PNG may keep its EXIF behind the pixels, where Pillow finds it only by decoding them."""
    if kind != "PNG":
        return None
    with path.open("rb") as stream:
        stream.seek(8)
        while len(header := stream.read(8)) == 8 and header[4:] != b"IEND":
            length = int.from_bytes(header[:4])
            if header[4:] == b"eXIf":
                return stream.read(min(length, path.stat().st_size))
            stream.seek(length + 4, 1)
    return None


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(_HEADER_BYTES)


def _deep_png_mode(path: Path, mode: str) -> str:
    """Pillow calls 16-bit grey with alpha RGBA."""
    return "LA" if _head(path)[25] == 4 else mode


def _deep_decoder(path: Path, kind: str) -> Callable[[bytes], np.ndarray] | None:
    """A decoder for a file of more than 8 bits a sample, which Pillow would reduce without a word."""
    head = _head(path)
    if kind == "PNG" and head[24] == 16:
        from imagecodecs import png_decode

        return png_decode
    if kind == "PPM" and (header := _PNM_HEADER.match(head)) and int(header[4]) > 255:
        return lambda data: _decode_deep_pnm(data, header)
    if kind == "AVIF" and (config := re.search(rb"av1C\x81.(.)", head, re.DOTALL)) and config[1][0] & 0x40:
        from imagecodecs import avif_decode

        top = 4095 if config[1][0] & 0x20 else 1023
        return lambda data: rescale(avif_decode(data), np.uint16, full_scale=top)
    return None


def _decode_deep_pnm(data: bytes, header: re.Match[bytes]) -> np.ndarray:
    variant, width, height, top = map(int, header.groups())
    count = height * width * (3 if variant in (3, 6) else 1)
    if variant > 3:
        samples = np.frombuffer(data, ">u2", count, header.end()).astype(np.uint16)
    else:
        samples = np.array(data[header.end() :].split()[:count]).astype(np.uint16).reshape(count)
    return rescale(samples.reshape(height, width, -1), np.uint16, full_scale=top)
