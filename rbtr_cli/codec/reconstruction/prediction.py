"""Predict a block from the decoded pixels along its upper and left borders."""

import numpy as np

from rbtr_cli.codec.geometry import CELL, COLUMN_SIZE, LEFT, MODE, REGION, ROW_SIZE, TOP
from rbtr_cli.jit import kernel

FLAT, SMOOTH = 0, 1
# The other modes continue one border, the upper if even and the left if odd, moving by so many 32nds a line.
SHEARS = np.array([0, 0, -8, 8, -17, 17, -28, 30])
BORDER = 3 * REGION + 2
_FADE = (1 / np.arange(1, 2 * REGION + 2)).astype(np.float32)


@kernel
def gather_borders(
    planes: np.ndarray, luma: np.ndarray, block: np.ndarray, filled: np.ndarray, borders: np.ndarray
) -> None:
    """Copy out the row above a block and the column before it, each starting at the corner.

    `borders` gets them for each plane and, after two chroma planes, for luma. `filled` tracks how far down
    each column and how far along each row is decoded; past that, a border repeats its last pixel.
    """
    top, left = block[TOP], block[LEFT]
    rows, columns = CELL << block[ROW_SIZE], CELL << block[COLUMN_SIZE]
    height, width = luma.shape
    across, down = columns, rows
    while across < rows + columns and left + across < width and filled[0, left + across] >= top:
        across += CELL
    while down < rows + columns and top + down < height and filled[1, top + down] >= left:
        down += CELL
    for column in range(left, left + columns, CELL):
        filled[0, column] = top + rows
    for row in range(top, top + rows, CELL):
        filled[1, row] = left + columns
    for index in range(2 * len(planes) - 1):
        plane = luma if index == 2 else planes[index]
        fallback = plane[top - 1, left] if top else plane[top, left - 1] if left else np.float32(0)
        borders[index, 0, 0] = borders[index, 1, 0] = plane[top - 1, left - 1] if top and left else fallback
        for place in range(rows + columns + 1):
            borders[index, 0, place + 1] = plane[top - 1, left + min(place, across - 1)] if top else fallback
            borders[index, 1, place + 1] = plane[top + min(place, down - 1), left - 1] if left else fallback


@kernel
def predict(border: np.ndarray, block: np.ndarray, out: np.ndarray) -> None:
    """Fill the flat `out` by the block's mode. Row 2 of `border` is scratch."""
    rows, columns, mode = CELL << block[ROW_SIZE], CELL << block[COLUMN_SIZE], block[MODE]
    if mode == FLAT:
        total = np.float32(0)
        for column in range(columns):
            total += border[0, column + 1]
        for row in range(rows):
            total += border[1, row + 1]
        mean = total / np.float32(rows + columns)
        for row in range(rows):
            for column in range(columns):
                pull = (border[0, column + 1] - mean) * _FADE[row] + (border[1, row + 1] - mean) * _FADE[
                    column
                ]
                out[np.uint64(row * columns + column)] = mean + pull * np.float32(0.25)
    elif mode == SMOOTH:
        for row in range(rows):
            side = border[1, row + 1]
            for column in range(columns):
                share = np.float32(column + 1) * _FADE[np.uint64(row + column + 1)]
                out[np.uint64(row * columns + column)] = side + share * (border[0, column + 1] - side)
    else:
        main, shear = mode & 1, SHEARS[mode >> 1]
        lines, span, line_stride, stride = (
            (columns, rows, 1, columns) if main else (rows, columns, columns, 1)
        )
        # One straight reference line: the other border, projected along the direction, then the main one.
        for place in range(1, 1 - (shear * lines >> 5)):
            border[2, REGION - place] = border[1 - main, min((64 * place - shear) // (-2 * shear), lines)]
        for place in range(rows + columns + 2):
            border[2, REGION + place] = border[main, place]
        for line in range(lines):
            moved = shear * (line + 1)
            start, fraction = REGION + 1 + (moved >> 5), np.float32((moved & 31) / 32)
            for index in range(span):
                first, second = border[2, np.uint64(start + index)], border[2, np.uint64(start + index + 1)]
                out[np.uint64(line * line_stride + index * stride)] = first + fraction * (second - first)


@kernel
def subtract(plane: np.ndarray, block: np.ndarray, guess: np.ndarray, scale: float, out: np.ndarray) -> None:
    """What the flat `guess` misses of a plane's block, scaled."""
    top, left, columns = block[TOP], block[LEFT], CELL << block[COLUMN_SIZE]
    for row in range(CELL << block[ROW_SIZE]):
        for column in range(columns):
            here = np.uint64(row * columns + column)
            out[here] = (plane[top + row, np.uint64(left + column)] - guess[here]) * scale
