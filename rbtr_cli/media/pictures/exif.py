"""EXIF, changed in place: a maker note holds offsets that are only right while nothing moves."""

import io
from contextlib import suppress
from dataclasses import dataclass, field

from rbtr_cli.media.pictures.directories import Dialect, DirectoryReader, Tag, walk
from rbtr_cli.media.pictures.orientation import Orientation

PREFIX = b"Exif\0\0"
ORIENTATION = 274
PREVIEW_NOTE = "its thumbnail or overviews are left out, as they would show the picture as it was"

_ACROSS_AND_DOWN = ((282, 283), (40962, 40963))  # The resolution and the size.
_THUMBNAILS = ((513, 514), (273, 279))  # The offset and length, of a JPEG or of a strip.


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
            block[tag.position : tag.position + len(value)] = value
    notes = (PREVIEW_NOTE,) * _erase_thumbnail(block, reader)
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
    return changed


def _erase_thumbnail(block: bytearray, reader: DirectoryReader) -> bool:
    """Unlink the second directory, and blank the picture that it points to. True if there was one."""
    found = False
    with suppress(ValueError):
        if second := reader.following(reader.first):
            link, size = reader.link(reader.first), reader.dialect.offset.size
            block[link : link + size] = bytes(size)
            numbers = {tag.code: tag.number for tag in reader.tags(second)}
            for offset, length in _THUMBNAILS:
                start = numbers.get(offset, 0)
                stop = min(start + numbers.get(length, 0), len(block))
                if link < start < stop:
                    block[start:stop], found = bytes(stop - start if stop < len(block) else 0), True
    return found
