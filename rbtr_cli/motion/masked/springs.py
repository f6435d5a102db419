"""Vectors on springs, by multigrid: minimise Σ (vᵀ·stiffness·v − 2·loadᵀv) + Σ link·|v − neighbour|².

The cells of all sizes of the problem are float32 rows of one table, the finest first, so that a whole
solve is one call. A link that would leave the grid is zero.
"""

from functools import lru_cache

import numpy as np

from rbtr_cli.jit import inner_kernel, kernel_part

# A cell's entries: the vector and the load, across and down; the stiffness matrix; the links.
ACROSS, DOWN, LOAD_ACROSS, LOAD_DOWN, STIFF_XX, STIFF_XY, STIFF_YY, TO_RIGHT, TO_BELOW = range(9)


class Springs:
    def __init__(self, rows: int, columns: int) -> None:
        self._sizes = _sizes(rows, columns)
        self._table = np.zeros((self._sizes[-1, 0] + 4, 9), np.float32)
        self.cells = self._table[: rows * columns].reshape(rows, columns, 9)

    def settle(self, cycles: int) -> None:
        """Move the cells' vectors towards the minimum. Each cycle leaves about a third of the error."""
        self._table[self._sizes[0, 1] * self._sizes[0, 2] :] = 0
        _settle(self._table, self._sizes, cycles)


@lru_cache(64)
def _sizes(rows: int, columns: int) -> np.ndarray:
    """The first cell, rows and columns of each size."""
    sizes = [(0, rows, columns)]
    while max(rows, columns) > 2:
        start, rows, columns = sizes[-1][0] + rows * columns, (rows + 1) // 2, (columns + 1) // 2
        sizes.append((start, rows, columns))
    return np.array(sizes)


@inner_kernel
def _settle(table: np.ndarray, sizes: np.ndarray, cycles: int) -> None:
    last = len(sizes) - 1
    for cycle in range(cycles):
        for stop in range(2 * last + 2):
            depth = min(stop, 2 * last + 1 - stop)
            if stop > last + 1:
                _correct(table, sizes[depth], sizes[depth + 1])
            _relax(table, sizes[depth])
            if stop < last:
                _restrict(table, sizes[depth], sizes[depth + 1], cycle == 0)


@kernel_part
def _pulls(table: np.ndarray, size: np.ndarray, y: int, x: int) -> tuple[np.float32, ...]:
    """The load plus the neighbours' pull, across and down, and the sum of the links."""
    start, rows, columns = size[0], size[1], size[2]
    at = start + y * columns + x
    here, before, after = (
        table[np.uintp(at)],
        table[np.uintp(at - (x > 0))],
        table[np.uintp(at + (x + 1 < columns))],
    )
    above, below = table[np.uintp(at - columns * (y > 0))], table[np.uintp(at + columns * (y + 1 < rows))]
    left, up = before[TO_RIGHT] * np.float32(x > 0), above[TO_BELOW] * np.float32(y > 0)
    right, down = here[TO_RIGHT], here[TO_BELOW]
    across = left * before[ACROSS] + right * after[ACROSS] + up * above[ACROSS] + down * below[ACROSS]
    along = left * before[DOWN] + right * after[DOWN] + up * above[DOWN] + down * below[DOWN]
    return across + here[LOAD_ACROSS], along + here[LOAD_DOWN], left + right + up + down + np.float32(1e-9)


@kernel_part
def _relax(table: np.ndarray, size: np.ndarray) -> None:
    """Two red-black Gauss–Seidel sweeps."""
    for sweep in range(4):
        for y in range(size[1]):
            for x in range((y + sweep) & 1, size[2], 2):
                cell = table[np.uintp(size[0] + y * size[2] + x)]
                across, along, tension = _pulls(table, size, y, x)
                xx, xy, yy = tension + cell[STIFF_XX], cell[STIFF_XY], tension + cell[STIFF_YY]
                scale = np.float32(1) / max(xx * yy - xy * xy, tension * tension + np.float32(1e-6) * xx * yy)
                cell[ACROSS] = scale * (yy * across - xy * along)
                cell[DOWN] = scale * (xx * along - xy * across)


@kernel_part
def _restrict(table: np.ndarray, size: np.ndarray, half: np.ndarray, first_time: bool) -> None:
    """Pose the correction as a problem of half the size."""
    for at in range(half[0], half[0] + half[1] * half[2]):
        table[at, ACROSS] = table[at, DOWN] = table[at, LOAD_ACROSS] = table[at, LOAD_DOWN] = 0
    for y in range(size[1]):
        for x in range(size[2]):
            cell, coarse = table[size[0] + y * size[2] + x], table[half[0] + (y >> 1) * half[2] + (x >> 1)]
            across, along, tension = _pulls(table, size, y, x)
            xx, xy, yy = tension + cell[STIFF_XX], cell[STIFF_XY], tension + cell[STIFF_YY]
            coarse[LOAD_ACROSS] += across - xx * cell[ACROSS] - xy * cell[DOWN]
            coarse[LOAD_DOWN] += along - xy * cell[ACROSS] - yy * cell[DOWN]
            if first_time:
                for entry in range(STIFF_XX, STIFF_YY + 1):
                    coarse[entry] += cell[entry]
                coarse[TO_RIGHT] += np.float32(0.5 * (x & 1)) * cell[TO_RIGHT]
                coarse[TO_BELOW] += np.float32(0.5 * (y & 1)) * cell[TO_BELOW]


@kernel_part
def _correct(table: np.ndarray, size: np.ndarray, half: np.ndarray) -> None:
    for y in range(size[1]):
        for x in range(size[2]):
            cell, coarse = table[size[0] + y * size[2] + x], table[half[0] + (y >> 1) * half[2] + (x >> 1)]
            cell[ACROSS] += coarse[ACROSS]
            cell[DOWN] += coarse[DOWN]
