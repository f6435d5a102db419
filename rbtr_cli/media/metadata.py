"""What a picture or clip carries beside its pixels, and its form inside saved cores and .rbtr files."""

import base64
import json
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, cast, get_args

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.planar_frames import PLANAR_FORMATS

# Of TIFF, JPEG, JPEG 2000, OpenEXR, FITS and PFM.
Copied = Literal["pages", "segments", "boxes", "attributes", "units", "scale"]


class Extra(NamedTuple):
    """Something that a file holds and that has no field in Metadata.

    name: what a warning calls it; empty if leaving it out loses nothing true.
    kind: the word of a Capacity whose writer keeps it; empty if none does. Chunks, TIFF tags, comments and
        colour tags travel as `key` and `data`. The other kinds are copied from `Metadata.source`.
    """

    name: str
    kind: Literal["", "chunks", "tiff-tags", "comment", "cicp"] | Copied = ""
    key: str = ""
    data: bytes = b""


GEOREFERENCING = "the georeferencing"
CREDENTIALS = Extra("the content credentials")  # C2PA signs a file's bytes, so no output keeps them.
TRAILER = Extra("the data after the picture")


def colour_tags(cicp: bytes) -> Extra:
    """From H.273's four numbers: primaries, transfer curve, matrix, and whether the range is full."""
    return Extra("the colour tags", "cicp", "cICP", cicp)


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """None means that the source did not say. Pixels are always held as they are displayed.

    exif: with its orientation reset. bilevel: the source had one bit a pixel.
    bands: how many of the last channels are no colours. nodata: in the units of the pixels.
    top: the source's full scale, where it was stretched to the type's. inverted: it stored white as zero.
    lab: the three colours are CIELab. premultiplied: the colours are multiplied by alpha.
    source: the file of which the clip is all, so that a writer of the same format may copy from it.
    unit_axes: which of an array's axes of frames ("t") and channels ("c") were there with a length of 1.
    plays: how often an animation is shown; 0 is for ever.
    durations: seconds for each frame, only where they are not all 1 / fps.
    rotation: degrees anticlockwise by which players turn the stored frames.
    pix_fmt to field_order: ffmpeg's names for how the source stored its colours.
    """

    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    extras: tuple[Extra, ...] = ()
    source: Path | None = None
    dpi: tuple[float, float] | None = None
    cmyk: bool = False
    lab: bool = False
    premultiplied: bool = False
    bilevel: bool = False
    bands: int = 0
    nodata: float | None = None
    top: int | None = None
    inverted: bool = False
    unit_axes: str = ""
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

    @property
    def is_map(self) -> bool:
        return self.nodata is not None or any(extra.name == GEOREFERENCING for extra in self.extras)

    def detached(self) -> Self:
        """For a clip that is no longer all of its file, so that nothing can be copied from that."""
        extras = (Extra(extra.name) if extra.kind in get_args(Copied) else extra for extra in self.extras)
        return replace(self, source=None, extras=tuple(extras))


_BLOCKS = ("icc", "exif", "xmp", "iptc")


def to_attachments(metadata: Metadata) -> dict[str, bytes]:
    """Named bytes that `from_attachments` turns back. A picture without metadata needs none."""
    attachments = {name: block for name in _BLOCKS if (block := getattr(metadata, name))}
    extras = [(*extra[:3], base64.b64encode(extra.data).decode()) for extra in metadata.extras if extra.name]
    values = {name: getattr(metadata, name) for name in _PARSERS} | {"extras": extras}
    if stated := {name: value for name, value in values.items() if value or (value == 0 and name in _ZEROS)}:
        attachments["tags"] = json.dumps(stated, default=str, separators=(",", ":")).encode()
    return attachments


def from_attachments(attachments: Mapping[str, bytes]) -> Metadata:
    """Rebuild metadata from an untrusted file. Names that this version does not know are passed over."""
    try:
        tags = json.loads(attachments.get("tags", b"{}"))
        values = {name: parse(tags[name]) for name, parse in _PARSERS.items() if name in tags}
    except (ValueError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise RbtrError(f"its metadata is damaged ({error}); get a sound copy of the file") from None
    values |= {name: attachments.get(name) for name in _BLOCKS}
    return Metadata(**values)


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


def _count(value: int) -> int:
    return int(_matching(r"\d{1,9}", repr(value)))


def _extra(value: list[str]) -> Extra:
    name, kind, key, data = value
    name = _matching(r"[ -~]{1,80}", name)
    if kind not in _KEYS:
        return Extra(name)
    return Extra(name, cast(Any, kind), _matching(_KEYS[kind], key), base64.b64decode(data))


# The chunks are ancillary ones, and none of those that make an animation or transparency.
_KEYS = {
    "chunks": r"(?!acTL|fcTL|fdAT|tRNS)[a-z][A-Za-z]{3}",
    "tiff-tags": r"\d{1,5}:\d{1,3}",
    "comment": "",
    "cicp": "cICP",
}
_ZEROS = ("nodata", "plays")  # For these, zero is a statement.
_PARSERS: dict[str, Callable[[Any], Any]] = {
    "dpi": _dpi,
    "cmyk": _one_of(False, True),
    "bilevel": _one_of(False, True),
    "lab": _one_of(False, True),
    "premultiplied": _one_of(False, True),
    "bands": _count,
    "nodata": lambda value: value if type(value) is int else float(value),
    "unit_axes": _one_of("t", "c", "tc"),
    "plays": _count,
    "extras": lambda values: tuple(map(_extra, values)),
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
