"""What GIF, WebP, BMP, AVIF and HEIC files hold that their decoders do not report."""

import re
import struct
from collections.abc import Iterator
from fractions import Fraction

from rbtr_cli.media.metadata import CREDENTIALS, TRAILER, Extra, Metadata, colour_tags

_WEBP_UNDERSTOOD = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ")
_GIF_NAMES = {b"XMP Data": "the XMP data", b"ICCRGBG1": "the ICC profile", b"C2PA_GIF": CREDENTIALS.name}
_C2PA_BOX = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
_HEIF_NAMES = {
    rb"(?i)gainmap|infe.{8}tmap": "the gain map",
    rb"auxC.{4}(?!urn:mpeg:mpegB:cicp:systems:auxiliary:alpha|urn:mpeg:hevc:2015:auxid:1|[^\0]*gainmap)": (
        "the depth map or other auxiliary pictures"
    ),
    rb"clli|mdcv": "the HDR mastering data",
    rb"thmb": "the thumbnail",
    rb"infe.{8}uri ": "the maker's own data",
}
NCLX = re.compile(rb"colrnclx\0(.)\0(.)", re.DOTALL)


def gif_contents(data: bytes) -> Metadata:
    extras, position = [], 13 + gif_palette_bytes(data[10])
    while (kind := data[position : position + 2])[:1] in (b"!", b","):
        position += 2 if kind[:1] == b"!" else 11 + gif_palette_bytes(data[position + 9])
        pieces = []
        while position < len(data) and (length := data[position]):
            if kind[:1] == b"!":
                pieces.append(data[position + 1 : position + 1 + length])
            position += 1 + length
        position, content = position + 1, b"".join(pieces)
        if kind == b"!\xfe":
            extras.append(Extra("the comment", "comment", "", content))
        elif kind in (b"!\xff", b"!\x01") and not content.startswith((b"NETSCAPE", b"ANIMEXTS")):
            extras.append(Extra(_GIF_NAMES.get(content[:8], "a GIF extension")))
    return Metadata(extras=tuple(extras), pixel_aspect=Fraction(data[12] + 15, 64) if data[12] else None)


def webp_contents(data: bytes) -> Metadata:
    extras, position, end = [], 12, 8 + int.from_bytes(data[4:8], "little")
    while position + 8 <= min(end, len(data)):
        kind, length = struct.unpack_from("<4sI", data, position)
        if kind not in _WEBP_UNDERSTOOD:
            extras.append(CREDENTIALS if kind == b"C2PA" else Extra(f"the {printable(kind)} chunk"))
        position += 8 + length + length % 2
    return Metadata(extras=(*extras, *[TRAILER] * (len(data) > end + 1)))


def bmp_contents(data: bytes) -> Metadata:
    if data[14] != 124 or data[70:74] != b"DEBM":
        return Metadata()
    start, length = struct.unpack_from("<II", data, 126)
    return Metadata(icc=data[14 + start : 14 + start + length])


def heif_contents(data: bytes) -> Metadata:
    """AVIF and HEIC. Their items and properties are all declared in one box."""
    boxes = dict(list_boxes(data))
    meta = bytes(boxes.get(b"meta", b""))
    extras = [Extra(name) for pattern, name in _HEIF_NAMES.items() if re.search(pattern, meta, re.DOTALL)]
    extras += [CREDENTIALS for box in list_boxes(data) if is_credentials(*box)]
    extras += [Extra("the motion clip")] * (b"mpvd" in boxes)
    extras += [Extra("the audio")] * bool(re.search(rb"hdlr\0{8}soun", boxes.get(b"moov", b"")))
    # BT.709's or unstated primaries, with a curve like sRGB's, are what every viewer assumes anyway.
    if (tags := NCLX.search(meta)) and not (tags[1] in b"\1\2" and tags[2] in b"\1\2\6\x0d"):
        extras.append(colour_tags(tags[1] + tags[2] + b"\0\1"))
    found = re.search(rb"\0\0\0\x10pasp(.{8})", meta, re.DOTALL)
    across, down = struct.unpack(">II", found[1]) if found else (0, 0)
    return Metadata(extras=tuple(extras), pixel_aspect=Fraction(across, down) if across and down else None)


def list_boxes(data: bytes | memoryview) -> Iterator[tuple[bytes, memoryview]]:
    view = memoryview(data)
    while len(view) >= 8:
        size, kind = struct.unpack_from(">I4s", view)
        start, size = (16, int.from_bytes(view[8:16])) if size == 1 else (8, size or len(view))
        yield kind, view[start:size]
        view = view[max(size, start) :]


def is_credentials(kind: bytes, content: bytes | memoryview) -> bool:
    """Whether a box is C2PA's."""
    return (kind, content[:16]) == (b"uuid", _C2PA_BOX) or (kind, content[4:12]) == (b"jumb", b"jumdc2pa")


def gif_palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


def printable(kind: bytes) -> str:
    return re.sub(rb"[^!-~]", b"", kind).decode()
