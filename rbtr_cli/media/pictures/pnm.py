"""PBM, PGM and PPM of any depth. Pillow would reduce colour to 8 bits, and forget the maximum."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import black_or_white, rescale, unstretched, white
from rbtr_cli.media.metadata import TRAILER, Extra, Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings, Warn

_NUMBER = rb"(?:\s|#[^\n]*\n)+(\d+)"
_HEADER = re.compile(rb"P(?:([14])|[2356])" + 2 * _NUMBER + rb"(?(1)|" + _NUMBER + rb")\s")
_COMMENT = re.compile(rb"#([^\n]*)\n")
_HEADER_BYTES = 1 << 20


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    with path.open("rb") as stream:
        header = _HEADER.match(stream.read(_HEADER_BYTES))
    if not header or not 0 < (top := int(header[4] or 1)) < 65536:
        raise ValueError("its header is cut short or not valid")
    variant, width, height, bilevel = int(header[0][1:2]), int(header[2]), int(header[3]), bool(header[1])
    settings.check_size(path, width, height)
    shape = (height, width, 3 if variant in (3, 6) else 1)
    dtype = np.dtype(np.uint16 if top > 255 else np.uint8)
    size = height * (-(-width // 8) if bilevel else width * shape[2] * dtype.itemsize)
    extras = [Extra("the comment", "comment", "", text) for text in _COMMENT.findall(header[0])]
    extras += [TRAILER] * (variant > 3 and path.stat().st_size > header.end() + size + 2)

    def decode(data: bytes) -> np.ndarray:
        if variant <= 3:
            numbers = re.findall(rb"\d" if bilevel else rb"\d+", _COMMENT.sub(b" ", data))
            if len(numbers) >= np.prod(shape):
                return np.array(numbers[: np.prod(shape)]).astype(dtype)
        elif len(data) >= size:
            stored = np.frombuffer(data, dtype.newbyteorder(">"), size // dtype.itemsize).reshape(height, -1)
            return np.unpackbits(stored, axis=1, count=width) if bilevel else stored.astype(dtype)
        raise ValueError("it is cut short")

    def read(_span: range) -> Frames:
        with decoding(path):
            samples = decode(path.read_bytes()[header.end() :]).reshape(shape)
        yield Frame(black_or_white(samples == 0) if bilevel else rescale(samples, dtype, full_scale=top))

    metadata = Metadata(
        bilevel=bilevel,
        inverted=bilevel,
        top=None if top == white(dtype) else top,
        extras=tuple(extras),
        source=path,
    )
    return Clip(path=path, shape=(1, *shape), dtype=dtype, read=read, metadata=metadata)


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, _warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    metadata, (_, height, width, channels) = clip.metadata, clip.shape
    top = metadata.top if metadata.top and entry.source_of(clip) else int(white(clip.dtype))
    comments = b"".join(b"#" + line + b"\n" for extra in metadata.extras for line in extra.data.splitlines())

    def write(frame: Frame) -> None:
        if metadata.bilevel:
            variant, limit, samples = 4, b"", np.packbits(frame.joined() <= 127, axis=1)
        else:
            variant, limit = 5 + (channels == 3), b"%d\n" % top
            samples = unstretched(frame.pixels, top).astype(clip.dtype.newbyteorder(">"))
        path.write_bytes(b"P%d\n%b%d %d\n%b" % (variant, comments, width, height, limit) + samples.tobytes())

    yield write
