"""Rebuild blocks: contract their levels with the small cores, and add what was predicted.

The arithmetic is float32 in a fixed order, without BLAS, so that every machine gets the same pixels.
"""

import numpy as np

from rbtr_cli.codec.geometry import (
    CELL,
    COLUMN_SIZE,
    LEFT,
    LENGTH,
    NEXT_STATE,
    REGION,
    ROW_SIZE,
    SCAN_STARTS,
    SCANS,
    SLOPE,
    TOP,
    VARIANT,
)
from rbtr_cli.codec.reconstruction.emphasis import Steps, block_scale
from rbtr_cli.codec.reconstruction.prediction import BORDER, gather_borders, predict, subtract
from rbtr_cli.jit import kernel

SLOPE_UNIT = 1 / 16


@kernel
def block_step(steps: Steps, block: np.ndarray) -> np.float32:
    rows, columns = CELL << block[ROW_SIZE], CELL << block[COLUMN_SIZE]
    top, left = np.int64(block[TOP]), np.int64(block[LEFT])
    return np.float32(steps.base) * block_scale(steps.weights, top, left, rows, columns)


@kernel
def rebuild_block(
    planes: np.ndarray,
    plane: int,
    block: np.ndarray,
    guess: np.ndarray,
    detail: np.ndarray,
    levels: np.ndarray,
    cores: np.ndarray,
    step: np.float32,
    scales: np.ndarray,
    half: np.ndarray,
) -> None:
    """Write one plane of a block. `guess` is its prediction; `detail` is what that mode misses of luma."""
    row_size, column_size = block[ROW_SIZE], block[COLUMN_SIZE]
    rows, columns = CELL << row_size, CELL << column_size
    if block[SLOPE + plane]:
        slope = np.float32(block[SLOPE + plane] * SLOPE_UNIT)
        for index in range(rows * columns):
            guess[index] += slope * detail[index]

    # Most levels are zero, so the contraction runs over the others alone.
    row_core, column_core = cores[0, block[VARIANT] >> 1, row_size], cores[1, block[VARIANT] & 1, column_size]
    scan, state, used = SCAN_STARTS[row_size, column_size], 0, 0
    for index in range(block[LENGTH + plane]):
        level = np.int64(levels[index])
        if level:
            entry = np.int64(SCANS[scan + index])
            value = np.float32(2 * level - np.sign(level) * (state & 1)) * step * scales[scan + entry]
            row, basis = entry >> (column_size + 2), (entry & (columns - 1)) * columns
            if not used >> row & 1:
                used |= 1 << row
                for column in range(columns):
                    half[np.uint64(row * columns + column)] = 0
            for column in range(columns):
                half[np.uint64(row * columns + column)] += value * column_core[np.uint64(basis + column)]
        state = NEXT_STATE[state, level & 1]
    for frequency in range(rows):
        for row in range(rows if used >> frequency & 1 else 0):
            weight = row_core[frequency * rows + row]
            for column in range(columns):
                guess[np.uint64(row * columns + column)] += (
                    weight * half[np.uint64(frequency * columns + column)]
                )

    top, left = block[TOP], block[LEFT]
    for row in range(rows):
        for column in range(columns):
            planes[plane, top + row, np.uint64(left + column)] = guess[np.uint64(row * columns + column)]


@kernel
def rebuild_part(
    planes: np.ndarray,
    luma: np.ndarray,
    blocks: np.ndarray,
    levels: np.ndarray,
    cores: np.ndarray,
    steps: Steps,
) -> None:
    scratch = np.zeros((3, REGION * REGION), np.float32)
    guess, detail, half = scratch[0], scratch[1], scratch[2]
    borders = np.zeros((3, 3, BORDER), np.float32)
    filled = np.zeros((2, max(luma.shape)), np.int32)
    start = 0
    for index in range(len(blocks)):
        block = blocks[index]
        step = block_step(steps, block)
        gather_borders(planes, luma, block, filled, borders)
        if block[SLOPE] or block[SLOPE + 1]:
            predict(borders[2], block, guess)
            subtract(luma, block, guess, np.float32(1), detail)
        for plane in range(len(planes)):
            predict(borders[plane], block, guess)
            rebuild_block(
                planes, plane, block, guess, detail, levels[start:], cores, step, steps.scales, half
            )
            start += block[LENGTH + plane]
