"""Write a JPEG. One that comes from a JPEG keeps its segments, its trailer and its untouched blocks."""

import io
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rbtr_cli.media.capacity import LOSSY
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.pictures.exif import PREFIX, parse_exif
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.jpeg import companions
from rbtr_cli.media.pictures.jpeg.blocks import NotPatchableError, patched
from rbtr_cli.media.pictures.jpeg.previews import without_previews
from rbtr_cli.media.pictures.jpeg.segments import (
    ADOBE,
    APP0,
    APP1,
    APP2,
    APP13,
    APP14,
    END,
    ICC,
    JFIF,
    LONGEST,
    MPF,
    PHOTOSHOP,
    START,
    XMP,
    Segment,
    parse,
)
from rbtr_cli.media.pictures.photoshop import iptc_resource
from rbtr_cli.media.pictures.pillow_setup import Image
from rbtr_cli.media.settings import Warn


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    def write(frame: Frame) -> None:
        if source := entry.source_of(clip):
            path.write_bytes(_like_source(source, frame, warn))
        else:
            warn(LOSSY.format("JPEG"))
            path.write_bytes(_assembled(list(_labels(clip.metadata, warn)), _coded_anew(frame.pixels)))

    yield write


def _like_source(source: Path, frame: Frame, warn: Warn) -> bytes:
    """The pixels are stored as the source's were, since its blocks and its gain map cannot be turned."""
    data = source.read_bytes()
    structure = parse(data)
    orientation = parse_exif(next(iter(structure.find(APP1, PREFIX)), None)).orientation
    pixels, coded = orientation.stored(frame.pixels), None
    if frame.filled is not None:
        try:
            coded = patched(data, structure, pixels, orientation.stored(frame.filled))
        except NotPatchableError as reason:
            warn(f"its blocks cannot be copied, as {reason}, so all of it is coded anew")
    if coded is None:
        warn(LOSSY.format("JPEG"))
    elif coded is not data:
        warn(
            "JPEG is lossy, so known pixels change in and beside the blocks that the mask touches; "
            "all other blocks are copied"
        )
    labels, trailer = without_previews(data, structure, warn)
    end = structure.end or len(data)
    return _assembled(labels, coded or _coded_anew(pixels), end, copied=coded is not None) + trailer


def _assembled(labels: list[Segment], coded: bytes, old_end: int = 0, *, copied: bool = False) -> bytes:
    """The picture of one file under the labels of another, in which it ended at `old_end`."""
    structure = parse(coded)
    if not copied:  # Adobe's segment says how the colours are coded, so it goes with the coding.
        labels = [label for label in labels if not label.holds(APP14, ADOBE)]
        labels += [label for label in structure.labels if label.holds(APP14, ADOBE)]
    body = b"".join(coded[span] for span in structure.coding) + END
    growth = len(START) + sum(4 + len(label.content) for label in labels) + len(body) - old_end
    head = bytearray(START)
    for label in labels:
        head += (
            companions.reindexed(label, len(head) + 4, growth) if label.holds(APP2, MPF) else label
        ).packed()
    return b"".join([head, body])


def _coded_anew(pixels: np.ndarray) -> bytes:
    mode = {1: "L", 3: "RGB", 4: "CMYK"}[pixels.shape[2]]
    encoded = io.BytesIO()
    image = Image.frombuffer(mode, pixels.shape[1::-1], np.ascontiguousarray(pixels), "raw", mode, 0, 1)
    image.save(encoded, "JPEG", quality=95, subsampling=0)
    return encoded.getvalue()


def _labels(metadata: Metadata, warn: Warn) -> Iterator[Segment]:
    if metadata.dpi or not metadata.cmyk:
        aspect = (metadata.pixel_aspect or 1).as_integer_ratio()[::-1]
        density = (min(max(round(dots), 1), 65535) for dots in metadata.dpi or aspect)
        yield Segment(APP0, JFIF + struct.pack(">3B2H2x", 1, 1, bool(metadata.dpi), *density))
    whole = {
        "the EXIF data": (APP1, metadata.exif and PREFIX + metadata.exif.removeprefix(PREFIX)),
        "the XMP data": (APP1, metadata.xmp and XMP + metadata.xmp),
        "the IPTC data": (APP13, metadata.iptc and PHOTOSHOP + iptc_resource(metadata.iptc)),
    }
    for name, (marker, content) in whole.items():
        if content and len(content) > LONGEST:
            warn(f"JPEG cannot keep {name}, which is over 64 KB")
        elif content:
            yield Segment(marker, content)
    icc, room = metadata.icc or b"", LONGEST - len(ICC) - 2
    starts = range(0, len(icc), room)
    if len(starts) > 255:
        warn("JPEG cannot keep the ICC profile, which is over 16 MB")
        return
    for number, start in enumerate(starts, 1):
        yield Segment(APP2, ICC + bytes([number, len(starts)]) + icc[start : start + room])
