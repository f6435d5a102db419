"""Choose the blocks: try every shape everywhere, then keep the cheapest way to halve each region."""

import numpy as np

from rbtr_cli.codec.geometry import CELL, NODES, REGION, SCAN_STARTS, SIZES, SPLIT_COLUMNS, SPLIT_ROWS, WHOLE
from rbtr_cli.codec.reconstruction.emphasis import PATCH, Steps, block_scale
from rbtr_cli.codec.reconstruction.small_cores import cosine_core
from rbtr_cli.jit import kernel

# The spans of a region's side, as a heap: node n has the halves 2n and 2n + 1.
_SIDES = np.array([2 * REGION >> node.bit_length() for node in range(NODES)])
_STARTS = np.arange(NODES) * _SIDES - REGION
# These and the other encoder constants were tuned on photographs. None is part of the file format.
_DROPPED, _KEPT, _GROWTH = np.float32(3.1), np.float32(1.7), np.float32(0.8 * 2**-23)
_LUMA_BLOCK_BITS, _CHROMA_BLOCK_BITS = np.float32(5), np.float32(6.6)
_MOST_OBLONG = 3


@kernel
def entry_cost(value: np.float32) -> np.float32:
    """Roughly the bits, distortion included, of an entry that is measured in steps."""
    energy = np.float32(value * value)
    # A float's bits are a piecewise linear logarithm, and reading them vectorises.
    bits = np.float32(np.float32(1) + energy).view(np.int32) - np.int32(127 << 23)
    return min(_DROPPED * energy, _GROWTH * np.float32(bits) + _KEPT)


def choose_splits(planes: np.ndarray, top: int, steps: Steps) -> np.ndarray:
    """The splits for the row of regions that starts at `top` in one part of a tile."""
    height, width = min(REGION, planes.shape[1] - top), planes.shape[2]
    regions = -(-width // REGION)
    rows = np.clip(np.arange(top - 1, top + REGION), 0, planes.shape[1] - 1)
    strip = np.pad(planes[:, rows], ((0, 0), (0, 0), (1, regions * REGION - width)), "edge")
    strip /= np.float32(steps.base)
    weights = steps.weights[top // PATCH :]
    inside = np.ascontiguousarray(strip[:, 1:, 1:])
    costs = np.full((regions, NODES, NODES), np.inf, np.float32)
    smallest = len(planes) - 1  # Chroma seldom gains from the smallest blocks.
    for column_size in range(smallest, SIZES):
        columns = CELL << column_size
        across = inside.reshape(-1, columns) @ cosine_core(columns).T
        for row_size in range(
            max(smallest, column_size - _MOST_OBLONG), min(SIZES, column_size + _MOST_OBLONG + 1)
        ):
            core = cosine_core(CELL << row_size)
            entries = core @ across.reshape(len(planes), -1, len(core), regions * REGION)
            gains = steps.inverse_scales[SCAN_STARTS[row_size, column_size] :][: len(core) * columns]
            _price_blocks(entries, strip, weights, gains.reshape(-1, columns), costs)
    return _cheapest_splits(costs, height, width)


@kernel
def _price_blocks(
    entries: np.ndarray, strip: np.ndarray, weights: np.ndarray, gains: np.ndarray, costs: np.ndarray
) -> None:
    """Enter the cost of every block of one shape. `strip` has the border as its first row and column."""
    planes, count, rows, width = entries.shape
    columns = gains.shape[1]
    across = REGION // columns
    sums, block_gains = np.empty(width, np.float32), np.empty(width, np.float32)
    entry_gains = np.empty((rows, width), np.float32)  # Side by side, so that the long loop vectorises.
    for row in range(rows):
        for column in range(width):
            entry_gains[row, column] = gains[row, np.uint64(column & (columns - 1))]
    for block_row in range(count):
        top = block_row * rows
        for left in range(0, width, columns):
            gain = np.float32(1) / block_scale(weights, top, left, rows, columns)
            for column in range(columns):
                sums[np.uint64(left + column)], block_gains[np.uint64(left + column)] = 0, gain
        for plane in range(planes):
            for left in range(0, width, columns):  # The mean is predicted from the border.
                border = np.float32(0)
                for column in range(columns):
                    border += strip[plane, top, np.uint64(left + 1 + column)]
                for row in range(rows):
                    border += strip[plane, np.uint64(top + 1 + row), left]
                entries[plane, block_row, 0, left] -= border * np.sqrt(rows * columns) / (rows + columns)
            for row in range(rows):
                for column in range(width):
                    gain = block_gains[column] * entry_gains[row, column]
                    sums[column] += entry_cost(entries[plane, block_row, row, column] * gain)
        for block in range(width // columns):
            total = _LUMA_BLOCK_BITS if planes == 1 else _CHROMA_BLOCK_BITS
            for column in range(columns):
                total += sums[np.uint64(block * columns + column)]
            costs[block // across, count + block_row, across + block % across] = total


@kernel
def _cheapest_splits(costs: np.ndarray, height: int, width: int) -> np.ndarray:
    splits = np.zeros(costs.shape, np.uint8)
    for region in range(len(costs)):
        cost, room = costs[region], width - region * REGION
        for row in range(NODES - 1, 0, -1):  # Counting down meets the halves first.
            for column in range(NODES - 1, 0, -1):
                by_rows = cost[2 * row, column] + cost[2 * row + 1, column] if _SIDES[row] > CELL else np.inf
                by_columns = (
                    cost[row, 2 * column] + cost[row, 2 * column + 1] if _SIDES[column] > CELL else np.inf
                )
                best, split = cost[row, column], WHOLE
                if _STARTS[row] >= height or _STARTS[column] >= room:
                    best = 0
                elif _STARTS[row] + _SIDES[row] > height:
                    best = by_rows
                elif _STARTS[column] + _SIDES[column] > room:
                    best = by_columns
                elif min(by_rows, by_columns) < best:
                    best = min(by_rows, by_columns)
                    split = SPLIT_ROWS if by_rows <= by_columns else SPLIT_COLUMNS
                cost[row, column], splits[region, row, column] = best, split
    return splits
