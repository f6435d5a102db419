"""Write one frame as a picture, through Pillow where it can hold the depth."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import Warn

_ENCODER_OPTIONS: dict[str, dict[str, Any]] = {
    "PNG": {"compress_level": 4},
    "JPEG": {"quality": 95, "subsampling": 0},
    "WEBP": {"lossless": True, "exact": True},
    "AVIF": {"quality": 90, "subsampling": "4:4:4", "max_threads": 1},
}
_PNG_HEADER_END = 33  # The signature and the IHDR chunk.


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, _warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    def write(frame: Frame) -> None:
        try:
            _write(path, entry.name, frame, clip.metadata)
        except (ValueError, RuntimeError, SyntaxError) as error:
            raise RbtrError(f"{entry.name} cannot hold it ({error}); write .png or .tif") from None

    yield write


def _write(path: Path, kind: str, frame: Frame, metadata: Metadata) -> None:
    samples = frame.joined()
    if samples.dtype == np.uint16:
        path.write_bytes(_deep_png(samples, metadata) if kind == "PNG" else _deep_pnm(samples))
        return
    if metadata.cmyk:
        image = Image.frombytes("CMYK", samples.shape[1::-1], samples.tobytes())
    else:
        image = Image.fromarray(samples > 127 if metadata.bilevel else samples)
    if image.mode == "LA" and kind in ("GIF", "AVIF"):
        image = image.convert("RGBA")
    path.write_bytes(_encode(image, kind, metadata))


def _encode(image: Image.Image, kind: str, metadata: Metadata) -> bytes:
    stated = {"icc_profile": metadata.icc, "exif": metadata.exif, "dpi": metadata.dpi}
    options = {name: value for name, value in stated.items() if value} | _ENCODER_OPTIONS.get(kind, {})
    # In memory, because Pillow's encoders write to a descriptor without noticing a short write.
    encoded = io.BytesIO()
    image.save(encoded, kind, **options)
    return encoded.getvalue()


def _deep_png(samples: np.ndarray, metadata: Metadata) -> bytes:
    """imagecodecs writes the pixels, and the metadata chunks come from a one-pixel PNG of Pillow's."""
    from imagecodecs import png_encode

    donor = _encode(Image.new("L", (1, 1)), "PNG", metadata)
    chunks = donor[_PNG_HEADER_END : donor.rindex(b"IDAT") - 4]
    encoded = png_encode(samples, level=4)
    return b"".join([encoded[:_PNG_HEADER_END], chunks, memoryview(encoded)[_PNG_HEADER_END:]])


def _deep_pnm(samples: np.ndarray) -> bytes:
    header = f"P{5 if samples.ndim == 2 else 6}\n{samples.shape[1]} {samples.shape[0]}\n65535\n"
    return header.encode() + samples.astype(">u2").tobytes()
