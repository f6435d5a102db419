"""Photoshop's image resources, which JPEG and TIFF carry."""

import struct
from collections.abc import Iterator

IPTC = 0x0404


def resources(block: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Each as its number, its content and all its bytes."""
    position = 0
    while block.startswith(b"8BIM", position) and position + 12 <= len(block):
        start = position + _head_length(block[position + 6]) + 4
        length = int.from_bytes(block[start - 4 : start])
        stop = start + length + length % 2
        yield (
            int.from_bytes(block[position + 4 : position + 6]),
            block[start : start + length],
            block[position:stop],
        )
        position = stop


def with_content(resource: bytes, content: bytes) -> bytes:
    """A resource of the same number and name."""
    head = resource[: _head_length(resource[6])]
    return head + len(content).to_bytes(4) + content + bytes(len(content) % 2)


def iptc_resource(iptc: bytes) -> bytes:
    return with_content(b"8BIM" + struct.pack(">HH", IPTC, 0), iptc)


def _head_length(name_length: int) -> int:
    return 6 + (name_length + 2 & ~1)
