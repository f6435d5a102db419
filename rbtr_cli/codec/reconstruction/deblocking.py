"""Hide the seams between blocks: spread a small jump over a ramp, and leave a real edge alone."""

import numpy as np

from rbtr_cli.codec.geometry import CELL, COLUMN_SIZE, LEFT, ROW_SIZE, TOP
from rbtr_cli.codec.reconstruction.emphasis import PATCH
from rbtr_cli.jit import kernel
from rbtr_cli.parallel import parallel_map

# A pixel's mark holds its class in two bits, then its block's two size classes in three bits each. The class
# says whether it lies in the block's first or last row (1), column (2), both or neither.
CLASS_MASK = 3
_ROW_SIZE_SHIFT, _COLUMN_SIZE_SHIFT = 2, 5
_LONGEST_RAMP = 12
_STRIP = 64


def deblock(planes: np.ndarray, marks: np.ndarray, steps: np.ndarray) -> None:
    """In place, on (slices, colours, height, width): first along the rows, then along the columns.

    `steps` has the step of each patch of each colour.
    """
    _deblock_lines(planes, marks, _COLUMN_SIZE_SHIFT, np.ascontiguousarray(steps))
    _deblock_lines(planes.swapaxes(2, 3), marks.swapaxes(2, 3), _ROW_SIZE_SHIFT, steps.swapaxes(1, 2).copy())


def _deblock_lines(planes: np.ndarray, marks: np.ndarray, shift: int, steps: np.ndarray) -> None:
    def deblock_strip(first: int) -> None:
        _spread_jumps(planes, marks, shift, steps, first, min(first + _STRIP, planes.shape[2]))

    parallel_map(deblock_strip, range(0, planes.shape[2], _STRIP))


@kernel
def mark_blocks(blocks: np.ndarray, marks: np.ndarray) -> None:
    for index in range(len(blocks)):
        top, left = blocks[index, TOP], blocks[index, LEFT]
        row_size, column_size = blocks[index, ROW_SIZE], blocks[index, COLUMN_SIZE]
        rows, columns = CELL << row_size, CELL << column_size
        for row in range(rows):
            mark = (
                int(row == 0 or row == rows - 1)
                | row_size << _ROW_SIZE_SHIFT
                | column_size << _COLUMN_SIZE_SHIFT
            )
            for column in range(columns):
                marks[top + row, np.uint64(left + column)] = mark
            marks[top + row, left] = marks[top + row, left + columns - 1] = mark | 2


@kernel
def _spread_jumps(
    planes: np.ndarray, marks: np.ndarray, shift: int, steps: np.ndarray, first: int, last: int
) -> None:
    for index in range(planes.shape[0] * planes.shape[1]):
        place = index // planes.shape[1], index % planes.shape[1]
        plane, sizes = planes[place], marks[place]
        for seam in range(CELL, plane.shape[1], CELL):
            for cell in range(first, last, CELL):
                side = CELL << (sizes[cell, seam] >> shift & 7)
                if seam & (side - 1):
                    continue
                reach = min(min(side, CELL << (sizes[cell, seam - 1] >> shift & 7)) * 3 // 8, _LONGEST_RAMP)
                step = steps[place[1], cell // PATCH, seam // PATCH]
                doubt = step * step / np.float32(reach)
                for line in range(cell, cell + CELL):
                    before = plane[line, seam - 1] - plane[line, seam - 2]
                    after = plane[line, seam + 1] - plane[line, seam]
                    jump = plane[line, seam] - plane[line, seam - 1] - (before + after) * np.float32(0.5)
                    detail = jump * jump + np.float32(4) * (before * before + after * after)
                    rise = jump * (doubt / (doubt + detail)) / np.float32(2 * reach + 1)
                    for distance in range(reach):
                        change = rise * np.float32(reach - distance)
                        plane[line, np.uint64(seam + distance)] -= change
                        plane[line, np.uint64(seam - 1 - distance)] += change
