"""What a picture or clip carries beside its pixels, and its form inside saved cores and .rbtr files."""

import json
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.planes import PLANAR_FORMATS


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """None means that the source did not say. Pixels are always held as they are displayed.

    exif: with its orientation reset. bilevel: the source had one bit a pixel.
    bands: how many of the last channels are no colours. nodata: in the units of the pixels.
    top: the source's full scale, where it was stretched to the type's. inverted: it stored white as zero.
    plays: how often an animation is shown; 0 is for ever.
    durations: seconds for each frame, only where they are not all 1 / fps.
    rotation: degrees anticlockwise by which players turn the stored frames.
    pix_fmt to field_order: ffmpeg's names for how the source stored its colours.
    """

    icc: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    cmyk: bool = False
    bilevel: bool = False
    bands: int = 0
    nodata: float | None = None
    top: int | None = None
    inverted: bool = False
    plays: int | None = None
    fps: Fraction | None = None
    durations: tuple[Fraction, ...] | None = None
    rotation: int = 0
    pixel_aspect: Fraction | None = None
    pix_fmt: str | None = None
    matrix: str | None = None
    colour_range: str | None = None
    primaries: str | None = None
    transfer: str | None = None
    chroma_location: str | None = None
    field_order: str | None = None


def to_attachments(metadata: Metadata) -> dict[str, bytes]:
    """Named bytes that `from_attachments` turns back. A picture without metadata needs none."""
    stated = {name: value for name, value in asdict(metadata).items() if value}
    attachments: dict[str, bytes] = {name: stated.pop(name) for name in ("icc", "exif") if name in stated}
    if stated:
        attachments["tags"] = json.dumps(stated, default=str, separators=(",", ":")).encode()
    return attachments


def from_attachments(attachments: Mapping[str, bytes]) -> Metadata:
    """Rebuild metadata from an untrusted file. Names that this version does not know are passed over."""
    try:
        tags = json.loads(attachments.get("tags", b"{}"))
        values = {name: parse(tags[name]) for name, parse in _PARSERS.items() if name in tags}
    except (ValueError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise RbtrError(f"its metadata is damaged ({error}); get a sound copy of the file") from None
    return Metadata(icc=attachments.get("icc"), exif=attachments.get("exif"), **values)


def pack_alpha(alpha: np.ndarray) -> bytes:
    """An alpha channel of any shape as lossless bytes, to attach beside the metadata."""
    return zlib.compress(alpha.astype(alpha.dtype.newbyteorder("<")).tobytes())


def unpack_alpha(packed: bytes, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """The inverse of `pack_alpha`. It inflates no more than the shape calls for."""
    stored = np.dtype(dtype).newbyteorder("<")
    try:
        raw = zlib.decompressobj().decompress(packed, int(np.prod(shape)) * stored.itemsize + 1)
        return np.frombuffer(raw, stored).reshape(shape).astype(dtype)
    except (zlib.error, ValueError):
        raise RbtrError("its alpha channel is damaged; get a sound copy of the file") from None


def _one_of(*choices: Any) -> Callable[[Any], Any]:
    return lambda value: choices[choices.index(value)]


def _matching(pattern: str, value: str) -> str:
    if not re.fullmatch(pattern, value, re.ASCII):
        raise ValueError(f"{value[:40]!r} is out of place")
    return value


def _word(value: str) -> str:
    """Tags reach ffmpeg's filter graph, so they may hold none of its punctuation."""
    return _matching(r"[a-z0-9][a-z0-9-]{0,23}", value)


def _ratio(value: str) -> Fraction:
    return Fraction(_matching(r"[1-9]\d{0,11}(/[1-9]\d{0,11})?", value))


def _dpi(value: list[float]) -> tuple[float, float]:
    across, down = map(float, value)
    if not (0 < across < 1e8 and 0 < down < 1e8):
        raise ValueError("the DPI is out of range")
    return across, down


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "dpi": _dpi,
    "cmyk": _one_of(False, True),
    "bilevel": _one_of(False, True),
    "fps": _ratio,
    "durations": lambda values: tuple(map(_ratio, values)),
    "rotation": _one_of(0, 90, 180, 270),
    "pixel_aspect": _ratio,
    "pix_fmt": _one_of(*PLANAR_FORMATS),
    "matrix": _word,
    "colour_range": _one_of("tv", "pc"),
    "primaries": _word,
    "transfer": _word,
    "chroma_location": _word,
    "field_order": _one_of("tff", "bff"),
}
