"""A JPEG's own segments and trailer, without the copies of the picture that they hold."""

import hashlib
import struct
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import accumulate

from rbtr_cli.media.pictures.exif import PREFIX, PREVIEW_NOTE, parse_exif
from rbtr_cli.media.pictures.jpeg import companions
from rbtr_cli.media.pictures.jpeg.segments import (
    APP0,
    APP1,
    APP11,
    APP13,
    EXTENDED_XMP,
    JFIF,
    LONGEST,
    PHOTOSHOP,
    START,
    UNDERSTOOD,
    XMP,
    Segment,
    Structure,
    parse,
)
from rbtr_cli.media.pictures.previews.blanking import blanked
from rbtr_cli.media.pictures.previews.blocks import cleared, still_shown
from rbtr_cli.media.settings import Warn

_JFIF_HEAD = len(JFIF) + 7  # The thumbnail's width, height and pixels follow.
_JFXX = b"JFXX\0"
_PORTION = struct.Struct(">32sII")  # Of extended XMP: the digest and length of the whole, and an offset.
_OWN_PICTURES = {
    (APP1, b"FLIR\0"): "the thermal picture",
    (APP11, b"HDR_RI"): companions.GAIN_MAP,
}


def without_previews(data: bytes, structure: Structure, warn: Warn) -> tuple[list[Segment], bytes]:
    """The labels, and what follows the picture. What stays, and may show the picture, is named."""
    end, credentials = structure.end or len(data), set(structure.credentials)
    unsigned = (label for label in structure.labels if label not in credentials)
    labels = [kept for label in unsigned if (kept := _label(label, warn))]
    labels = _unknown(_extended_xmp(_photoshop(labels, warn), warn), warn)
    labels, trailer = companions.without_listed_previews(labels, data, end)
    if trailer != data[end:]:
        warn(PREVIEW_NOTE)
    trailer = _trailer(bytearray(trailer), companions.spans(trailer, labels, end), warn)
    names = [name for kind, name in _OWN_PICTURES.items() if any(label.holds(*kind) for label in labels)]
    for name in [*names, *companions.trailer_names(trailer, labels, end)]:
        warn(still_shown(name))
    return labels, trailer


def _trailer(trailer: bytearray, known: list[slice], warn: Warn) -> bytes:
    """Nothing moves, since XMP and the list of pictures state the places of what is known."""
    for gap in companions.gaps(known, len(trailer)):
        trailer[gap] = cleared(bytes(trailer[gap]), companions.UNKNOWN, warn, in_place=True)
    for span in known:  # A further picture may have a thumbnail of its own.
        with suppress(ValueError):
            for label in parse(bytes(trailer[span])).labels if trailer.startswith(START, span.start) else ():
                if (kept := blanked(label.content)) != label.content:
                    warn(PREVIEW_NOTE)
                    trailer[span.start + label.start : span.start + label.start + len(kept)] = kept
    return bytes(trailer) if trailer.strip(b"\0") else b""


def _label(label: Segment, warn: Warn) -> Segment | None:
    if label.holds(APP0, _JFXX):
        warn(PREVIEW_NOTE)
        return None
    if label.holds(APP0, JFIF) and len(label.content) > _JFIF_HEAD + 2:
        warn(PREVIEW_NOTE)
        return label._replace(content=label.content[:_JFIF_HEAD] + bytes(2))
    if label.holds(APP1, PREFIX):
        exif = parse_exif(label.content, upright=False)
        for note in exif.notes:
            warn(note)
        return label._replace(content=cleared(exif.data, "the EXIF data", warn)) if exif.data else None
    if label.holds(APP1, XMP):
        return label._replace(content=XMP + cleared(label.content[len(XMP) :], "the XMP data", warn))
    return label


def _photoshop(labels: list[Segment], warn: Warn) -> list[Segment]:
    """A resource may run on from one segment into the next."""
    block = b"".join(label.content[len(PHOTOSHOP) :] for label in labels if label.holds(APP13, PHOTOSHOP))
    kept, room = cleared(block, "the Photoshop resources", warn), LONGEST - len(PHOTOSHOP)
    if kept == block:
        return labels
    parts = [Segment(APP13, PHOTOSHOP + kept[start : start + room]) for start in range(0, len(kept), room)]
    return _replaced(labels, lambda label: label.holds(APP13, PHOTOSHOP), parts)


def _extended_xmp(labels: list[Segment], warn: Warn) -> list[Segment]:
    """The main packet names it by its digest, which changes with it."""
    head = len(EXTENDED_XMP) + _PORTION.size
    portions = sorted(label.content for label in labels if label.holds(APP1, EXTENDED_XMP))
    for name in dict.fromkeys(portion[: head - 8] for portion in portions):
        packet = b"".join(portion[head:] for portion in portions if portion.startswith(name))
        if (kept := cleared(packet, "the extended XMP data", warn)) == packet:
            continue
        old = name[len(EXTENDED_XMP) :]
        new = hashlib.md5(kept, usedforsecurity=False).hexdigest().upper().encode()
        room = LONGEST - head
        parts = [
            Segment(APP1, EXTENDED_XMP + _PORTION.pack(new, len(kept), start) + kept[start : start + room])
            for start in range(0, len(kept), room)
        ]
        labels = [
            label._replace(content=label.content.replace(old, new)) if label.holds(APP1, XMP) else label
            for label in _replaced(labels, lambda label, name=name: label.holds(APP1, name), parts)
        ]
    return labels


def _replaced(labels: list[Segment], is_old: Callable[..., bool], new: list[Segment]) -> list[Segment]:
    first = next(index for index, label in enumerate(labels) if is_old(label))
    return [*labels[:first], *new, *(label for label in labels[first:] if not is_old(label))]


def _unknown(labels: list[Segment], warn: Warn) -> list[Segment]:
    """Searched as one, since a picture may run through many. A series that holds one is left out whole.

    Blanking it would wipe the headers of the later segments, as in FlashPix.
    """
    known = (*UNDERSTOOD, (APP1, PREFIX), (APP1, EXTENDED_XMP))
    others = [label for label in labels if not any(label.holds(*kind) for kind in known)]
    name = ", ".join(dict.fromkeys(label.name for label in others))
    joined = cleared(b"".join(label.content for label in others), name, warn, in_place=True)
    ends = accumulate(len(label.content) for label in others)
    contents = {
        label: joined[end - len(label.content) : end] for label, end in zip(others, ends, strict=True)
    }
    counts = Counter(map(_series, others))
    changed = [label for label in others if contents[label] != label.content]
    broken = {_series(label) for label in changed if counts[_series(label)] > 1 or not any(contents[label])}
    for label in others:
        if _series(label) in broken:
            warn(f"the output leaves out {label.name}")
    return [
        label._replace(content=contents.get(label, label.content))
        for label in labels
        if label not in contents or _series(label) not in broken
    ]


def _series(label: Segment) -> tuple[int, bytes]:
    return label.marker, label.content[:4]
