"""JPEG 2000: the codestream through imageio or OpenJPEG itself, and the boxes around it."""

import io
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from imagecodecs import jpeg2k_decode, jpeg2k_encode

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import rescale, unstretched, white
from rbtr_cli.media.metadata import CREDENTIALS, GEOREFERENCING, Extra, Metadata
from rbtr_cli.media.pictures import pillow_setup  # noqa: F401  It lifts Pillow's limit on the size.
from rbtr_cli.media.pictures.contents import is_credentials, list_boxes, printable
from rbtr_cli.media.pictures.directories import DirectoryReader
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.previews.blocks import cleared
from rbtr_cli.media.pictures.tiff.tags import GEO_TAGS
from rbtr_cli.media.settings import MediaSettings, Warn
from rbtr_cli.parallel import thread_count

Box = tuple[bytes, bytes]

_CODESTREAM = b"\xff\x4f\xff\x51"
_GEO, _XMP = (
    bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03"),
    bytes.fromhex("be7acfcb97a942e89c71999491e3afac"),
)
_STRUCTURE = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c", b"free")
_OF_BYTES = (b"cidx", b"fidx", b"iptr", b"ftbl", b"dtbl", b"chck")  # Indices of the file, and its signature.
_SPACES = {1: 17, 3: 16, 4: 12}  # The numbers of grey, sRGB and CMYK.
_BAND = 65535


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    data = path.read_bytes()
    header, others = _boxes(data)
    start = data.find(_CODESTREAM)
    if start < 0 or start + 43 > len(data):
        raise ValueError("it is cut short")
    right, bottom, left, top, channels, depth = struct.unpack_from(">4I16xHB", data, start + 8)
    settings.check_size(path, right - left, bottom - top)
    colour, has_palette = header.get(b"colr", b""), b"pclr" in header
    space = int.from_bytes(colour[3:7]) if colour[:1] == b"\1" else None
    if depth == 7 and channels in (1, 3) and not has_palette and (channels == 1 or space != _SPACES[1]):
        samples = iio.imread(data, plugin="pillow")
    else:  # Pillow would reduce colour to 8 bits, and knows no bands.
        samples = jpeg2k_decode(data, planar=False, numthreads=thread_count())
    samples, full_scale = np.atleast_3d(samples), 2 ** (depth + 1) - 1
    is_stretched = (
        samples.dtype.kind == "u" and full_scale < white(samples.dtype) <= 65535 and not has_palette
    )
    if is_stretched:
        samples = rescale(samples, samples.dtype, full_scale=full_scale)

    channels = samples.shape[2]
    colours = 1 if channels < 3 or space == _SPACES[1] else 4 if channels > 3 and space == _SPACES[4] else 3
    roles = {n: role for n, role, _ in struct.iter_unpack(">3H", header.get(b"cdef", b"")[2:])}
    # A bare codestream names no channels, and other readers take a second or fourth for alpha.
    role = roles.get(channels - 1, not header and channels in (2, 4)) if channels > colours else 0
    has_alpha = role in (1, 2)
    metadata = replace(
        _contents(header, others),
        icc=colour[3:] if colour[:1] in (b"\2", b"\3") else None,
        cmyk=colours == 4,
        bands=channels - colours - has_alpha,
        premultiplied=role == 2,
        top=full_scale if is_stretched else None,
        source=path,
    )
    alpha = samples[..., -1] if has_alpha else None
    return Clip.from_array(path, samples[..., : channels - has_alpha], alpha, metadata)


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    metadata, source = clip.metadata, entry.source_of(clip)
    old_header, others = _boxes(source.read_bytes()) if source else ({}, [])
    others = [_without_pictures(box, warn) for box in others if not _stale(*box)]
    top = metadata.top if source and metadata.top else int(white(clip.dtype))
    if metadata.xmp and not source:
        others.append((b"uuid", _XMP + metadata.xmp))
    header = [*_header(clip, top.bit_length()), *(box for box in old_header.items() if box[0] == b"res ")]
    start = [(b"jP  ", b"\r\n\x87\n"), (b"ftyp", b"jp2 \0\0\0\0jp2 "), (b"jp2h", _packed(header)), *others]

    def write(frame: Frame) -> None:
        codestream = jpeg2k_encode(
            unstretched(frame.joined(), top),
            codecformat="j2k",
            bitspersample=top.bit_length(),
            reversible=True,
            planar=False,
            numthreads=thread_count(),
        )
        path.write_bytes(_packed([*start, (b"jp2c", bytes(codestream))]))

    yield write


def _stale(kind: bytes, content: bytes) -> Extra | None:
    """What a box is, if it holds only for the file's old bytes."""
    if is_credentials(kind, content):
        return CREDENTIALS
    return Extra(f"the {printable(kind)} box") if kind in _OF_BYTES else None


def _without_pictures(box: Box, warn: Warn) -> Box:
    kind, content = box
    if kind != b"uuid":
        return kind, cleared(content, f"the {printable(kind)} box", warn, in_place=True)
    uuid, block = content[: len(_XMP)], content[len(_XMP) :]
    name = "the XMP data" if uuid == _XMP else "the uuid box"
    return box if uuid == _GEO else (kind, uuid + cleared(block, name, warn))


def _boxes(data: bytes) -> tuple[dict[bytes, bytes], list[Box]]:
    """The boxes inside the header, and those that do not bear on the coding."""
    boxes = list(list_boxes(data)) if data[4:8] == b"jP  " else []
    inner = [box for kind, content in boxes if kind == b"jp2h" for box in list_boxes(content)]
    header = {kind: bytes(content) for kind, content in reversed(inner)}
    return header, [(kind, bytes(content)) for kind, content in boxes if kind not in _STRUCTURE]


def _contents(header: dict[bytes, bytes], others: list[Box]) -> Metadata:
    extras, xmp = [Extra("the resolution", "boxes")] * (b"res " in header), None
    for kind, content in others:
        if kind == b"uuid" and content.startswith(_XMP):
            xmp = content[len(_XMP) :]
        elif kind == b"uuid" and content.startswith(_GEO):
            extras += [Extra(GEOREFERENCING, "boxes"), *_geo_tags(content[len(_GEO) :])]
        elif kind == b"asoc" and b"gml" in content:
            extras.append(Extra(GEOREFERENCING, "boxes"))
        else:
            extras.append(_stale(kind, content) or Extra(f"the {printable(kind)} box", "boxes"))
    return Metadata(xmp=xmp, extras=tuple(extras))


def _geo_tags(tiff: bytes) -> list[Extra]:
    """GeoJP2 is a GeoTIFF of one pixel, so a TIFF can take its tags."""
    with suppress(KeyError, ValueError):
        reader = DirectoryReader(io.BytesIO(tiff))
        tags = [tag for tag in reader.tags(reader.first) if tag.code in GEO_TAGS]
        return [Extra(GEOREFERENCING, "tiff-tags", f"{tag.code}:{tag.type}", tag.data) for tag in tags]
    return []


def _header(clip: Clip, bits: int) -> Iterator[Box]:
    metadata, colours = clip.metadata, clip.shape[3] - clip.metadata.bands
    roles = [(0, n + 1) for n in range(colours)] + [(_BAND, _BAND)] * metadata.bands
    roles += [(1 + metadata.premultiplied, 0)] * clip.has_alpha
    yield b"ihdr", struct.pack(">IIH4B", *clip.shape[1:3], len(roles), bits - 1, 7, 0, 0)
    yield b"colr", b"\2\0\0" + metadata.icc if metadata.icc else b"\1\0\0" + _SPACES[colours].to_bytes(4)
    if len(roles) > colours:
        entries = (struct.pack(">3H", number, *role) for number, role in enumerate(roles))
        yield b"cdef", len(roles).to_bytes(2) + b"".join(entries)


def _packed(boxes: list[Box]) -> bytes:
    """A length of zero, for one that 32 bits cannot hold, means that the box runs to the end."""
    sizes = (size if (size := 8 + len(content)) < 2**32 else 0 for _, content in boxes)
    return b"".join(part for size, box in zip(sizes, boxes, strict=True) for part in (size.to_bytes(4), *box))
