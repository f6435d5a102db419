"""A PNG file as a list of chunks. Free of NumPy, for planning a batch."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER = struct.Struct(">IIBBBBB")  # Width, height, depth, colour type, compression, filter, interlace.
FRAME_CONTROL = struct.Struct(">5I2H2B")  # Number, width, height, left, top, delay, its unit, dispose, blend.
XMP_KEYWORD = b"XML:com.adobe.xmp\0"
INCHES_IN_METRE = 1 / 0.0254


class Chunk(NamedTuple):
    """`start` is where the content begins in the file."""

    kind: str
    start: int
    length: int

    def read(self, stream: BinaryIO) -> bytes:
        stream.seek(self.start)
        return stream.read(self.length)


def list_chunks(stream: BinaryIO) -> Iterator[Chunk]:
    """Those that are whole, up to and with IEND."""
    size, position = stream.seek(0, 2), len(SIGNATURE)
    while position + 12 <= size:
        stream.seek(position)
        length, kind = struct.unpack(">I4s", stream.read(8))
        if position + 12 + length > size or not kind.isalpha():
            return
        yield Chunk(kind.decode(), position + 8, length)
        if kind == b"IEND":
            return
        position += 12 + length


def packed(kind: str, content: bytes) -> bytes:
    name = kind.encode()
    return b"".join(
        [len(content).to_bytes(4), name, content, zlib.crc32(content, zlib.crc32(name)).to_bytes(4)]
    )


def suffix_from_header(path: Path, _kind: str) -> str:
    with path.open("rb") as stream:
        for chunk in list_chunks(stream):
            if chunk.kind == "acTL":
                return ".mkv" if int.from_bytes(chunk.read(stream)[:4]) > 1 else ".png"
            if chunk.kind == "IDAT":
                break
    return ".png"
