"""Take the pictures out of one block of metadata: XMP, IPTC, Photoshop's resources, EXIF or any other."""

import re

from rbtr_cli.media.pictures.exif import PREFIX, parse_exif
from rbtr_cli.media.pictures.photoshop import resources, with_content
from rbtr_cli.media.pictures.previews.bare_pixels import resembles_pixels
from rbtr_cli.media.pictures.previews.blanking import blanked, holds_picture
from rbtr_cli.media.settings import Warn

_PHOTOSHOP_THUMBNAILS = (1033, 1036)
_IPTC_PREVIEWS = ((2, 125), (2, 200), (2, 201), (2, 202), (8, 10))  # With a drawn caption, and the object.
_XMP = re.compile(rb"<(?:\?xpacket|x:x[ma]pmeta|rdf:RDF)")
_XMP_THUMBNAILS = re.compile(rb"<([\w.-]+:Thumbnails)(?:\s[^<>]*?)?(?:/>|>.*?</\1\s*>)", re.DOTALL)
_XMP_ELEMENT = re.compile(rb"<([\w.:-]++)(?:\s[^<>]*+)?(?<!/)>([^<]*+)</\1\s*>")
_XMP_ATTRIBUTE = re.compile(rb"""\s([\w.:-]++)\s*=\s*("[^"<]*+"|'[^'<]*+')""")
_XMP_PICTURES = (b"xmpGImg:image", b"xapGImg:image", b"GImage:Data", b"GDepth:Data", b"GDepth:Confidence")
_XMP_CREDENTIALS = rb"dcterms:provenance"
# What lies elsewhere in the source's file: a gain map, a motion clip, more XMP.
XMP_COMPANIONS = (
    rb"G?Container:Directory|hdrgm:\w+|G?Camera:(?:MotionPhoto|MicroVideo)\w*|xmpNote:HasExtendedXMP"
)


def left_out(name: str) -> str:
    return f"a thumbnail or other picture in {name} is left out, as it may show the picture as it was"


def still_shown(name: str) -> str:
    return (
        f"what is filled in the picture is not filled in {name}, which the output keeps; "
        "that may still show what was removed"
    )


def cleared(block: bytes, name: str, warn: Warn, *, in_place: bool = False) -> bytes:
    """`name` is what the warnings call the block. `in_place` moves nothing, for one that holds offsets."""
    if not in_place and _XMP.search(block) and not block.startswith((PREFIX, b"8BIM", b"\x1c")):
        block, linked = without_properties(block, _XMP_CREDENTIALS), block
        if block != linked:
            warn("the output leaves out the link to the content credentials")
    result = blanked(block) if in_place else without_pictures(block)
    if result != block:
        warn(left_out(name))
    if resembles_pixels(result):
        warn(f"{name} may hold bare pixels, which may still show what was removed; strip it to be sure")
    return result


def without_pictures(block: bytes) -> bytes:
    """The content tells the kind of block, since each kind turns up inside the others."""
    if block.startswith(PREFIX):
        return parse_exif(block, upright=False).data or blanked(block)
    if block.startswith(b"8BIM"):
        return _photoshop(block)
    if block.startswith(b"\x1c"):
        return _iptc(block)
    is_xmp = _XMP.search(block) and b"\0" not in block.rstrip(b"\0")
    return blanked(without_xmp_pictures(block) if is_xmp else block)


def without_xmp_pictures(xmp: bytes) -> bytes:
    """Edited as text, so that all else stays byte for byte."""

    def kept(found: re.Match[bytes]) -> bytes:
        return b"" if found[1] in _XMP_PICTURES or holds_picture(found[2]) else found[0]

    return _XMP_ATTRIBUTE.sub(kept, _XMP_ELEMENT.sub(kept, _XMP_THUMBNAILS.sub(b"", xmp)))


def without_properties(xmp: bytes, names: bytes) -> bytes:
    """`names` is a pattern. XMP may spell a property as an attribute or as an element."""
    attribute = rb"""\s(?:%b)\s*=\s*(?:"[^"]*"|'[^']*')""" % names
    element = rb"<(%b)(?:\s[^<>]*?)?(?:/>|>.*?</\1\s*>)" % names
    return re.sub(attribute + b"|" + element, b"", xmp, flags=re.DOTALL)


def _photoshop(block: bytes) -> bytes:
    parts, position = [], 0
    for number, content, whole in resources(block):
        position += len(whole)
        if number not in _PHOTOSHOP_THUMBNAILS:
            kept = blanked(content) if content.startswith(b"8BIM") else without_pictures(content)
            parts.append(whole if kept == content else with_content(whole, kept))
    return b"".join([*parts, blanked(block[position:])])


def _iptc(block: bytes) -> bytes:
    parts, position = [], 0
    while block.startswith(b"\x1c", position) and position + 5 <= len(block):
        start, length = position + 5, int.from_bytes(block[position + 3 : position + 5])
        if length & 0x8000:  # It counts the bytes of the true length.
            start += length & 0x7FFF
            length = int.from_bytes(block[position + 5 : start])
        if tuple(block[position + 1 : position + 3]) not in _IPTC_PREVIEWS:
            parts += [block[position:start], blanked(block[start : start + length])]
        position = start + length
    return b"".join([*parts, blanked(block[position:])])
