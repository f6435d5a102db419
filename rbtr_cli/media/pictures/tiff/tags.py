"""What a TIFF's tags say beside the pixels: from tags to metadata, and back."""

import io
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from tifffile import TIFF

from rbtr_cli.media.metadata import CREDENTIALS, GEOREFERENCING, Extra, Metadata
from rbtr_cli.media.pictures.directories import (
    ASCII,
    BYTE,
    RATIONAL,
    SHORT,
    TYPES,
    UNDEFINED,
    Dialect,
    DirectoryWriter,
    Tag,
    maker_note,
)
from rbtr_cli.media.pictures.exif import ORIENTATION, PREFIX, exif_tags, orientation_of, turned
from rbtr_cli.media.pictures.orientation import Orientation
from rbtr_cli.media.pictures.previews.blanking import SMALLEST
from rbtr_cli.media.pictures.previews.blocks import cleared
from rbtr_cli.media.settings import Warn

SUBFILE, WIDTH, HEIGHT, BITS, COMPRESSION, PHOTOMETRIC, DESCRIPTION = 254, 256, 257, 258, 259, 262, 270
STRIP_OFFSETS, SAMPLES, STRIP_ROWS, STRIP_SIZES, PLANAR, PREDICTOR = 273, 277, 278, 279, 284, 317
COLOUR_MAP, TILE_WIDTH, TILE_HEIGHT, TILE_OFFSETS, TILE_SIZES = 320, 322, 323, 324, 325
SUB_PAGES, EXTRA_SAMPLES, SAMPLE_FORMAT, NODATA, C2PA = 330, 338, 339, 42113, 52545
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 50844)

# How the samples are laid out and compressed, which a new file decides for itself.
STORAGE = {
    *(
        WIDTH,
        HEIGHT,
        BITS,
        COMPRESSION,
        266,
        STRIP_OFFSETS,
        SAMPLES,
        STRIP_ROWS,
        STRIP_SIZES,
        PLANAR,
        288,
        289,
    ),
    *(292, 293, PREDICTOR, TILE_WIDTH, TILE_HEIGHT, TILE_OFFSETS, TILE_SIZES, SUB_PAGES, SAMPLE_FORMAT, 347),
    *(*range(512, 522), 529, 530, 531, 532, 32997, 32998, 50674),
}
_MEANING = {SUBFILE, 255, PHOTOMETRIC, 263, ORIENTATION, 297, COLOUR_MAP, 332, EXTRA_SAMPLES}
_RESOLUTION = (282, 283, 296)
_SOFTWARE, _XMP, _IPTC, _PHOTOSHOP, _ICC, _GDAL = 305, 700, 33723, 34377, 34675, 42112
_IMAGEJ = (50838, 50839)
_EXIF = {271, 272, 306, 315, 33432, 34665, 34853}
_NAMES = {
    **dict.fromkeys(GEO_TAGS, GEOREFERENCING),
    **dict.fromkeys(_RESOLUTION, "the pixel size"),
    **dict.fromkeys(_IMAGEJ, "ImageJ's labels and overlays"),
    DESCRIPTION: "the description",
    _XMP: "the XMP data",
    _IPTC: "the IPTC data",
    _GDAL: "the GDAL metadata",
    _PHOTOSHOP: "the Photoshop resources",
    _SOFTWARE: "",  # It names the program that wrote the file, so another format loses nothing true.
}
_STALE = {
    **dict.fromkeys((400, 33471, 33560, *range(33628, 33632), 34412), "the instrument's own records"),
    **dict.fromkeys(range(50706, 50742), "the DNG tags"),
    **dict.fromkeys((*range(50778, 50835), *range(50931, 51126), *range(52525, 52556)), "the DNG tags"),
    C2PA: CREDENTIALS.name,
    20507: "the thumbnail",
    37724: "the Photoshop layers",
}


def still_true(tags: list[Tag]) -> dict[int, Tag]:
    """The tags that a page keeps once it is upright and stored anew."""
    kept = {tag.code: tag for tag in tags if tag.code not in STORAGE and not _stale(tag)}
    orientation = orientation_of(kept)
    kept |= {tag.code: tag for tag in turned(kept, orientation)}
    edits = {
        _XMP: lambda data: orientation.applied(Metadata(xmp=data)).xmp,
        _GDAL: lambda data: re.sub(rb'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>', b"", data),
        DESCRIPTION: lambda data: data.replace(b', "truncated": true', b""),
    }
    for code, edit in edits.items():
        if code in kept:
            kept[code] = kept[code].edited(partial(_edited_text, edit))
    return kept


def _edited_text(edit: Callable[[bytes], Any], tag: Tag) -> bytes:
    return edit(tag.data) if TYPES[tag.type][0] == 1 else tag.data


def without_previews(tags: Iterable[Tag], dialect: Dialect, warn: Warn, within: str = "") -> list[Tag]:
    """The tags without the pictures in them. `within` names the directory, if it is not a page."""

    def clear(tag: Tag) -> bytes:
        size = math.prod(TYPES[tag.type])
        if tag.code in STORAGE | _MEANING | {_ICC} or len(tag.data) < SMALLEST:
            return tag.data
        name, moves = within or _name(tag.code) or "a tag", size == 1 or tag.code == _IPTC
        data = cleared(dialect.swapped(tag.data, tag.type), name, warn, in_place=bool(within) or not moves)
        return dialect.swapped(data + bytes(-len(data) % size), tag.type)

    return [
        tag._replace(children=tuple(without_previews(tag.children, dialect, warn, "the EXIF data")))
        if tag.children
        else tag.edited(clear)
        for tag in tags
    ]


def without_shape(description: Tag) -> Tag | None:
    """The descriptions other than tifffile's note of the array's shape."""
    others = [tag for tag in (description, *description.repeats) if not tag.data.startswith(b'{"shape":')]
    return others[0]._replace(repeats=tuple(others[1:])) if others else None


def read_tags(tags: list[Tag], dialect: Dialect, *, describes_pages: bool) -> Metadata:
    """`describes_pages` says that the description is of the file's pages, and is false of any others."""
    kept = still_true(tags)
    dpi = _dpi(kept)
    extras = [Extra(name) for tag in tags if tag.code not in STORAGE and (name := _stale(tag))]
    understood = _MEANING | _EXIF | {_XMP, _IPTC, _ICC, NODATA}
    if dpi or all(np.ptp(_pair(kept[code])) == 0 for code in _RESOLUTION[:2] if code in kept):
        understood |= set(_RESOLUTION)
    for code, tag in kept.items():
        repeats = {other.data for other in tag.repeats} - {tag.data}
        if any(code != DESCRIPTION or not _says_only_shape(data) for data in repeats):
            extras.append(Extra(f"the repeats of {_name(code) or 'the TIFF tag Software'}", "pages"))
        if code in understood or (code == DESCRIPTION and _says_only_shape(tag.data)):
            continue
        if code in _IMAGEJ or (code == DESCRIPTION and describes_pages):
            extras.append(Extra(_name(code), "pages"))
        else:
            extras.append(Extra(_name(code), "tiff-tags", f"{code}:{tag.type}", tag.data))
    return Metadata(
        icc=kept[_ICC].data if _ICC in kept else None,
        xmp=kept[_XMP].data.rstrip(b"\0") if _XMP in kept else None,
        # Photoshop calls these bytes 32-bit numbers, which they are not.
        iptc=dialect.swapped(kept[_IPTC].data, kept[_IPTC].type) if _IPTC in kept else None,
        exif=_exif([tag for code, tag in kept.items() if code in _EXIF], dialect),
        dpi=dpi,
        nodata=_number(kept[NODATA].data) if NODATA in kept else None,
        extras=tuple(extras),
    )


def tags_for(metadata: Metadata) -> dict[int, Tag]:
    """The inverse of `read_tags`."""
    carried = [*exif_tags(metadata.exif)[1], *_extra_tags(metadata)]
    tags = {tag.code: tag for tag in carried if tag.code not in STORAGE | _MEANING}
    nodata = None if metadata.nodata is None else f"{metadata.nodata}\0".encode()
    stated = [(_ICC, UNDEFINED, metadata.icc), (_XMP, BYTE, metadata.xmp), (_IPTC, UNDEFINED, metadata.iptc)]
    tags |= {code: Tag(code, kind, data) for code, kind, data in [*stated, (NODATA, ASCII, nodata)] if data}
    if metadata.dpi or metadata.pixel_aspect or _RESOLUTION[0] not in tags:
        for code, dots in zip(_RESOLUTION, metadata.dpi or (1, metadata.pixel_aspect or 1), strict=False):
            ratio = Fraction(dots).limit_denominator(2**31 // int(dots + 1) or 1)
            tags[code] = Tag.of(code, RATIONAL, *ratio.as_integer_ratio())
        tags[_RESOLUTION[2]] = Tag.of(_RESOLUTION[2], SHORT, 2 if metadata.dpi else 1)
    return tags


def orientation_in(tags: list[Tag]) -> Orientation:
    return orientation_of({tag.code: tag for tag in tags})


def _extra_tags(metadata: Metadata) -> Iterator[Tag]:
    for extra in metadata.extras:
        if extra.kind == "tiff-tags":
            code, kind = map(int, extra.key.split(":"))
            if code < 2**16 and kind in TYPES and len(extra.data) % (TYPES[kind][0] * TYPES[kind][1]) == 0:
                yield Tag(code, kind, extra.data)


def _name(code: int) -> str:
    return _NAMES[code] if code in _NAMES else f"the TIFF tag {TIFF.TAGS.get(code, str(code))}"


def _stale(tag: Tag) -> str | None:
    """The name of a tag that points into the old file, or holds for its old samples only."""
    if tag.code in GEO_TAGS:
        return None
    is_pointer = tag.type in (13, 18) and not tag.children
    return _STALE.get(tag.code, _name(tag.code) if is_pointer else None)


def _says_only_shape(description: bytes) -> bool:
    """tifffile notes an array's shape in every file that it writes."""
    with suppress(ValueError, TypeError, RecursionError):
        return set(json.loads(description.rstrip(b"\0"))) == {"shape"}
    return not description.strip(b"\0 ")


def _pair(tag: Tag) -> np.ndarray:
    return (
        np.frombuffer(tag.data[:8], "<u4") if tag.type == RATIONAL and tag.data else np.array([tag.number, 1])
    )


def _dpi(tags: dict[int, Tag]) -> tuple[float, float] | None:
    unit = tags[_RESOLUTION[2]].number if _RESOLUTION[2] in tags else 2
    ratios = [_pair(tags[code]) for code in _RESOLUTION[:2] if code in tags]
    dots = [float(count / per) * 2.54 ** (unit - 2) for count, per in ratios if per and unit in (2, 3)]
    return (dots[0], dots[-1]) if dots and all(0 < value < 1e8 for value in dots) else None


def _number(text: bytes) -> float | None:
    """Integers stay integers, as a float cannot hold the widest."""
    for convert in (int, float):
        with suppress(ValueError):
            return convert(text.strip(b"\0 ").replace(b",", b"."))
    return None


def _exif(tags: list[Tag], dialect: Dialect) -> bytes | None:
    if not tags:
        return None
    block = io.BytesIO()
    DirectoryWriter(block, Dialect(dialect.order), maker_note(tags)).add_page(tags)
    return PREFIX + block.getvalue()
