"""Regions, blocks and cells, and the order in which a block's entries are coded."""

import numpy as np

CELL = 4  # The side of the smallest block. A block of size class s has the side CELL << s.
SIZES = 5
REGION = CELL << (SIZES - 1)
NODES = 2 * REGION // CELL  # The spans that halving a region's side can give, numbered as a heap.

# The columns of a table of blocks. SLOPE and LENGTH have a column for each plane of the part.
TOP, LEFT, ROW_SIZE, COLUMN_SIZE, MODE, VARIANT, SLOPE, LENGTH, FIELDS = 0, 1, 2, 3, 4, 5, 6, 8, 10
# What later blocks learn from a cell. Density grows with the share of its block's levels that were coded.
CELL_ROW_SIZE, CELL_COLUMN_SIZE, CELL_MODE, CELL_DENSITY, CELL_FIELDS = range(5)
WHOLE, SPLIT_ROWS, SPLIT_COLUMNS = 0, 1, 2
MODES = 16


def _scan(height: int, width: int) -> np.ndarray:
    rows, columns = np.divmod(np.arange(height * width), width)
    return np.argsort(rows * width + columns * height, kind="stable")


_SCANS = [_scan(CELL << row, CELL << column) for row in range(SIZES) for column in range(SIZES)]
# Each shape's entries from low frequency to high, as row * width + column.
SCANS = np.concatenate(_SCANS).astype(np.uint16)
SCAN_STARTS = np.cumsum([0] + [len(scan) for scan in _SCANS[:-1]]).reshape(SIZES, SIZES)

# The quantiser's state after an even and after an odd level. Odd states use the odd multiples.
NEXT_STATE = np.array([[0, 2], [5, 7], [1, 3], [6, 4], [2, 0], [4, 6], [3, 1], [7, 5]])
