"""The directories of tags that TIFF and EXIF are made of, read and written without interpreting them.

tifffile writes no EXIF and Pillow rewrites the values that it carries, so neither can keep a file's tags.
"""

import struct
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO, NamedTuple, Self

import numpy as np

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, LONG8 = 1, 2, 3, 4, 5, 7, 16
MAKER_NOTE = 37500
# For each type: the bytes in a number, and the numbers in a value.
TYPES = {
    **dict.fromkeys((1, 2, 6, 7, 129), (1, 1)),
    **dict.fromkeys((3, 8), (2, 1)),
    **dict.fromkeys((4, 9, 11, 13), (4, 1)),
    **dict.fromkeys((5, 10), (4, 2)),
    **dict.fromkeys((12, 16, 17, 18), (8, 1)),
}
_NESTING = (34665, 34853, 40965)  # EXIF, GPS and interoperability.
_FURTHEST_NOTE = 60_000


class Tag(NamedTuple):
    """data is little-endian, and stood at `position`. A tag that points to a directory has `children`.

    repeats: later tags of the same code in its directory. tifffile, for one, writes two descriptions.
    """

    code: int
    type: int
    data: bytes
    position: int = 0
    children: tuple["Tag", ...] | None = None
    repeats: tuple["Tag", ...] = ()

    @classmethod
    def of(cls, code: int, kind: int, *numbers: int) -> Self:
        return cls(code, kind, np.array(numbers, f"<u{TYPES[kind][0]}").tobytes())

    def edited(self, edit: Callable[["Tag"], bytes]) -> Self:
        """With new data, in its repeats too."""
        return self._replace(data=edit(self), repeats=tuple(tag.edited(edit) for tag in self.repeats))

    @property
    def number(self) -> int:
        return int.from_bytes(self.data[: TYPES[self.type][0]], "little")


class Dialect(NamedTuple):
    """The byte order, and whether offsets have 64 bits."""

    order: str = "<"
    big: bool = False

    @property
    def offset(self) -> struct.Struct:
        return struct.Struct(self.order + "IQ"[self.big])

    @property
    def length(self) -> struct.Struct:
        return struct.Struct(self.order + "HQ"[self.big])

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    def swapped(self, data: bytes, kind: int) -> bytes:
        """From this byte order to little-endian, or back."""
        return data if self.order == "<" else np.frombuffer(data, f"u{TYPES[kind][0]}").byteswap().tobytes()


class DirectoryReader:
    """`damaged` becomes true once a tag has been passed over because it cannot be read."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._size, self.damaged = stream, stream.seek(0, 2), False
        head = self._read(0, 4)
        self.dialect = Dialect({b"II": "<", b"MM": ">"}[head[:2]], b"+" in head)
        self.first = self._number(self.dialect.offset, self.dialect.offset.size)

    def tags(self, offset: int, nesting: tuple[int, ...] = _NESTING) -> list[Tag]:
        dialect = self.dialect
        tags: dict[int, Tag] = {}
        for position in range(offset + dialect.length.size, self.link(offset), dialect.entry.size):
            code, kind, count, value = dialect.entry.unpack(self._read(position, dialect.entry.size))
            try:
                size = count * TYPES[kind][0] * TYPES[kind][1]
                inline = position + dialect.entry.size - len(value)
                start = inline if size <= len(value) else dialect.offset.unpack(value)[0]
                tag = Tag(code, kind, dialect.swapped(self._read(start, size), kind), start)
                if code in nesting and tag.number:
                    inner = tuple(other for other in nesting if other != code)
                    tag = tag._replace(children=tuple(self.tags(tag.number, inner)))
                if tag.children or code not in _NESTING:
                    first = tags.get(code)
                    tags[code] = first._replace(repeats=(*first.repeats, tag)) if first else tag
            except (KeyError, ValueError):
                self.damaged = True
        return list(tags.values())

    def link(self, offset: int) -> int:
        """Where the directory at `offset` says which one follows it."""
        count = self._number(self.dialect.length, offset)
        return offset + self.dialect.length.size + count * self.dialect.entry.size

    def following(self, offset: int) -> int:
        return self._number(self.dialect.offset, self.link(offset))

    def _number(self, layout: struct.Struct, position: int) -> int:
        return layout.unpack(self._read(position, layout.size))[0]

    def _read(self, position: int, size: int) -> bytes:
        if position + size > self._size:
            raise ValueError("its tags are cut short")
        self._stream.seek(position)
        return self._stream.read(size)


class DirectoryWriter:
    """Starts a file. A maker note holds offsets of its own, so `note` is put back where it stood."""

    def __init__(self, stream: BinaryIO, dialect: Dialect, note: Tag | None = None) -> None:
        self._stream, self.dialect, self._link = stream, dialect, dialect.offset.size
        version = (43, 8, 0) if dialect.big else (42,)
        stream.write(b"II" if dialect.order == "<" else b"MM")
        stream.write(struct.pack(f"{dialect.order}{len(version)}H", *version) + dialect.offset.pack(0))
        self._note = note if note and can_stay(note) else None
        if self._note:
            stream.write(bytes(self._note.position - stream.tell()) + self._note.data)

    def append(self, data: bytes) -> int:
        """Write at the end, on an even offset, which is returned."""
        end = self._stream.seek(0, 2)
        self._stream.writelines([bytes(end % 2), data])
        return end + end % 2

    def add_page(self, tags: Iterable[Tag]) -> None:
        start = self._directory(tags)
        link, self._link = self._link, self._stream.tell() - self.dialect.offset.size
        self._stream.seek(link)
        self._stream.write(self.dialect.offset.pack(start))

    def _directory(self, tags: Iterable[Tag]) -> int:
        dialect, entries = self.dialect, []
        for tag in sorted((each for tag in tags for each in (tag, *tag.repeats)), key=lambda tag: tag.code):
            if tag.children:
                tag = Tag.of(tag.code, LONG8 if dialect.big else LONG, self._directory(tag.children))
            value = dialect.swapped(tag.data, tag.type)
            if len(value) > dialect.offset.size:
                value = dialect.offset.pack(tag.position if tag == self._note else self.append(value))
            count = len(tag.data) // (TYPES[tag.type][0] * TYPES[tag.type][1])
            entries.append(dialect.entry.pack(tag.code, tag.type, count, value))
        return self.append(dialect.length.pack(len(entries)) + b"".join(entries) + dialect.offset.pack(0))


def walk(tags: Iterable[Tag]) -> Iterator[Tag]:
    """The tags, and those of the directories that they point to."""
    for tag in tags:
        yield tag
        yield from walk(tag.children or ())


def maker_note(tags: Iterable[Tag]) -> Tag | None:
    return next((tag for tag in walk(tags) if tag.code == MAKER_NOTE and len(tag.data) > 8), None)


def can_stay(note: Tag) -> bool:
    """Whether a new file, or a JPEG's one segment of EXIF, has room for the note at its old offset."""
    return 16 <= note.position <= _FURTHEST_NOTE and TYPES[note.type][0] == 1
