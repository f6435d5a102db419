"""A JPEG file as its segments, and whatever follows the picture. Free of NumPy, for planning a batch."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

START, END = b"\xff\xd8", b"\xff\xd9"
APP0, APP1, APP2, APP11, APP13, APP14, COMMENT, SCAN = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEE, 0xFE, 0xDA
JFIF, ICC, MPF, ADOBE = b"JFIF\0", b"ICC_PROFILE\0", b"MPF\0", b"Adobe"
XMP, PHOTOSHOP = b"http://ns.adobe.com/xap/1.0/\0", b"Photoshop 3.0\0"
EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
UNDERSTOOD = ((APP0, JFIF), (APP1, XMP), (APP2, ICC), (APP2, MPF), (APP13, PHOTOSHOP), (APP14, ADOBE))
LONGEST = 65533
GAIN_MAP = "the gain map"

_NAMES = {
    (COMMENT, b""): "the comment",
    (APP0, b"JFXX\0"): "the thumbnail",
    (APP1, EXTENDED_XMP): "the extended XMP data",
    (APP2, b"FPXR\0"): "the FlashPix data",
    (APP2, b"urn:iso:std:iso:ts:21496"): GAIN_MAP,
}
_MARKER = re.compile(rb"\xff([^\x00\x01\xd0-\xd8\xff])")
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


class Segment(NamedTuple):
    """`start` is where the content begins in the file."""

    marker: int
    content: bytes
    start: int = 0

    def holds(self, marker: int, prefix: bytes) -> bool:
        return self.marker == marker and self.content.startswith(prefix)

    @property
    def name(self) -> str:
        """What a warning calls it."""
        known = (name for kind, name in _NAMES.items() if self.holds(*kind))
        return next(known, f"the APP{self.marker - APP0} segment")

    def packed(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.content) + 2) + self.content


class Structure(NamedTuple):
    """labels are the application segments and comments. coding is the rest, as spans of the file.

    end is where the picture ends, or None if the file does so first.
    """

    labels: list[Segment]
    coding: list[slice]
    frame: Segment
    end: int | None

    @property
    def precision(self) -> int:
        return self.frame.content[0]

    @property
    def shape(self) -> tuple[int, int, int]:
        return struct.unpack_from(">HHB", self.frame.content, 1)

    @property
    def credentials(self) -> list[Segment]:
        """C2PA's box may run through many segments, which share their first four bytes."""
        boxes = [label for label in self.labels if label.holds(APP11, b"JP")]
        series = {label.content[:4] for label in boxes if b"jumdc2pa" in label.content[:40]}
        return [label for label in boxes if label.content[:4] in series]

    def find(self, marker: int, prefix: bytes) -> list[bytes]:
        """The contents of the segments of one kind, without their prefix."""
        return [label.content[len(prefix) :] for label in self.labels if label.holds(marker, prefix)]


def parse(data: bytes) -> Structure:
    labels, coding, frame, end = [], [], None, None
    found = _MARKER.search(data)
    while found:
        if found[0] == END:
            end = found.end()
            break
        marker, start = found[1][0], found.end() + 2
        stop = max(start, found.end() + int.from_bytes(data[found.end() : start]))
        segment, following = Segment(marker, data[start:stop], start), _MARKER.search(data, stop)
        if APP0 <= marker <= 0xEF or marker == COMMENT:
            labels.append(segment)
        else:
            scan_end = following.start() if following else len(data)
            coding.append(slice(found.start(), scan_end if marker == SCAN else stop))
        if marker in _FRAME_MARKERS and frame is None and len(segment.content) >= 6:
            frame = segment
        found = following
    if frame is None:
        raise ValueError("it ends before its picture starts")
    return Structure(labels, coding, frame, end)


def has_all_scans(data: bytes, structure: Structure) -> bool:
    """Whether each component has a scan that ends its last coefficient: a progressive file has many."""
    finished = set()
    for span in structure.coding:
        head = data[span.start : span.start + 16]
        if head[1] == SCAN and len(head) > 4 and len(head) >= (end := 5 + 2 * head[4]) + 3:
            finished |= set(head[5:end:2] if head[end + 1] == 63 and not head[end + 2] & 15 else b"")
    return len(finished) >= structure.shape[2]


def suffix_from_header(path: Path, _kind: str) -> str:
    with path.open("rb") as stream:
        stream.seek(2)
        while (head := stream.read(4))[0] == 0xFF and head[1] not in _FRAME_MARKERS:
            stream.seek(max(0, int.from_bytes(head[2:]) - 2), 1)
        return ".tif" if stream.read(6)[5] == 4 else ".png"
