"""Pictures beside the frames, which may show what is removed from those. No output takes them."""

import re

from rbtr_cli.media.pictures.previews.blanking import holds_picture

_FONTS = (b"\0\1\0\0", b"OTTO", b"true", b"ttcf", b"wOFF", b"wOF2")  # Their glyphs may be PNG.
_PICTURE_TAGS = re.compile(r"metadata_block_picture|coverart|wm/picture", re.IGNORECASE)


def is_picture_tag(key: str, value: str) -> bool:
    return bool(_PICTURE_TAGS.match(key)) or holds_picture(value.encode(errors="surrogateescape"))


def is_picture_file(mime_type: str, data: bytes) -> bool:
    return mime_type.lower().startswith(("image/", "video/")) or (
        not data.startswith(_FONTS) and holds_picture(data)
    )


def may_hide_picture(data: bytes) -> bool:
    """Whether a file is neither a font nor text. An archive or a PDF compresses its pictures out of sight."""
    return not data.startswith(_FONTS) and (b"\0" in data or data.startswith(b"%PDF"))
