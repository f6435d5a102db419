"""Read a JPEG, and account for every segment of it."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from imagecodecs import jpeg8_decode

from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.metadata import CREDENTIALS, Extra, Metadata
from rbtr_cli.media.pictures.directories import RATIONAL
from rbtr_cli.media.pictures.exif import PREFIX, exif_tags, parse_exif
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.jpeg import companions
from rbtr_cli.media.pictures.jpeg.segments import (
    APP0,
    APP1,
    APP2,
    APP13,
    END,
    ICC,
    JFIF,
    PHOTOSHOP,
    UNDERSTOOD,
    XMP,
    Structure,
    has_all_scans,
    parse,
)
from rbtr_cli.media.pictures.photoshop import IPTC, resources
from rbtr_cli.media.settings import MediaSettings


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    data = path.read_bytes()
    structure = parse(data)
    height, width, channels = structure.shape
    settings.check_size(path, width, height)
    if channels not in (1, 3, 4):
        raise ValueError(f"it has {channels} components, which are neither grey, RGB nor CMYK")
    exif = parse_exif(next(iter(structure.find(APP1, PREFIX)), None))
    photoshop = b"".join(structure.find(APP13, PHOTOSHOP))
    contents = {number: content for number, content, _ in resources(photoshop)}
    end = structure.end or len(data)
    names = [*_other_labels(structure), *companions.trailer_names(data[end:], structure.labels, end)]
    names += ["the Photoshop resources"] * bool(contents.keys() - {IPTC})
    dpi, aspect = _resolution(structure)
    metadata = Metadata(
        icc=b"".join(part[2:] for part in sorted(structure.find(APP2, ICC))) or None,
        exif=exif.data,
        xmp=next(iter(structure.find(APP1, XMP)), None),
        iptc=contents.get(IPTC),
        dpi=dpi,
        pixel_aspect=aspect,
        cmyk=channels == 4,
        top=None if structure.precision in (8, 16) else 2**structure.precision - 1,
        extras=(
            *(Extra(name, "segments") for name in dict.fromkeys(names)),
            *[CREDENTIALS] * bool(structure.credentials),
        ),
        source=path,
    )
    dtype = np.dtype(np.uint16 if structure.precision > 8 else np.uint8)
    if structure.end is None:
        _check_whole(data, structure)
    is_subsampled = channels == 3 and len(set(structure.frame.content[7::3])) > 1

    def read(_span: range) -> Frames:
        with decoding(path):
            samples = _decoded(path.read_bytes() + END * (structure.end is None), channels)
            samples = exif.orientation.upright(rescale(samples, dtype, full_scale=metadata.top))
        yield replace(Frame.split(samples, cmyk=metadata.cmyk), smeared=is_subsampled)

    return Clip(
        path=path,
        shape=(1, *exif.orientation.size(height, width), channels),
        dtype=dtype,
        read=read,
        metadata=exif.orientation.applied(metadata),
        notes=exif.notes,
    )


def _decoded(data: bytes, channels: int) -> np.ndarray:
    if channels != 4:
        return jpeg8_decode(data)
    from rbtr_cli.media.pictures.pillow_setup import Image

    with Image.open(io.BytesIO(data), formats=["JPEG"]) as image:  # It knows Adobe's inverted inks.
        return np.asarray(image)


def _check_whole(data: bytes, structure: Structure) -> None:
    """libjpeg makes up what a file lacks. One that lacks only its end marker is the same whatever follows."""
    first, second = (_decoded(data + filler * 64 + END, structure.shape[2]) for filler in (b"\0", b"\xd5"))
    if not (has_all_scans(data, structure) and np.array_equal(first, second)):
        raise ValueError("it is cut short")


def _other_labels(structure: Structure) -> Iterator[str]:
    first_exif = next((label for label in structure.labels if label.holds(APP1, PREFIX)), None)
    named = {first_exif, *structure.credentials}
    for label in structure.labels:
        if label not in named and not any(label.holds(*kind) for kind in UNDERSTOOD):
            yield label.name


def _resolution(structure: Structure) -> tuple[tuple[float, float] | None, Fraction | None]:
    """The DPI, from JFIF or else from EXIF, and the pixel aspect where JFIF gives no unit."""
    aspect = None
    for header in structure.find(APP0, JFIF):
        unit, across, down = struct.unpack_from(">2xBHH", header.ljust(7, b"\0"))
        if unit in (1, 2):
            return (across * 2.54 ** (unit - 1), down * 2.54 ** (unit - 1)), None
        aspect = Fraction(down, across) if across and down else None
    tags = {tag.code: tag for tag in exif_tags(next(iter(structure.find(APP1, PREFIX)), None))[1]}
    unit = tags[296].number if 296 in tags else 2
    stated = [
        tag for code in (282, 283) if (tag := tags.get(code)) and (tag.type, len(tag.data)) == (RATIONAL, 8)
    ]
    ratios = [struct.unpack("<II", tag.data) for tag in stated]
    dots = [2.54 ** (unit - 2) * count / per for count, per in ratios if per and unit in (2, 3)]
    return ((dots[0], dots[-1]), None) if dots else (None, aspect)
