"""The entropy-coded syntax of one part of a tile: its blocks and their choices."""

import numpy as np
from numba import int64

from rbtr_cli.codec.geometry import (
    CELL,
    CELL_COLUMN_SIZE,
    CELL_DENSITY,
    CELL_MODE,
    CELL_ROW_SIZE,
    COLUMN_SIZE,
    LEFT,
    LENGTH,
    MODE,
    MODES,
    REGION,
    ROW_SIZE,
    SIZES,
    SLOPE,
    SPLIT_COLUMNS,
    SPLIT_ROWS,
    TOP,
    VARIANT,
    WHOLE,
)
from rbtr_cli.codec.syntax import contexts as at
from rbtr_cli.codec.syntax.contexts import NUMBER
from rbtr_cli.codec.syntax.levels import BIT_LENGTHS, SIGNED_SIZE, TALLIES_SIZE, code_levels
from rbtr_cli.codec.syntax.range_coder import (
    Coder,
    code_number,
    code_signed,
    decide,
)
from rbtr_cli.jit import kernel

_SLOPE_ORDER = np.int64(5)


@kernel
def code_layout(
    coder: Coder, stream: np.ndarray, base: int, splits: np.ndarray, cells: np.ndarray, blocks: np.ndarray
) -> int:
    """Code how each region is halved into blocks; fill in their places, and return their number.

    `splits[region row, region column]` is indexed by the two heap numbers of a block's rows and columns.
    """
    height, width = cells.shape[0] * CELL, cells.shape[1] * CELL
    pending = np.empty((2 * SIZES, 5), np.int64)
    count = 0
    for region in range(splits.shape[0] * splits.shape[1]):
        region_row, region_column = region // splits.shape[1], region % splits.shape[1]
        pending[0, 0], pending[0, 1] = region_row * REGION, region_column * REGION
        pending[0, 2], pending[0, 3], pending[0, 4] = SIZES - 1, SIZES - 1, 0
        depth = 1
        while depth:
            depth -= 1
            top, left, origin = pending[depth, 0], pending[depth, 1], pending[depth, 4]
            row_size, column_size = pending[depth, 2], pending[depth, 3]
            rows, columns = CELL << row_size, CELL << column_size
            if top >= height or left >= width:
                continue
            split = WHOLE
            if top + rows > height:
                split = SPLIT_ROWS
            elif left + columns > width:
                split = SPLIT_COLUMNS
            elif row_size or column_size:
                row_node, column_node = (REGION + top % REGION) // rows, (REGION + left % REGION) // columns
                wanted = splits[region_row, region_column, row_node, column_node]
                above = (
                    cells[top // CELL - 1, (left + columns // 2) // CELL, CELL_COLUMN_SIZE]
                    if top
                    else column_size
                )
                before = (
                    cells[(top + rows // 2) // CELL, left // CELL - 1, CELL_ROW_SIZE] if left else row_size
                )
                finer = 3 * min(max(column_size - above + 1, 0), 2) + min(max(row_size - before + 1, 0), 2)
                picks = (SIZES * row_size + column_size, 25 + finer, 34 + origin)
                if decide(coder, stream, base + at.SPLIT, picks, wanted != WHOLE):
                    across = row_size == 0
                    if row_size and column_size:
                        across = decide(coder, stream, base + at.DIRECTION, picks, wanted == SPLIT_COLUMNS)
                    split = SPLIT_COLUMNS if across else SPLIT_ROWS
                if origin == 1 or origin == 5:  # A first half tells the second how it was split.
                    pending[depth - 1, 4] += split
            if split == WHOLE:
                blocks[count, TOP], blocks[count, LEFT] = top, left
                blocks[count, ROW_SIZE], blocks[count, COLUMN_SIZE] = row_size, column_size
                count += 1
                for row in range(top // CELL, (top + rows) // CELL):
                    for column in range(left // CELL, (left + columns) // CELL):
                        cells[row, column, CELL_ROW_SIZE], cells[row, column, CELL_COLUMN_SIZE] = (
                            row_size,
                            column_size,
                        )
                continue
            down, right = int(split == SPLIT_ROWS), int(split == SPLIT_COLUMNS)
            for half in range(1, -1, -1):
                pending[depth, 0] = top + half * down * rows // 2
                pending[depth, 1] = left + half * right * columns // 2
                pending[depth, 2], pending[depth, 3] = row_size - down, column_size - right
                pending[depth, 4] = 1 + 4 * right + half
                depth += 1
    return count


@kernel
def code_blocks(
    coder: Coder,
    stream: np.ndarray,
    base: int,
    blocks: np.ndarray,
    levels: np.ndarray,
    cells: np.ndarray,
    spread: np.ndarray,
) -> None:
    """Code the blocks of one part. `levels` holds them one after another, plane by plane, in scan order.

    Plane 0 of `cells` and `spread` describes the guide, coded earlier; the part's own planes follow.
    """
    planes = len(cells) - 1
    signed = np.zeros(SIGNED_SIZE, np.int64)
    tallies = np.zeros(TALLIES_SIZE, np.int64)
    start = int64(0)
    for index in range(len(blocks)):
        block = blocks[index]
        row_size, column_size = int64(block[ROW_SIZE]), int64(block[COLUMN_SIZE])
        row, column = block[TOP] // CELL, block[LEFT] // CELL
        area = row_size + column_size
        # At the tile's edge these fall on the block's own cells, which still hold zeros.
        middle_row, middle_column = row + (1 << row_size >> 1), column + (1 << column_size >> 1)
        above, before = max(row - 1, 0), max(column - 1, 0)

        first, second = cells[1, above, middle_column], cells[1, middle_row, before]
        picks = (16 * area, 16 * (9 + first[CELL_MODE]), 16 * (25 + second[CELL_MODE]))
        node = 1
        for place in range(3, -1, -1):
            node = 2 * node + decide(
                coder, stream, base + at.MODE + node, picks, block[MODE] >> place & 1 == 1
            )
        block[MODE] = node - MODES

        coded = 0
        for plane in range(1, planes + 1):
            if planes == 2:
                previous = blocks[index - 1, SLOPE + plane - 1] if index else 0
                picks = (
                    NUMBER * (plane - 1 + 2 * int(plane == 2 and block[SLOPE] != 0)),
                    NUMBER * (4 + area),
                    NUMBER * (14 + np.sign(previous)),
                )
                slope = code_signed(
                    coder, stream, base + at.SLOPE, picks, _SLOPE_ORDER, int64(block[SLOPE + plane - 1])
                )
                block[SLOPE + plane - 1] = slope
            density = (
                cells[plane, above, middle_column, CELL_DENSITY]
                + cells[plane, middle_row, before, CELL_DENSITY]
            )
            guide = cells[plane - 1, middle_row, middle_column, CELL_DENSITY]
            beside = min(max((density + 1) // 2 + area - 8, 1), 13) if density else 0
            guide = min(max(guide + area - 8, 1), 13) if guide else 0
            picks = (NUMBER * area, NUMBER * (9 + beside), NUMBER * (9 + 14 * plane + guide))
            length = code_number(
                coder, stream, base + at.LENGTH, picks, area + 4, int64(block[LENGTH + plane - 1])
            )
            block[LENGTH + plane - 1] = length
            if length and not coded:
                picks = (
                    3 * (SIZES * row_size + column_size),
                    3 * (25 + block[MODE]),
                    3 * (41 + BIT_LENGTHS[length]),
                )
                high = decide(coder, stream, base + at.VARIANT, picks, block[VARIANT] > 1)
                low = decide(coder, stream, base + at.VARIANT + 1 + high, picks, block[VARIANT] & 1 == 1)
                block[VARIANT] = 2 * high + low
            coded += length
            if length:
                run = levels[start : start + length]
                code_levels(coder, stream, base, block, plane, run, cells, spread, signed, tallies)
                start += length
            for cell_row in range(row, row + (1 << row_size)):
                for cell_column in range(column, column + (1 << column_size)):
                    cells[plane, cell_row, cell_column, CELL_ROW_SIZE] = row_size
                    cells[plane, cell_row, cell_column, CELL_COLUMN_SIZE] = column_size
                    cells[plane, cell_row, cell_column, CELL_MODE] = block[MODE]
                    cells[plane, cell_row, cell_column, CELL_DENSITY] = (
                        BIT_LENGTHS[length] + 8 - area if length else 0
                    )
        if coder.position > len(stream) + 3:
            return
