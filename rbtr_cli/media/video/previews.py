"""Pictures beside the frames, which may show what is removed from those. No output takes them."""

import base64
import re

_MARKS = re.compile(
    rb"\xff\xd8\xff[\xc0-\xfe]|\x89PNG\r\n|GIF8[79]a|RIFF....(WEBP|AVI )|\0\0\0\x0c(jP  |JXL )|"
    rb"ftyp(avif|hei[cx]|mif1|isom|mp4|qt  )|\A(II\*\0|MM\0\*|BM....\0\0\0\0|\x1a\x45\xdf\xa3)",
    re.DOTALL,
)
_FONTS = (b"\0\1\0\0", b"OTTO", b"true", b"ttcf", b"wOFF", b"wOF2")  # Their glyphs may be PNG.
_PICTURE_TAGS = re.compile(r"metadata_block_picture|coverart|wm/picture", re.IGNORECASE)
_LINE_BREAKS = re.compile(rb"&#x?\w+;|\\n|[\r\n]")
_BASE64 = re.compile(rb"[A-Za-z0-9+/]{64,}")


def is_picture_tag(key: str, value: str) -> bool:
    return bool(_PICTURE_TAGS.match(key)) or _holds_picture(value.encode(errors="surrogateescape"))


def is_picture_file(mime_type: str, data: bytes) -> bool:
    return mime_type.lower().startswith(("image/", "video/")) or (
        not data.startswith(_FONTS) and _holds_picture(data)
    )


def may_hide_picture(data: bytes) -> bool:
    """Whether a file is neither a font nor text. An archive or a PDF compresses its pictures out of sight."""
    return not data.startswith(_FONTS) and (b"\0" in data or data.startswith(b"%PDF"))


def _holds_picture(data: bytes) -> bool:
    """As it is, or in Base64 as XMP and Vorbis comments have it."""
    runs = _BASE64.findall(_LINE_BREAKS.sub(b"", data))
    return bool(_MARKS.search(data)) or any(
        _MARKS.search(base64.b64decode(run[: len(run) // 4 * 4])) for run in runs
    )
