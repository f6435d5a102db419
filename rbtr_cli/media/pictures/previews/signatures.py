"""Where files of known picture formats lie inside other bytes."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from rbtr_cli.media.pictures.contents import gif_palette_bytes
from rbtr_cli.media.pictures.directories import TYPES, DirectoryReader, Tag

Span = tuple[int, int]

_JPEG_START = rb"\xd8\xff(?:[\xdb\xc4][\0-\2].[\0-\x13]|[\xc0-\xc2]\0.[\x08\x0c]|[\xe0-\xef\xfe]..[ -~]{3})"
_JPEG_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
_PLACES = ((513, 514), (273, 279), (324, 325))  # The offsets and lengths of a JPEG, strips and tiles.
_SUB_PAGES = 330
_MOST_DIRECTORIES = 64


def picture_spans(data: bytes) -> Iterator[Span]:
    """A picture that does not say where it ends takes all that follows."""
    for signature, find_end in _FORMATS:
        position = 0
        while found := signature.search(data, position):
            # JPEG is found by its second byte, since Minolta's and Sony's previews spoil the first.
            start = max(0, found.start() - (find_end is _jpeg_end))
            position = min(max(find_end(data, start), found.end()), len(data))
            yield start, position
    for found in islice(re.finditer(rb"II[*+]\0|MM\0[*+]", data), _MOST_DIRECTORIES):
        yield from tiff_spans(data, found.start())


def tiff_spans(data: bytes, base: int = 0) -> list[Span]:
    """The samples of every page of the TIFF structure at `base`. Its tags are no picture."""
    spans: list[Span] = []
    with suppress(KeyError, ValueError):
        reader = DirectoryReader(io.BytesIO(data[base:]))
        directories = [reader.first]
        for offset in directories:
            with suppress(ValueError):
                tags = {tag.code: _numbers(tag) for tag in reader.tags(offset)}
                for starts, lengths in _PLACES:
                    places = zip(tags.get(starts, ()), tags.get(lengths, ()), strict=False)
                    spans += [(base + start, base + start + length) for start, length in places if start >= 8]
                linked = {*tags.get(_SUB_PAGES, ()), reader.following(offset)} - {0, *directories}
                directories += sorted(linked)[: _MOST_DIRECTORIES - len(directories)]
    return [(start, min(stop, len(data))) for start, stop in spans if start < len(data)]


def _numbers(tag: Tag) -> list[int]:
    return np.frombuffer(tag.data, f"<u{TYPES[tag.type][0]}").tolist()


def _jpeg_end(data: bytes, start: int) -> int:
    position, in_scan = start + 2, False
    while found := (_JPEG_MARKER.search if in_scan else _JPEG_MARKER.match)(data, position):
        if found[0] == b"\xff\xd9":
            return found.end()
        in_scan = found[0] == b"\xff\xda"
        position = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
    last = data.rfind(b"\xff\xd9", start)
    return len(data) if last < 0 else last + 2


def _marked_end(marker: bytes) -> Callable[[bytes, int], int]:
    return lambda data, start: len(data) if (last := data.find(marker, start)) < 0 else last + len(marker)


def _gif_end(data: bytes, start: int) -> int:
    with suppress(IndexError):
        position = start + 13 + gif_palette_bytes(data[start + 10])
        while (kind := data[position]) in b"!,":
            position += 2 if kind == ord("!") else 11 + gif_palette_bytes(data[position + 9])
            while data[position]:
                position += 1 + data[position]
            position += 1
        if kind == ord(";"):
            return position + 1
    return len(data)


def _pnm_end(data: bytes, start: int) -> int:
    magic, width, height, top = header = data[start : start + 32].split()[:4]
    size = int(width) * int(height) * (3 if magic == b"P6" else 1) * (1 + (top != b"255"))
    return start + sum(map(len, header)) + len(header) + size


def _boxes_end(data: bytes, start: int) -> int:
    while re.fullmatch(rb"[\0-\x08]...[\w ]{4}", data[start : start + 8], re.DOTALL):
        size = int.from_bytes(data[start : start + 4])
        start += size if size >= 8 else len(data)
    return start


def _stated_end(offset: int, more: int) -> Callable[[bytes, int], int]:
    return lambda data, start: (
        start + more + int.from_bytes(data[start + offset : start + offset + 4], "little")
    )


def _bitmap_end(data: bytes, start: int) -> int:
    """Windows stores a BMP without its first header, as on the clipboard."""
    width, height, bits = struct.unpack_from("<4xii2xH", data, start)
    return start + 40 + 1024 * (bits == 8) + (width * bits + 31) // 32 * 4 * abs(height)


def _no_end(data: bytes, _start: int) -> int:
    return len(data)


_FORMATS = [
    (re.compile(signature, re.DOTALL), find_end)
    for signature, find_end in {
        _JPEG_START: _jpeg_end,
        rb"\x89PNG\r\n\x1a\n": _marked_end(b"IEND\xae\x42\x60\x82"),
        rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0": _stated_end(2, 0),
        rb"RIFF....WEBP": _stated_end(4, 8),
        rb"\0\0\0(?:\x0c(?:jP  |JXL )\r\n|.ftyp(?:avi[fs]|hei[cxms]|m[is]f1|mp4|iso|qt))": _boxes_end,
        rb"GIF8[79]a(?=.{0,6}[\0-\x08])": _gif_end,
        rb"\xff\x4f\xff\x51\0": _marked_end(b"\xff\xd9"),  # A bare JPEG 2000 codestream.
        rb"P[56]\s\d{1,5}\s\d{1,5}\s(?:255|65535)\s": _pnm_end,
        rb"8BPS\0[\1\2]\0{6}": _no_end,
        rb"v/1\x01\x02": _no_end,
        rb"qoif\0\0..\0\0..[\3\4]": _marked_end(bytes(7) + b"\1"),
        rb"\x28\0\0\0..\0\0..(?:\0\0|\xff\xff)\x01\0[\x08\x18\x20]\0{5}": _bitmap_end,
    }.items()
]
