"""Write a PNG of any depth, still or animated, on all cores."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from pathlib import Path

import numpy as np
from isal.isal_zlib import adler32

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import unstretched
from rbtr_cli.media.pictures.deflate import deflated, deflated_part, rows_in_piece
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.png.ancillary import ancillary_chunks
from rbtr_cli.media.pictures.png.chunks import FRAME_CONTROL, HEADER, SIGNATURE, packed
from rbtr_cli.media.settings import Warn
from rbtr_cli.parallel import parallel_stream

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_NONE, _SUB, _UP, _AVERAGE = range(4)  # Paeth's filter would cost several times the deflating.
_TRIAL_BYTES = 1 << 14
_ZLIB_HEADER = b"\x78\x01"


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, _warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    metadata, (frames, height, width, colours) = clip.metadata, clip.shape
    depth = 1 if metadata.bilevel else 8 * clip.dtype.itemsize
    if metadata.top in (3, 15) and colours + clip.has_alpha == 1 and entry.source_of(clip):
        depth = metadata.top.bit_length()
    delays, numbers = iter(clip.delays() if frames > 1 else ()), count()

    def write(frame: Frame) -> None:
        number = next(numbers)
        if frames > 1:
            delay = _short_ratio(next(delays))
            stream.write(packed("fcTL", FRAME_CONTROL.pack(number, width, height, 0, 0, *delay, 0, 0)))
        for part in _zlib_stream(frame.joined(), depth):
            stream.write(packed("fdAT", next(numbers).to_bytes(4) + part) if number else packed("IDAT", part))

    with path.open("wb") as stream:
        header = HEADER.pack(width, height, depth, _COLOUR_TYPES[colours + clip.has_alpha], 0, 0, 0)
        stream.write(SIGNATURE + packed("IHDR", header))
        stream.writelines(packed(*chunk) for chunk in ancillary_chunks(metadata))
        if frames > 1:
            stream.write(packed("acTL", frames.to_bytes(4) + (metadata.plays or 0).to_bytes(4)))
        yield write
        stream.write(packed("IEND", b""))


def _short_ratio(seconds: Fraction) -> tuple[int, int]:
    return (
        min(seconds, Fraction(65535)).limit_denominator(max(1, 65535 // int(seconds + 1))).as_integer_ratio()
    )


def _zlib_stream(samples: np.ndarray, depth: int) -> Iterator[bytes]:
    height, step = len(samples), rows_in_piece(samples[0].nbytes)
    pixel_bytes = samples[0, :1].nbytes

    def piece(top: int) -> tuple[np.ndarray, bytes]:
        rows = _row_bytes(samples[max(top - 1, 0) : top + step], depth)
        if top == 0:
            rows = np.vstack([np.zeros_like(rows[:1]), rows])
        filtered = _filtered(rows, pixel_bytes, _best_filter(rows, pixel_bytes))
        return filtered, deflated_part(filtered.data, last=top + step >= height)

    checksum, tops = 1, range(0, height, step)
    pieces = parallel_stream(piece, tops) if len(tops) > 1 else [piece(0)]
    for top, (filtered, part) in zip(tops, pieces, strict=True):
        checksum = adler32(filtered.data, checksum)
        yield _ZLIB_HEADER * (top == 0) + part + checksum.to_bytes(4) * (top == tops[-1])


def _row_bytes(samples: np.ndarray, depth: int) -> np.ndarray:
    if depth == 1:
        return np.packbits(samples > 127, axis=1)
    if depth < 8:
        bits = np.unpackbits(unstretched(samples, 2**depth - 1)[..., None], axis=2)[..., -depth:]
        return np.packbits(bits.reshape(len(samples), -1), axis=1)
    return (
        samples.astype(samples.dtype.newbyteorder(">"), copy=False).reshape(len(samples), -1).view(np.uint8)
    )


def _best_filter(rows: np.ndarray, pixel_bytes: int) -> int:
    """The one with which a few rows from the middle deflate best."""
    trial = rows[len(rows) // 2 - 1 :][: 2 + _TRIAL_BYTES // rows.shape[1]]
    kinds = (_NONE, _SUB, _UP, _AVERAGE)
    return min(kinds, key=lambda kind: len(deflated(_filtered(trial, pixel_bytes, kind).data)))


def _filtered(rows: np.ndarray, pixel_bytes: int, kind: int) -> np.ndarray:
    """All rows but the first, each led by the filter's number."""
    above, own = rows[:-1], rows[1:]
    result = np.empty((len(own), 1 + own.shape[1]), np.uint8)
    result[:, 0] = kind
    first, rest, left = result[:, 1 : 1 + pixel_bytes], result[:, 1 + pixel_bytes :], own[:, :-pixel_bytes]
    if kind == _NONE:
        result[:, 1:] = own
    elif kind == _UP:
        np.subtract(own, above, out=result[:, 1:])
    elif kind == _SUB:
        first[:] = own[:, :pixel_bytes]
        np.subtract(own[:, pixel_bytes:], left, out=rest)
    else:
        first[:] = own[:, :pixel_bytes] - (above[:, :pixel_bytes] >> 1)
        upper = above[:, pixel_bytes:]
        np.subtract(own[:, pixel_bytes:], (left & upper) + ((left ^ upper) >> 1), out=rest)
    return result.reshape(-1)
