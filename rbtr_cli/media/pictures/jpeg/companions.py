"""What travels with a JPEG's picture: further pictures, a motion clip, and Photoshop's resources."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from rbtr_cli.media.pictures.directories import DirectoryReader
from rbtr_cli.media.pictures.jpeg.segments import APP2, MPF, Segment, Structure

IPTC = 0x0404
GAIN_MAP = "the gain map"

_PREVIEWS = (0x0409, 0x040C)
_GAIN_MAP = re.compile(rb"urn:iso:std:iso:ts:21496|hdr-gain-map|HDRGainMap|hdrgainmap")
_PICTURE_LIST = 0xB002


def trailer_names(data: bytes, structure: Structure) -> list[str]:
    """What follows the picture, in a user's words."""
    trailer = data[structure.end or len(data) :]
    pictures = max(0, sum(1 for index in structure.find(APP2, MPF) for _ in _entries(index)) - 1)
    gain_map = bool(_GAIN_MAP.search(trailer))
    names = [GAIN_MAP] * gain_map + ["the further pictures"] * (bool(trailer) and pictures > gain_map)
    names += ["the motion clip"] * bool(re.search(rb"ftyp(mp4|iso|qt)", trailer))
    return names or ["the data after the picture"] * bool(trailer.strip(b"\0\xff\r\n"))


def reindexed(index: Segment, start: int, growth: int) -> Segment:
    """The list of pictures, once it has moved to `start` and the first picture is `growth` bytes longer."""
    content = bytearray(index.content)
    for layout, position in _entries(index.content[len(MPF) :]):
        size, offset = layout.unpack_from(content, len(MPF) + position)
        moved = (size, offset + growth - (start - index.start)) if offset else (size + growth, 0)
        layout.pack_into(content, len(MPF) + position, *(number % 2**32 for number in moved))
    return index._replace(content=bytes(content))


def resources(block: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Photoshop's resources, each as its number, its content and all its bytes."""
    position = 0
    while block.startswith(b"8BIM", position) and position + 12 <= len(block):
        start = position + 6 + (block[position + 6] + 2 & ~1) + 4
        length = int.from_bytes(block[start - 4 : start])
        stop = start + length + length % 2
        yield (
            int.from_bytes(block[position + 4 : position + 6]),
            block[start : start + length],
            block[position:stop],
        )
        position = stop


def without_previews(block: bytes) -> bytes:
    for number, _, whole in resources(block):
        if number in _PREVIEWS:
            block = block.replace(whole, b"", 1)
    return block


def iptc_resource(iptc: bytes) -> bytes:
    return b"8BIM" + struct.pack(">HHI", IPTC, 0, len(iptc)) + iptc + bytes(len(iptc) % 2)


def _entries(index: bytes) -> Iterator[tuple[struct.Struct, int]]:
    """Where each picture's size and offset stand in a multi-picture index, and how."""
    with suppress(KeyError, ValueError):
        reader = DirectoryReader(io.BytesIO(index))
        for tag in reader.tags(reader.first):
            for start in range(0, len(tag.data) - 15, 16) if tag.code == _PICTURE_LIST else ():
                yield struct.Struct(reader.dialect.order + "II"), tag.position + start + 4
