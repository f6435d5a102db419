"""EXIF, changed in place: a maker note holds offsets that are only right while nothing moves."""

import io
from bisect import bisect_right
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from rbtr_cli.media.pictures.directories import MAKER_NOTE, Dialect, DirectoryReader, Tag, walk
from rbtr_cli.media.pictures.orientation import Orientation
from rbtr_cli.media.pictures.previews.blanking import blanked
from rbtr_cli.media.pictures.previews.signatures import tiff_spans

PREFIX = b"Exif\0\0"
ORIENTATION = 274
PREVIEW_NOTE = "its thumbnail or overviews are left out, as they would show the picture as it was"

_ACROSS_AND_DOWN = ((282, 283), (40962, 40963))  # The resolution and the size.
_BARE_PICTURES = (20507, 37724)  # The thumbnail of Windows, and the layers of Photoshop.


@dataclass(frozen=True)
class Exif:
    """`data` starts with PREFIX, and has no thumbnail."""

    data: bytes | None = None
    orientation: Orientation = field(default_factory=Orientation)
    notes: tuple[str, ...] = ()


def parse_exif(data: bytes | None, *, upright: bool = True) -> Exif:
    """If `upright`, the data is made to describe the pixels once they are turned."""
    if not data:
        return Exif()
    block = bytearray(data.removeprefix(PREFIX))
    try:
        reader = DirectoryReader(io.BytesIO(block))
        tags = {tag.code: tag for tag in walk(reader.tags(reader.first))}
    except (KeyError, ValueError):  # Cameras write all manner of broken EXIF, and the pixels are still good.
        return Exif(notes=("its EXIF data is damaged and is left out",))
    orientation = orientation_of(tags)
    if upright:
        for tag in turned(tags, orientation):
            value = reader.dialect.swapped(tag.data, tag.type)
            for place in (tag, *tags[tag.code].repeats):
                if len(place.data) == len(value):
                    block[place.position : place.position + len(value)] = value
    notes = (PREVIEW_NOTE,) * _erase_pictures(block, reader)
    return Exif(PREFIX + block if tags else None, orientation, notes)


def exif_tags(data: bytes | None) -> tuple[Dialect, list[Tag]]:
    with suppress(KeyError, ValueError):
        reader = DirectoryReader(io.BytesIO((data or b"").removeprefix(PREFIX)))
        return reader.dialect, reader.tags(reader.first)
    return Dialect(), []


def orientation_of(tags: dict[int, Tag]) -> Orientation:
    code = tags[ORIENTATION].number if ORIENTATION in tags else 1
    return Orientation(code if code in range(1, 9) else 1)


def turned(tags: dict[int, Tag], orientation: Orientation) -> list[Tag]:
    """The tags that change when the pixels are turned upright, with their new values."""
    changed = []
    if orientation.code > 1:
        changed.append(tags[ORIENTATION]._replace(data=Tag.of(ORIENTATION, tags[ORIENTATION].type, 1).data))
    for codes in _ACROSS_AND_DOWN if orientation.code > 4 else ():
        across, down = map(tags.get, codes)
        if across and down and len(across.data) == len(down.data):
            changed += [across._replace(data=down.data), down._replace(data=across.data)]
    return [tag._replace(repeats=()) for tag in changed]


def _erase_pictures(block: bytearray, reader: DirectoryReader) -> bool:
    """Unlink the later directories, and blank every picture. True if there was one."""
    old, link = bytes(block), reader.link(reader.first)
    tags = [each for tag in walk(reader.tags(reader.first)) for each in (tag, *tag.repeats)]
    directories = [reader.first, *(tag.number for tag in tags if tag.children)]
    # A picture, whatever it says of its own length, ends where the next value or directory starts.
    starts = sorted({len(block), *directories, *(tag.position for tag in tags)})
    spans = [_span(tag) for tag in tags if tag.code in _BARE_PICTURES]
    # EXIF that was copied from a TIFF may keep offsets of strips, which now point at its own tags.
    in_use = [(directory, reader.link(directory) + reader.dialect.offset.size) for directory in directories]
    in_use += [_span(tag) for tag in tags if tag.code != MAKER_NOTE]
    for start, stop in tiff_spans(old):
        if not any(first <= start < last for first, last in in_use):
            spans.append((start, min(stop, starts[bisect_right(starts, start)])))
    for start, stop in spans:
        block[start:stop] = bytes(stop - start)
    for start, stop in pairwise([8, *starts]):
        block[start:stop] = blanked(bytes(block[start:stop]))
    found = block != old
    if link + reader.dialect.offset.size <= len(block):
        reader.dialect.offset.pack_into(block, link, 0)
    if found and (last := [start for start, stop in spans if stop == len(block)]):
        del block[max(min(last), *(stop for _, stop in [*in_use, *map(_span, tags)])) :]
    return found


def _span(tag: Tag) -> tuple[int, int]:
    return tag.position, tag.position + len(tag.data)
