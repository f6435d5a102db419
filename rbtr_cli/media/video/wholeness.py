"""Whether a file ends before its own structure says. FFmpeg takes such an end for the real one."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_MATROSKA_PARTS = (0x18538067, 0x1F43B675, 0xA0, 0xA3)  # Segment, Cluster, BlockGroup, SimpleBlock
_LONGEST_OGG_PAGE = 65307
_LONGEST_PACK = 2**17
_REAL_MEDIA_SLACK = 18  # FFmpeg counts the header of the data twice.


def is_cut_short(path: Path, format_name: str, frame_bytes: int) -> bool:
    """`frame_bytes` is the size of one raw frame, which Y4M and DV do not state."""
    checks: dict[str, Callable[[BinaryIO, int], bool]] = {
        "mov": _box_overruns,
        "matroska": _element_overruns,
        "avi": _chunk_overruns,
        "asf": _asf_is_short,
        "ogg": _page_overruns,
        "mxf": _triplet_overruns,
        "flv": _tag_overruns,
        "rm": _object_overruns,
        "dv": lambda _stream, size: size % max(frame_bytes, 1) > 0,
        "yuv4mpegpipe": lambda stream, size: _frame_overruns(stream, size, frame_bytes),
    }
    with path.open("rb") as stream:
        return format_name in checks and checks[format_name](stream, path.stat().st_size)


def ends_inside_a_pack(path: Path) -> bool:
    """For a program stream, whose packs each hold a header and then packets that state their lengths."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - _LONGEST_PACK, 0))
        _, found, pack = stream.read().rpartition(b"\0\0\1\xba")
    if not found or len(pack) < 10:
        return bool(found)
    at = 10 + pack[9] % 8 if pack[0] >> 6 == 1 else 8  # MPEG-2 has a longer header, and stuffing.
    while pack[at : at + 3] == b"\0\0\1" and pack[at + 3 : at + 4] != b"\xb9":  # That is the end code.
        at += 6 + int.from_bytes(pack[at + 4 : at + 6])
    return at > len(pack)


def ends_inside_a_packet(path: Path) -> bool:
    """For a transport stream, which states no length. Its packets are 188 bytes, some with 16 more."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 204, 0))
        tail = stream.read()
    return 0x47 not in tail[-188:][:1] + tail[:1]


def _box_overruns(stream: BinaryIO, size: int) -> bool:
    while len(head := stream.read(16)) >= 8:
        length = int.from_bytes(head[:4])
        length = int.from_bytes(head[8:]) if length == 1 else length
        if length < 8:
            break
        if (end := stream.tell() - len(head) + length) > size:
            return head[4:8] in (b"mdat", b"moov", b"moof")  # Phones append data that is no box.
        stream.seek(end)
    return False


def _element_overruns(stream: BinaryIO, size: int) -> bool:
    """A live recording states no length for its outer elements, so those are entered."""
    while first := stream.read(1):
        identifier = int.from_bytes(first + stream.read(8 - first[0].bit_length()))
        if not (first := stream.read(1)) or not first[0]:
            break
        width = 9 - first[0].bit_length()
        unknown = 2 ** (7 * width) - 1
        length = int.from_bytes(first + stream.read(width - 1)) & unknown
        if length != unknown:
            if stream.tell() + length > size:
                return identifier in _MATROSKA_PARTS
            stream.seek(length, 1)
    return False


def _chunk_overruns(stream: BinaryIO, size: int) -> bool:
    while (head := stream.read(8))[:4] == b"RIFF":
        length = int.from_bytes(head[4:], "little")
        if length != 2**32 - 1 and stream.tell() + length > size:  # That length is written to a pipe.
            return True
        stream.seek(length + length % 2, 1)
    return False


def _object_overruns(stream: BinaryIO, size: int) -> bool:
    while (head := stream.read(8))[:4] in (b".RMF", b"PROP", b"CONT", b"MDPR", b"DATA"):
        end = stream.seek(max(int.from_bytes(head[4:]) - 8, 0), 1)
        if end > size + _REAL_MEDIA_SLACK:
            return True
    return False


def _asf_is_short(stream: BinaryIO, size: int) -> bool:
    properties = stream.read(2**16).partition(_ASF_FILE_PROPERTIES)[2]
    is_broadcast = int.from_bytes(properties[72:73]) & 1
    return not is_broadcast and int.from_bytes(properties[24:32], "little") > size


def _page_overruns(stream: BinaryIO, size: int) -> bool:
    stream.seek(max(size - _LONGEST_OGG_PAGE, 0))
    tail = stream.read()
    for page in re.finditer(rb"OggS\0.{21}(.)", tail, re.DOTALL):
        body = page.end() + page[1][0]
        if body + sum(tail[page.end() : body]) >= len(tail):
            return body + sum(tail[page.end() : body]) > len(tail)
    return False


def _triplet_overruns(stream: BinaryIO, size: int) -> bool:
    while len(head := stream.read(17)) == 17 and head.startswith(b"\x06\x0e\x2b\x34"):
        length = head[16] if head[16] < 128 else int.from_bytes(stream.read(head[16] - 128))
        if stream.tell() + length > size:
            return True
        stream.seek(length, 1)
    return False


def _tag_overruns(stream: BinaryIO, size: int) -> bool:
    stream.seek(13)
    while len(head := stream.read(11)) == 11 and head[0] in (8, 9, 18):  # Audio, video, script
        if stream.seek(int.from_bytes(head[1:4]) + 4, 1) > size + 4:
            return True
    return False


def _frame_overruns(stream: BinaryIO, size: int, frame_bytes: int) -> bool:
    stream.readline(1024)
    while stream.readline(1024):
        if stream.seek(frame_bytes, 1) > size:
            return True
    return False
