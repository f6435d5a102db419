"""Solve 16 small positive-definite systems at once, one in each SIMD lane."""

import numpy as np

from rbtr_cli.jit import kernel_part
from rbtr_cli.jit.simd import LANES, load, splat, store

# Rows that the array needs beyond the matrix: right-hand sides, and the overshoot of a block of four.
SPARE_ROWS = 6


@kernel_part
def row_pitch(order: int) -> int:
    """Floats from one row to the next. An odd count of vectors spreads the rows over the cache."""
    return (order | 1) * LANES


@kernel_part
def solve_lanes(system: np.ndarray, order: int, sides: int) -> None:
    """Replace the right-hand sides by the solutions.

    `system` is flat. Entry (row, column) of a lane is at row·row_pitch(order) + column·LANES + lane.
    It holds the lower triangle, then `sides` further rows, at most two, with the right-hand sides.
    """
    pitch = row_pitch(order)
    scaled = (order + SPARE_ROWS - 1) * pitch
    for at in range((order + sides) * pitch, scaled, LANES):
        store(system, at, splat(0))  # Left-overs could decay into slow denormal numbers.
    # LDLᵀ by columns. Below the diagonal stands L·D, and on it 1/D. The sides are carried along as rows.
    for column in range(order):
        pivot = column * pitch
        for k in range(column):
            store(
                system,
                scaled + k * LANES,
                load(system, pivot + k * LANES) * load(system, k * (pitch + LANES)),
            )
        here = column * LANES
        for block in range(column, order + sides, 4):
            row = block * pitch
            sum0, sum1 = load(system, row + here), load(system, row + pitch + here)
            sum2, sum3 = load(system, row + 2 * pitch + here), load(system, row + 3 * pitch + here)
            for k in range(0, here, LANES):
                factor = load(system, scaled + k)
                sum0 -= factor * load(system, row + k)
                sum1 -= factor * load(system, row + pitch + k)
                sum2 -= factor * load(system, row + 2 * pitch + k)
                sum3 -= factor * load(system, row + 3 * pitch + k)
            store(system, row + here, sum0)
            store(system, row + pitch + here, sum1)
            store(system, row + 2 * pitch + here, sum2)
            store(system, row + 3 * pitch + here, sum3)
        store(system, pivot + here, splat(1) / load(system, pivot + here))
    for number in range(sides):
        side = (order + number) * pitch
        for row in range(order - 1, -1, -1):
            value = load(system, side + row * LANES) * load(system, row * (pitch + LANES))
            store(system, side + row * LANES, value)
            for k in range(0, row * LANES, LANES):
                store(system, side + k, load(system, side + k) - value * load(system, row * pitch + k))
