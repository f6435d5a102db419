"""Entropy-code the levels of one block: the quantised entries of the big core, and most of a file."""

import numpy as np
from numba import int64

from rbtr_cli.codec.geometry import (
    CELL,
    CELL_COLUMN_SIZE,
    CELL_ROW_SIZE,
    COLUMN_SIZE,
    LEFT,
    MODE,
    NEXT_STATE,
    REGION,
    ROW_SIZE,
    SCAN_STARTS,
    SCANS,
    TOP,
    VARIANT,
)
from rbtr_cli.codec.syntax import contexts as at
from rbtr_cli.codec.syntax.range_coder import Coder, bit_length, code_escape, code_plain, decide
from rbtr_cli.jit import kernel

_MARGIN = 3
_STRIDE = REGION + 2 * _MARGIN
SIGNED_SIZE = _STRIDE * _STRIDE
TALLIES_SIZE = 2 * REGION + 4
_WIDE = np.array([(0, 3), (3, 0), (1, 2), (2, 1), (2, 2), (1, -1), (2, -1), (-1, 1), (-1, 2)]) @ [_STRIDE, 1]
_UNARY_STEPS = 18
_LARGEST_LEVEL = 1 << 26


def _grades(*thresholds: int) -> np.ndarray:
    """A table that puts sums of magnitudes on a roughly logarithmic scale."""
    return np.searchsorted(thresholds, np.arange(128), "right").astype(np.uint8)


_FINE = _grades(1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 31, 40, 56)
_LONG = _grades(1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 58, 84, 120)
_SHORT = np.minimum(_LONG, 11)
BIT_LENGTHS = np.array([number.bit_length() for number in range(REGION * REGION + 1)], np.uint8)


@kernel
def _block_at(cells: np.ndarray, plane: int, row: int, column: int) -> tuple[int, int, int, int]:
    """The top, left and two size classes of the block that holds a cell."""
    row_size, column_size = (
        int64(cells[plane, row, column, CELL_ROW_SIZE]),
        int64(cells[plane, row, column, CELL_COLUMN_SIZE]),
    )
    return (
        (row >> row_size << row_size) * CELL,
        (column >> column_size << column_size) * CELL,
        row_size,
        column_size,
    )


@kernel
def code_levels(
    coder: Coder,
    stream: np.ndarray,
    base: int,
    block: np.ndarray,
    plane: int,
    levels: np.ndarray,
    cells: np.ndarray,
    spread: np.ndarray,
    signed: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """`spread` holds the blurred magnitudes of earlier blocks, each in its place, and gains this one's.

    The last two are scratch. `signed` has the levels so far on the block's grid, and is all zeros between
    calls. `tallies` counts magnitudes by row and by column, then how four neighbours' signs have agreed.
    """
    top, left = int64(block[TOP]), int64(block[LEFT])
    row_size, column_size = int64(block[ROW_SIZE]), int64(block[COLUMN_SIZE])
    rows, columns = CELL << row_size, CELL << column_size
    middle_row, middle_column = (top + rows // 2) // CELL, (left + columns // 2) // CELL
    above = _block_at(cells, plane, max(top // CELL - 1, 0), middle_column)
    before = _block_at(cells, plane, middle_row, max(left // CELL - 1, 0))
    guide = _block_at(cells, plane - 1, middle_row, middle_column)
    if top == 0:
        above = before if left else (top, left, row_size, column_size)
    if left == 0:
        before = above
    scan, length = SCAN_STARTS[row_size, column_size], len(levels)
    for index in range(len(tallies)):
        tallies[index] = 0
    length_class = min(int64(BIT_LENGTHS[length]) * 2 // 3, 6)
    state = 0
    for index in range(length):
        entry = int64(SCANS[scan + index])
        row, column = entry >> (column_size + 2), entry & (columns - 1)
        here = (row + _MARGIN) * _STRIDE + column + _MARGIN
        west, north = signed[np.uint64(here - 1)], signed[np.uint64(here - _STRIDE)]
        far_west, far_north = signed[np.uint64(here - 2)], signed[np.uint64(here - 2 * _STRIDE)]
        corner = signed[np.uint64(here - _STRIDE - 1)]
        near = 2 * (abs(west) + abs(north)) + abs(corner) + abs(far_west) + abs(far_north)
        wide = 0
        for which in range(len(_WIDE)):
            wide += abs(signed[np.uint64(here - _WIDE[which])])
        beside = 0
        for other in (above, before):
            beside += int64(
                spread[
                    plane,
                    other[0] + (row << other[2] >> row_size),
                    other[1] + (column << other[3] >> column_size),
                ]
            )
        guided = int64(
            spread[
                plane - 1,
                guide[0] + (row << guide[2] >> row_size),
                guide[1] + (column << guide[3] >> column_size),
            ]
        )
        # Large magnitudes give their low bits plainly, so that the unary code stays short.
        shift = bit_length((near if index > 2 else max(near, beside >> 2)) >> 6)
        along, across = (abs(west), abs(north)) if column * rows > row * columns else (abs(north), abs(west))
        lines = 16 * (tallies[row] + tallies[REGION + column]) // (row + column + 2)
        picks = (
            at.NEAR + 16 * (state & 1) + _FINE[near >> shift],
            at.WIDE + 12 * (int(row == 0) + int(column == 0)) + _SHORT[min(wide >> shift, 127)],
            at.BESIDE + _LONG[min(beside >> shift, 127)],
            at.GUIDE + 12 * (plane - 1) + _SHORT[min(guided >> shift, 127)],
            at.PLACE + 13 * ((row_size + column_size + 1) // 2) + BIT_LENGTHS[index],
            at.PROGRESS + 6 * length_class + (5 if index == length - 1 else 5 * index // length),
            at.AXES + 4 * min(along >> shift, 3) + min(across >> shift, 3),
            at.LINES + _SHORT[lines],
            at.STATE + 8 * int(shift > 0) + state,
        )
        level = int64(levels[index])
        least = int(index == length - 1)
        size = least if shift == 0 else 0
        while size < _UNARY_STEPS and decide(
            coder, stream, base + min(size, 3) * at.MAGNITUDE_SET, picks, abs(level) >> shift > size
        ):
            size += 1
        if size == _UNARY_STEPS:
            size += code_escape(coder, stream, (abs(level) >> shift) - _UNARY_STEPS)
        if shift:
            size = min((size << shift) + code_plain(coder, stream, shift, abs(level)), _LARGEST_LEVEL)
        if size:
            # Within a block, neighbouring signs tend to keep agreeing or to keep alternating.
            signs = (np.sign(west), np.sign(north), np.sign(far_west), np.sign(far_north))
            trend = 2 * REGION
            picks = (
                at.SIGN_TRENDS + 4 + signs[0] * tallies[trend],
                at.SIGN_TRENDS + 13 + signs[1] * tallies[trend + 1],
                at.SIGN_TRENDS + 22 + signs[2] * tallies[trend + 2],
                at.SIGN_TRENDS + 31 + signs[3] * tallies[trend + 3],
                at.SIGN_CORNER + 1 + signs[0] * signs[1] * np.sign(corner),
                at.SIGN_CLOSE + 9 * block[VARIANT] + 4 + 3 * signs[0] + signs[1],
                at.SIGN_FAR + 4 + 3 * signs[2] + signs[3],
                at.SIGN_MODE + 3 * block[MODE] + 1 + np.sign(signed[here - _STRIDE + 1]),
                at.SIGN_AXIS
                + (
                    4 + 3 * signs[0] + signs[2]
                    if column * rows > row * columns
                    else 13 + 3 * signs[1] + signs[3]
                ),
            )
            sign = -1 if decide(coder, stream, base, picks, level < 0) else 1
            for which in range(4):
                tallies[trend + which] = min(max(tallies[trend + which] + sign * signs[which], -4), 4)
            tallies[row] += min(size, 3)
            tallies[REGION + column] += min(size, 3)
            signed[here] = sign * size
        levels[index] = signed[here]
        state = NEXT_STATE[state, size & 1]

    for index in range(length):
        entry = int64(SCANS[scan + index])
        row, column = entry >> (column_size + 2), entry & (columns - 1)
        signed[(row + _MARGIN) * _STRIDE + column + _MARGIN] = 0
        size = min(abs(int64(levels[index])), 4095)
        if size:
            spread[plane, top + row, left + column] += 2 * size
            for other_row in range(max(row - 1, 0), min(row + 2, rows)):
                for other_column in range(max(column - 1, 0), min(column + 2, columns)):
                    spread[plane, top + other_row, left + other_column] += size
