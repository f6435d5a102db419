"""What follows a JPEG's picture: further pictures, a gain map, a motion clip."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from rbtr_cli.media.metadata import TRAILER
from rbtr_cli.media.pictures.directories import LONG, UNDEFINED, DirectoryReader
from rbtr_cli.media.pictures.jpeg.segments import APP2, GAIN_MAP, MPF, Segment
from rbtr_cli.media.pictures.previews.signatures import picture_spans

UNKNOWN = TRAILER.name

_GAIN_MAP = re.compile(rb"urn:iso:std:iso:ts:21496|hdr-gain-map|HDRGainMap|hdrgainmap")
_CLIP = re.compile(rb"ftyp(mp4|iso|qt)")
_PICTURE_COUNT, _PICTURE_LIST = 0xB001, 0xB002
_ENTRY_BYTES = 16
_LARGE_THUMBNAIL = 1  # The class of a picture, in the second byte of its attributes.


def trailer_names(trailer: bytes, labels: list[Segment], end: int) -> list[str]:
    """What follows the picture, which ends at `end`, in a user's words."""
    pictures = max(0, sum(1 for label in labels if label.holds(APP2, MPF) for _ in _entries(label)) - 1)
    gain_map = bool(_GAIN_MAP.search(trailer))
    names = [GAIN_MAP] * gain_map + ["the further pictures"] * (bool(trailer) and pictures > gain_map)
    names += ["the motion clip"] * bool(_CLIP.search(trailer))
    rest = b"".join(trailer[gap] for gap in gaps(spans(trailer, labels, end), len(trailer)))
    return names + [UNKNOWN] * bool(rest.strip(b"\0\xff\r\n"))


def spans(trailer: bytes, labels: list[Segment], end: int) -> list[slice]:
    """Where in the trailer the listed pictures, the gain map and the motion clip lie."""
    stops = dict(sorted(picture_spans(trailer)))
    known = {start: stop for start, stop in stops.items() if _CLIP.match(trailer, start + 4)}
    known |= dict([span for span in stops.items() if _GAIN_MAP.search(trailer, *span)][:1])
    for index in (label for label in labels if label.holds(APP2, MPF)):
        for order, position in _entries(index):
            size, offset = struct.unpack_from(order + "II", index.content, position + 4)
            if (start := index.start + len(MPF) + offset - end) >= 0:
                known[start] = stops.get(start, start + size)
    return [slice(*span) for span in sorted(known.items())]


def gaps(known: list[slice], length: int) -> Iterator[slice]:
    position = 0
    for span in [*known, slice(length, length)]:
        if span.start > position:
            yield slice(position, span.start)
        position = max(position, span.stop)


def reindexed(index: Segment, start: int, growth: int) -> Segment:
    """The list of pictures, once it has moved to `start` and the first picture is `growth` bytes longer."""
    content = bytearray(index.content)
    for order, position in _entries(index):
        size, offset = struct.unpack_from(order + "II", content, position + 4)
        moved = (size, offset + growth - (start - index.start)) if offset else (size + growth, 0)
        struct.pack_into(order + "II", content, position + 4, *(number % 2**32 for number in moved))
    return index._replace(content=bytes(content))


def without_listed_previews(labels: list[Segment], data: bytes, end: int) -> tuple[list[Segment], bytes]:
    """The labels and the trailer, without the pictures that the list of pictures calls thumbnails."""
    index = next((label for label in labels if label.holds(APP2, MPF)), None)
    if index is None:
        return labels, data[end:]
    trailer, entries, kept = bytearray(data[end:]), list(_entries(index)), []
    for order, position in entries:
        attributes, size, offset = struct.unpack_from(order + "III", index.content, position)
        start = index.start + len(MPF) + offset - end
        if attributes >> 16 & 0xFF == _LARGE_THUMBNAIL and start >= 0:
            trailer[start : start + size] = bytes(len(trailer[start : start + size]))
        else:  # Its last four bytes number the entries that depend on it, which are the thumbnails.
            kept.append(index.content[position : position + _ENTRY_BYTES - 4] + bytes(4))
    if len(kept) == len(entries):
        return labels, data[end:]
    shorter = [_listing(index, kept)] if len(kept) > 1 else []
    labels = [new for label in labels for new in (shorter if label is index else [label])]
    return labels, bytes(trailer) if trailer.strip(b"\0\xff") else b""


def _listing(index: Segment, entries: list[bytes]) -> Segment:
    """The list with fewer entries, in the room that it had."""
    old = list(_entries(index))
    (order, start), content = old[0], index.content

    def counts(count: int) -> tuple[bytes, bytes]:
        return (
            struct.pack(order + "HHII", _PICTURE_COUNT, LONG, 1, count),
            struct.pack(order + "HHI", _PICTURE_LIST, UNDEFINED, count * _ENTRY_BYTES),
        )

    for before, after in zip(counts(len(old)), counts(len(entries)), strict=True):
        content = content.replace(before, after, 1)
    listed = b"".join(entries).ljust(len(old) * _ENTRY_BYTES, b"\0")
    return index._replace(content=content[:start] + listed + content[start + len(listed) :])


def _entries(index: Segment) -> Iterator[tuple[str, int]]:
    """The byte order of each picture's entry in a multi-picture index, and where it stands."""
    with suppress(KeyError, ValueError):
        reader = DirectoryReader(io.BytesIO(index.content[len(MPF) :]))
        for tag in reader.tags(reader.first):
            for number in range(len(tag.data) // _ENTRY_BYTES) if tag.code == _PICTURE_LIST else ():
                yield reader.dialect.order, len(MPF) + tag.position + number * _ENTRY_BYTES
