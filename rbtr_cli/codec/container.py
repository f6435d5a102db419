"""The .rbtr container: a signature, then checksummed chunks. docs/rbtr-format.md describes it."""

import io
import math
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from typing import BinaryIO

from rbtr_cli.codec.refusals import damaged, other_version
from rbtr_cli.errors import RbtrError

MAGIC = b"\x89RBTR"
# The later version adds what the visual tuning needs, and is written for that alone.
EVEN_VERSION, VISUAL_VERSION = 1, 2
MAX_GROUP_FRAMES = 16
MAX_GROUP_PIXELS = 1 << 25
MAX_ATTACHMENT_BYTES = 1 << 26
MAX_ATTACHMENTS = 1024
TILE_UNIT = 64
_SIGNATURE_SIZE = len(MAGIC) + 1


def padded(side: int) -> int:
    """Pictures are coded with sides that are multiples of 8."""
    return -(-side // 8) * 8


def longest_group(height: int, width: int) -> int:
    return max(1, min(MAX_GROUP_FRAMES, MAX_GROUP_PIXELS // (padded(height) * padded(width))))


@dataclass(frozen=True)
class Header:
    """The fields in their stored order. `axes` is the number of axes of the array that was compressed."""

    width: int
    height: int
    frames: int
    colours: int
    alpha: int
    sample_bytes: int
    axes: int
    group_frames: int
    tile_columns: int
    tile_rows: int

    @property
    def channels(self) -> int:
        return self.colours + self.alpha

    @property
    def peak(self) -> int:
        return 256**self.sample_bytes - 1

    @property
    def dtype(self) -> str:
        return f"uint{8 * self.sample_bytes}"

    @property
    def shape(self) -> tuple[int, ...]:
        full = (self.frames, self.height, self.width, self.channels)
        return {2: full[1:3], 3: full[1:], 4: full}[self.axes]

    @property
    def groups(self) -> int:
        return -(-self.frames // self.group_frames)

    @property
    def group_samples(self) -> int:
        return self.group_frames * padded(self.height) * padded(self.width) * self.channels

    def frames_of(self, group: int) -> range:
        return range(group * self.group_frames, min((group + 1) * self.group_frames, self.frames))

    @property
    def tile_count(self) -> int:
        return -(-self.height // (self.tile_rows * TILE_UNIT)) * -(
            -self.width // (self.tile_columns * TILE_UNIT)
        )

    def tiles(self) -> list[tuple[slice, slice]]:
        """The rows and columns of each tile of the padded picture, in reading order."""

        def spans(side: int, step: int) -> list[slice]:
            return [slice(start, min(start + step, padded(side))) for start in range(0, side, step)]

        columns = spans(self.width, self.tile_columns * TILE_UNIT)
        return [(rows, span) for rows in spans(self.height, self.tile_rows * TILE_UNIT) for span in columns]

    def is_valid(self) -> bool:
        return (
            min(self.width, self.height, self.frames, self.group_frames, self.tile_columns, self.tile_rows)
            >= 1
            and self.colours in (1, 3, 4)
            and self.alpha in (0, 1)
            and self.sample_bytes in (1, 2)
            and self.axes in (2, 3, 4)
            and math.prod(self.shape) == self.frames * self.height * self.width * self.channels
            and self.group_frames <= longest_group(self.height, self.width)
            and max(self.tile_columns, self.tile_rows) <= 16
        )


def pack_header(header: Header, attachments: Mapping[str, bytes]) -> bytes:
    """The payload of the first chunk."""
    fields = b"".join(map(_varint, astuple(header)))
    if not attachments:
        return fields
    listed = join_strings(
        piece for name in sorted(attachments) for piece in (name.encode(), attachments[name])
    )
    if len(listed) >= MAX_ATTACHMENT_BYTES or len(attachments) > MAX_ATTACHMENTS:
        raise RbtrError(
            f"its metadata is {len(listed):,} bytes in {len(attachments):,} attachments; "
            f"keep it under {MAX_ATTACHMENT_BYTES:,} bytes in at most {MAX_ATTACHMENTS:,}"
        )
    return fields + zlib.compress(listed, 9, wbits=-15)


def unpack_header(payload: bytes) -> tuple[Header, dict[str, bytes]]:
    stream = io.BytesIO(payload)
    header = Header(*(_read_varint(stream) for _ in Header.__dataclass_fields__))
    if not header.is_valid():
        raise damaged("its header is not valid")
    if not (deflated := stream.read()):
        return header, {}
    try:
        inflater = zlib.decompressobj(wbits=-15)
        listed = inflater.decompress(deflated, MAX_ATTACHMENT_BYTES)
        if not inflater.eof or inflater.unused_data:
            raise ValueError
        pieces = split_strings(listed, most=2 * MAX_ATTACHMENTS)
        return header, {name.decode(): value for name, value in zip(pieces[::2], pieces[1::2], strict=True)}
    except (zlib.error, ValueError):
        raise damaged("its attachments are not valid") from None


def join_strings(strings: Iterable[bytes]) -> bytes:
    return b"".join(_varint(len(string)) + string for string in strings)


def split_strings(data: bytes, most: int) -> list[bytes]:
    stream = io.BytesIO(data)
    strings: list[bytes] = []
    while stream.tell() < len(data):
        length = _read_varint(stream)
        if length > len(data) - stream.tell() or len(strings) == most:
            raise damaged("a chunk does not fit what it holds")
        strings.append(stream.read(length))
    return strings


def chunk_size(payload: bytes) -> int:
    return len(_varint(len(payload))) + len(payload) + 4


class ChunkWriter:
    """Each checksum runs on from the one before, so chunks cannot be swapped or dropped unnoticed."""

    def __init__(self, stream: BinaryIO, version: int) -> None:
        signature = MAGIC + bytes([version])
        self._stream, self._checksum, self.size = stream, zlib.crc32(signature), len(signature)
        stream.write(signature)

    def write(self, payload: bytes) -> None:
        framed = join_strings([payload])
        self._checksum = zlib.crc32(framed, self._checksum)
        self._stream.write(framed + self._checksum.to_bytes(4, "little"))
        self.size += chunk_size(payload)


class ChunkReader:
    """Verifies a whole seekable file when it is opened, so that damage is found before any decoding."""

    def __init__(self, stream: BinaryIO) -> None:
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        signature = stream.read(_SIGNATURE_SIZE)
        self.version = _version(signature)
        self._stream = stream
        self._places: list[tuple[int, int]] = []
        checksum = zlib.crc32(signature)
        while stream.tell() < size or not self._places:
            length = _read_varint(stream)
            if length + 4 > size - stream.tell():
                raise damaged("it ends too soon")
            self._places.append((stream.tell(), length))
            checksum = zlib.crc32(stream.read(length), zlib.crc32(_varint(length), checksum))
            if stream.read(4) != checksum.to_bytes(4, "little"):
                raise damaged("a checksum does not match")

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> bytes:
        start, length = self._places[index]
        self._stream.seek(start)
        return self._stream.read(length)


def _version(signature: bytes) -> int:
    if not signature or not signature.startswith(MAGIC[: len(signature)]):
        raise RbtrError("it is not an .rbtr file; give one that `rbtr compress` wrote")
    if len(signature) < _SIGNATURE_SIZE:
        raise damaged("it ends too soon")
    if signature[-1] not in (EVEN_VERSION, VISUAL_VERSION):
        raise other_version(signature[-1], VISUAL_VERSION)
    return signature[-1]


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _read_varint(stream: BinaryIO) -> int:
    number = 0
    for shift in range(0, 42, 7):
        if not (byte := stream.read(1)):
            raise damaged("it ends too soon")
        number |= (byte[0] & 127) << shift
        if byte[0] < 128:
            if shift and not byte[0]:
                break
            return number
    raise damaged("a number is not valid")
