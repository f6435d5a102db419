"""OME's XML names the files that hold its pixels, and readers follow those names."""

import html
import re
from pathlib import PurePosixPath

from rbtr_cli.media.settings import Warn

_ROOT = re.compile(rb"<(?:\w+:)?OME\b[^>]*>")
_HOME = re.compile(rb"""(<(?:\w+:)?UUID\s[^>]*?FileName\s*=\s*)("[^"]*"|'[^']*')([^>]*>\s*)([^<\s]*)""")
_MASTER = re.compile(rb"""(\sMetadataFile\s*=\s*)("[^"]*"|'[^']*')""")
_HASH = re.compile(rb"<((?:\w+:)?HashSHA1)>[^<]*</\1>")
_ENDING = re.compile(r"(\.ome)?\.(tiff?|tf[28]|btf)$", re.IGNORECASE)


def renamed(description: bytes, old: str, new: str, warn: Warn) -> bytes | None:
    """The description of the file `old`, made true of `new`. None if it cannot be."""
    if not (root := _ROOT.search(description)):
        return description

    def sibling(name: str) -> str | None:
        if restored := _by_analogy(name, old, new):
            warn(f"the output names the other files of its OME set as it is named ({new}); restore all alike")
        return restored

    def home(found: re.Match[bytes]) -> bytes:
        name = _text(found[2])
        is_own = name == old or (found[4] and found[4] in root[0])
        if not (restored := new if is_own else sibling(name)):
            warn(
                "the output still names the other files of its OME set as they were, and readers will show "
                "those; give the whole set, and a folder as -o"
            )
        return found[1] + _quoted(restored or name) + found[3] + found[4]

    if master := _MASTER.search(description):
        if not (restored := sibling(_text(master[2]))):
            warn(f"the output leaves out its link to {_text(master[2])}, which names the file as it was")
            return None
        description = description.replace(master[0], master[1] + _quoted(restored))
    return _HOME.sub(home, _HASH.sub(b"", description))


def _by_analogy(name: str, old: str, new: str) -> str | None:
    """Where a.ome.tif becomes a-clean.ome.tif, b.ome.tif becomes b-clean.ome.tif."""
    other = PurePosixPath(name)
    if not _ENDING.search(other.name):
        return None
    if old == new:
        return name
    found = re.search(rf"(?<![^\W_]){re.escape(_ENDING.sub('', old))}(?![^\W_])", new)
    stem = _ENDING.sub("", other.name)
    return found and str(other.parent / (new[: found.start()] + stem + new[found.end() :]))


def _text(quoted: bytes) -> str:
    return html.unescape(quoted[1:-1].decode(errors="replace"))


def _quoted(name: str) -> bytes:
    return b'"%b"' % html.escape(name).encode("ascii", "xmlcharrefreplace")
