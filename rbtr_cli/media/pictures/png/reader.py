"""Read a PNG of any depth, still or animated. libpng is shown the pixels' chunks alone."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np
from imagecodecs import png_decode

from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.metadata import TRAILER, Extra
from rbtr_cli.media.pictures.exif import parse_exif
from rbtr_cli.media.pictures.formats import PALETTE_NOTE, PictureFormat
from rbtr_cli.media.pictures.png.ancillary import read_ancillary
from rbtr_cli.media.pictures.png.animation import Cel, composed, list_cels
from rbtr_cli.media.pictures.png.chunks import HEADER, SIGNATURE, Chunk, list_chunks, packed
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.media.timing import frame_timing

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())

_STRUCTURE = ("IHDR", "PLTE", "tRNS", "IDAT", "IEND", "acTL", "fcTL", "fdAT", "iDOT")
_COLOUR, _ALPHA, _INDEXED = 2, 4, 3


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    with path.open("rb") as stream:
        chunks = list(list_chunks(stream))
        pixels = [chunk for chunk in chunks if chunk.kind == "IDAT"]
        if not pixels:
            raise ValueError("it is cut short")
        if chunks[0].kind != "IHDR":
            raise ValueError("it does not start with PNG's header")
        own = {c.kind: c.read(stream) for c in chunks if c.kind in ("IHDR", "PLTE", "tRNS", "acTL")}
        others = [(chunk.kind, chunk.read(stream)) for chunk in chunks if chunk.kind not in _STRUCTURE]
        cels = list_cels(stream, chunks, own["acTL"]) if "acTL" in own else []
        has_trailer = chunks[-1].kind == "IEND" and stream.seek(0, 2) > chunks[-1].start + 4
    width, height, depth, colour_type, *_ = HEADER.unpack(own["IHDR"])
    settings.check_size(path, width, height)
    palette = own.get("PLTE", b"") if colour_type == _INDEXED else None
    grey = palette[::3] == palette[1::3] == palette[2::3] if palette else not colour_type & _COLOUR
    has_alpha = bool(colour_type & _ALPHA or own.get("tRNS"))
    bilevel = (depth, colour_type, has_alpha) == (1, 0, False)

    metadata = read_ancillary(others, same_layout=not (palette or "tRNS" in own))
    exif = parse_exif(metadata.exif)
    extras = [TRAILER] * has_trailer
    if len(cels) > 1:
        fps, durations = frame_timing([cel.seconds for cel in cels])
        metadata = replace(metadata, fps=fps, durations=durations, plays=int.from_bytes(own["acTL"][4:8]))
        extras += [Extra("the still that stands in for the animation")] * (cels[0].chunks != pixels)
    metadata = replace(
        exif.orientation.applied(metadata),
        exif=exif.data,
        bilevel=bilevel,
        top=2**depth - 1 if depth < 8 and not palette else None,
        extras=(*metadata.extras, *extras),
        source=path,
    )

    def decode(stream: BinaryIO, parts: list[Chunk], size: bytes = own["IHDR"][:8]) -> np.ndarray:
        tables = [packed(kind, own[kind]) for kind in ("PLTE", "tRNS") if own.get(kind)]
        head = [SIGNATURE, packed("IHDR", size + own["IHDR"][8:]), *tables]
        samples = np.atleast_3d(png_decode(b"".join([*head, *_data(stream, parts), packed("IEND", b"")])))
        if has_alpha and samples.shape[2] % 2:  # libpng passes over a tRNS that does not fit the picture.
            samples = np.dstack([samples, np.full_like(samples[..., 0], np.iinfo(samples.dtype).max)])
        return samples[..., ::3] if grey and palette else samples

    def read(span: range) -> Frames:
        with decoding(path), path.open("rb") as stream:

            def decode_cel(cel: Cel) -> np.ndarray:
                return decode(stream, cel.chunks, cel.width.to_bytes(4) + cel.height.to_bytes(4))

            shown = composed(cels, decode_cel, height, width) if len(cels) > 1 else [decode(stream, pixels)]
            for samples in islice(shown, span.start, span.stop):
                yield Frame.split(exif.orientation.upright(samples))

    return Clip(
        path=path,
        shape=(len(cels) or 1, *exif.orientation.size(height, width), 1 if grey else 3),
        dtype=np.dtype(np.uint16 if depth == 16 else np.uint8),
        read=read,
        has_alpha=has_alpha,
        metadata=metadata,
        notes=(*exif.notes, *[PALETTE_NOTE] * bool(palette and not grey)),
    )


def _data(stream: BinaryIO, chunks: list[Chunk]) -> Iterator[bytes]:
    """As IDAT chunks. Those that are already keep their checksums, for libpng to verify."""
    for chunk in chunks:
        if chunk.kind == "IDAT":
            stream.seek(chunk.start - 8)
            yield stream.read(chunk.length + 12)
        else:
            yield packed("IDAT", chunk.read(stream)[4:])
