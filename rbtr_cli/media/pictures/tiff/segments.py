"""Write the samples of one TIFF page, deflated in strips or tiles on all cores."""

from collections.abc import Iterable

import numpy as np

from rbtr_cli.media.pictures.deflate import deflated, rows_in_piece
from rbtr_cli.media.pictures.directories import LONG, LONG8, SHORT, DirectoryWriter, Tag
from rbtr_cli.media.pictures.tiff import tags
from rbtr_cli.parallel import parallel_stream

_DEFLATE = 8
_FORMATS = {"u": 1, "i": 2, "f": 3}


def write_samples(
    file: DirectoryWriter,
    samples: np.ndarray,
    bits: int | None = None,
    *,
    tile: tuple[int, int] | None = None,
    planar: bool = False,
) -> list[Tag]:
    """Store (H, W, samples), of which only the lowest `bits` if given. The tags say how it was done."""
    height, width, count = samples.shape
    # Readers agree on differences only for whole bytes, and up to 32 bits.
    predicts = samples.dtype.kind in "iu" and samples.itemsize <= 4 and not bits
    planes = np.split(samples, count, axis=2) if planar else [samples]
    rows, columns = tile or (min(height, rows_in_piece(planes[0][0].nbytes)), width)

    def encode(piece: np.ndarray) -> bytes:
        if tile:
            piece = np.pad(piece, [(0, rows - piece.shape[0]), (0, columns - piece.shape[1]), (0, 0)])
        lines = piece.reshape(len(piece), -1)
        if bits:
            shifts = np.arange(bits - 1, -1, -1, dtype=lines.dtype)
            return deflated(
                np.packbits((lines[..., None] >> shifts & 1).reshape(len(lines), -1), axis=1).data
            )
        if predicts:
            step, levels, lines = piece.shape[2], lines, lines.copy()
            lines[:, step:] -= levels[:, :-step]
        return deflated(np.ascontiguousarray(lines, file.dialect.order + lines.dtype.char).data)

    pieces = (
        plane[top : top + rows, left : left + columns]
        for plane in planes
        for top in range(0, height, rows)
        for left in range(0, width, columns)
    )
    sizes = {tags.TILE_HEIGHT: rows, tags.TILE_WIDTH: columns} if tile else {tags.STRIP_ROWS: rows}
    sizes |= {tags.WIDTH: width, tags.HEIGHT: height}
    choices = {
        tags.BITS: [bits or 8 * samples.itemsize] * count,
        tags.SAMPLE_FORMAT: [_FORMATS[samples.dtype.kind]] * count,
        tags.SAMPLES: [count],
        tags.COMPRESSION: [_DEFLATE],
        tags.PLANAR: [1 + planar],
        tags.PREDICTOR: [1 + predicts],
    }
    return [
        *(Tag.of(code, LONG, size) for code, size in sizes.items()),
        *(Tag.of(code, SHORT, *values) for code, values in choices.items()),
        *write_segments(file, parallel_stream(encode, pieces), tiled=bool(tile)),
    ]


def write_segments(file: DirectoryWriter, segments: Iterable[bytes], *, tiled: bool) -> list[Tag]:
    """Store strips or tiles as they are. The tags say where."""
    places = [(file.append(segment) if segment else 0, len(segment)) for segment in segments]
    codes = (tags.TILE_OFFSETS, tags.TILE_SIZES) if tiled else (tags.STRIP_OFFSETS, tags.STRIP_SIZES)
    kind = LONG8 if file.dialect.big else LONG
    return [
        Tag.of(code, kind, *numbers) for code, numbers in zip(codes, zip(*places, strict=True), strict=True)
    ]
