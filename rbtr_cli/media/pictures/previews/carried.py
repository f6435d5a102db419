"""Take the pictures out of the metadata that travels from one format to another."""

import re
import zlib
from dataclasses import replace

from rbtr_cli.media.metadata import Extra, Metadata
from rbtr_cli.media.pictures.directories import TYPES
from rbtr_cli.media.pictures.exif import PREFIX
from rbtr_cli.media.pictures.png.ancillary import inflated
from rbtr_cli.media.pictures.previews.blanking import holds_picture
from rbtr_cli.media.pictures.previews.blocks import XMP_COMPANIONS, cleared, still_shown, without_properties
from rbtr_cli.media.settings import Warn

# What stands before the text in each of PNG's text chunks. The group is there if the text is deflated.
_TEXT_HEADS = {
    "tEXt": rb"[^\0]*\0",
    "zTXt": rb"[^\0]*\0(\0)",
    "iTXt": rb"[^\0]*\0(?:\0|(\x01)).[^\0]*\0[^\0]*\0",
}
_RAW_PROFILE = re.compile(rb"(\s*\S[^\n]*\n) *\d+\n((?:\s*+[\da-fA-F]{2})++)\s*")  # As ImageMagick has it.


def without_previews(metadata: Metadata, warn: Warn) -> Metadata:
    if metadata.icc and holds_picture(metadata.icc):
        warn(still_shown("a picture in the ICC profile"))
    exif, xmp, iptc = metadata.exif, metadata.xmp, metadata.iptc
    return replace(
        metadata,
        exif=exif and cleared(PREFIX + exif.removeprefix(PREFIX), "the EXIF data", warn),
        xmp=xmp and cleared(without_properties(xmp, XMP_COMPANIONS), "the XMP data", warn),
        iptc=iptc and cleared(iptc, "the IPTC data", warn),
        extras=tuple(extra._replace(data=_extra_data(extra, warn)) for extra in metadata.extras),
    )


def _extra_data(extra: Extra, warn: Warn) -> bytes:
    name = extra.name or "a tag"
    if extra.kind == "tiff-tags" and TYPES.get(int(extra.key.partition(":")[2]), (1,))[0] > 1:
        return cleared(extra.data, name, warn, in_place=True)
    head = re.match(_TEXT_HEADS[extra.key], extra.data, re.DOTALL) if extra.key in _TEXT_HEADS else None
    if not head:
        return cleared(extra.data, name, warn)
    text, is_deflated = extra.data[head.end() :], bool(head.lastindex)
    try:
        text = inflated(text) if is_deflated else text
    except (ValueError, zlib.error):
        return cleared(extra.data, name, warn)
    is_profile = head[0].startswith(b"Raw profile type")
    kept = _profile(text, name, warn) if is_profile else cleared(text, name, warn)
    return extra.data if kept == text else head[0] + (zlib.compress(kept) if is_deflated else kept)


def _profile(text: bytes, name: str, warn: Warn) -> bytes:
    if not (found := _RAW_PROFILE.fullmatch(text)):
        return cleared(text, name, warn)
    block = bytes.fromhex(found[2].decode())
    kept = cleared(block, name, warn)
    return text if kept == block else b"%b%8d\n%b\n" % (found[1], len(kept), kept.hex("\n", -36).encode())
