"""What a PNG holds beside its pixels: from chunks to metadata, and back."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from rbtr_cli.media.metadata import CREDENTIALS, Extra, Metadata, colour_tags
from rbtr_cli.media.pictures.exif import PREFIX
from rbtr_cli.media.pictures.png.chunks import INCHES_IN_METRE, XMP_KEYWORD

_NAMES = {
    **dict.fromkeys(("tEXt", "zTXt", "iTXt"), "the PNG text"),
    **dict.fromkeys(("mDCV", "cLLI", "mDCv", "cLLi"), "the HDR mastering data"),
    **dict.fromkeys(("oFFs", "pCAL", "sCAL"), "the calibration"),
    "gAMA": "the gamma",
    "cHRM": "the chromaticities",
    "sRGB": "the sRGB tag",
    "sBIT": "the significant bits",
    "bKGD": "the background colour",
    "tIME": "the time of its last change",
    "sPLT": "the suggested palette",
    "sTER": "the stereo layout",
}
_TIED_TO_COLOUR_TYPE = ("sBIT", "bKGD")
_LARGEST_INFLATED = 1 << 27
_RESOLUTION = struct.Struct(">IIB")


def read_ancillary(chunks: list[tuple[str, bytes]], *, same_layout: bool) -> Metadata:
    """`same_layout` says that the picture will be written in its own colour type and depth."""
    fields: dict[str, Any] = {}
    extras = []
    for kind, content in chunks:
        try:
            if understood := _fields(kind, content):
                fields |= understood
                continue
        except (ValueError, IndexError, struct.error, zlib.error):
            extras.append(Extra(f"the damaged {kind} chunk"))
            continue
        # By PNG's rules, an unknown chunk that ends in a capital depends on the pixels.
        stays_true = kind in _NAMES or (kind[0] + kind[3]).islower()
        if kind == "cICP":
            extras.append(colour_tags(content))
        elif kind == "caBX":
            extras.append(CREDENTIALS)
        elif stays_true and (same_layout or kind not in _TIED_TO_COLOUR_TYPE):
            extras.append(Extra(_NAMES.get(kind, f"the {kind} chunk"), "chunks", kind, content))
        else:
            extras.append(Extra(_NAMES.get(kind, f"the {kind} chunk")))
    return Metadata(**fields, extras=tuple(extras))


def ancillary_chunks(metadata: Metadata) -> Iterator[tuple[str, bytes]]:
    if metadata.icc:
        yield "iCCP", b"ICC Profile\0\0" + zlib.compress(metadata.icc)
    with suppress(struct.error):  # No printer has a resolution that 32 bits cannot hold.
        if metadata.dpi:
            yield "pHYs", _RESOLUTION.pack(*(round(dots * INCHES_IN_METRE) for dots in metadata.dpi), 1)
        elif aspect := metadata.pixel_aspect:
            yield "pHYs", _RESOLUTION.pack(aspect.denominator, aspect.numerator, 0)
    if metadata.exif:
        yield "eXIf", metadata.exif.removeprefix(PREFIX)
    if metadata.xmp:
        yield "iTXt", XMP_KEYWORD + bytes(4) + metadata.xmp
    yield from ((extra.key, extra.data) for extra in metadata.extras)


def _fields(kind: str, content: bytes) -> dict[str, Any]:
    """The chunk as fields of Metadata, if other formats have a place for it too."""
    if kind == "iCCP":
        return {"icc": inflated(content[content.index(0) + 2 :])}
    if kind == "eXIf":
        return {"exif": content}
    if kind == "pHYs":
        across, down, in_metres = _RESOLUTION.unpack(content)
        if in_metres:
            return {"dpi": (across / INCHES_IN_METRE, down / INCHES_IN_METRE)}
        return {"pixel_aspect": Fraction(down, across) if across and down else None}
    if kind == "iTXt" and content.startswith(XMP_KEYWORD):
        _language, _keyword, text = content[len(XMP_KEYWORD) + 2 :].split(b"\0", 2)
        return {"xmp": inflated(text) if content[len(XMP_KEYWORD)] else text}
    if kind in ("tEXt", "zTXt") and content.startswith(b"Raw profile type exif\0"):  # As ImageMagick has it.
        text = content.partition(b"\0")[2]
        _name, _length, digits = (inflated(text[1:]) if kind == "zTXt" else text).split(None, 2)
        return {"exif": bytes.fromhex(digits.decode())}
    return {}


def inflated(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    content = inflater.decompress(data, _LARGEST_INFLATED)
    if not inflater.eof:
        raise ValueError("the stream does not end")
    return content
