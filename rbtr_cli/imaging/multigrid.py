"""A quick guess at a membrane's shape, from the same problem at ever smaller sizes.

All planes have a border of one pixel. A matrix is (`ENTRIES`, height, width): the links in each of
`DIRECTIONS`, the diagonal, and what a sweep multiplies the residual by: zero where a pixel is pinned.
"""

from functools import lru_cache

import numpy as np

from rbtr_cli.jit import inner_kernel, kernel_part

DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))  # Down and across.
DIAGONAL, _STEP, ENTRIES = 4, 5, 6
_DAMPING = np.float32(0.8)
# With whole links and stiffness, the coarse corrections would fall short.
_COARSE_LINK, _COARSE_STIFFNESS = np.float32(0.6), np.float32(0.7)


class Grids:
    """The matrices and fields of all sizes lie end to end in one array, so that a guess is one call."""

    def __init__(self, matrix: np.ndarray, free: np.ndarray, channels: int) -> None:
        self._sizes, self._channels = _sizes(*free.shape, channels), channels
        self._memory = np.zeros(self._sizes[-1, 0], np.float32)
        _build(matrix, free, self._memory, self._sizes, channels)
        planes = self._memory[: self._sizes[1, 0]].reshape(-1, *free.shape)
        self.matrix = planes[:ENTRIES]  # Its links join free pixels only.
        self._field = planes[ENTRIES : ENTRIES + channels]

    def guess(self, load: np.ndarray) -> np.ndarray:
        """About the field that bears this load. The next guess overwrites it."""
        _cycle(load, self._memory, self._sizes, self._channels)
        return self._field


@lru_cache(64)
def _sizes(height: int, width: int, channels: int) -> np.ndarray:
    """The start, height and width of each size, and a last row with the end."""
    sizes = [(0, height, width)]
    while len(sizes) == 1 or max(sizes[-2][1:]) > 4:
        start, height, width = sizes[-1]
        sizes.append((start + (ENTRIES + 3 * channels) * height * width, (height + 3) // 2, (width + 3) // 2))
    return np.array(sizes)


@kernel_part
def _level(memory: np.ndarray, size: np.ndarray, channels: int) -> tuple[np.ndarray, ...]:
    """The matrix, field, spare field and load of one size."""
    count = ENTRIES + 3 * channels
    planes = memory[size[0] : size[0] + count * size[1] * size[2]].reshape((count, size[1], size[2]))
    fields = planes[ENTRIES:]
    return planes[:ENTRIES], fields[:channels], fields[channels : 2 * channels], fields[2 * channels :]


@inner_kernel
def sum_links(matrix: np.ndarray) -> None:
    """Add each pixel's eight links to the diagonal."""
    for y in range(1, matrix.shape[1] - 1):
        right, down, falling, rising = matrix[0, y], matrix[1, y], matrix[2, y], matrix[3, y]
        up, up_left, up_right, own = matrix[1, y - 1], matrix[2, y - 1], matrix[3, y - 1], matrix[DIAGONAL, y]
        for x in range(matrix.shape[2] - 2):
            own[x + 1] += (
                right[x]
                + right[x + 1]
                + up_left[x]
                + up[x + 1]
                + up_right[x + 2]
                + rising[x + 1]
                + down[x + 1]
                + falling[x + 1]
            )


@inner_kernel
def _build(given: np.ndarray, free: np.ndarray, memory: np.ndarray, sizes: np.ndarray, channels: int) -> None:
    # Until a size is done, the first plane of its spare field holds its stiffness.
    matrix, _, spare, _ = _level(memory, sizes[0], channels)
    for way in range(4):
        down, across = DIRECTIONS[way]
        for y in range(1, len(free) - 1):
            links, kept, here, there = (
                given[way, y, 1:],
                matrix[way, y, 1:],
                free[y, 1:],
                free[y + down, 1 + across :],
            )
            for x in range(free.shape[1] - 2):
                kept[x] = links[x] * here[x] * there[x]
    sum_links(matrix)
    for y in range(len(free)):
        for x in range(free.shape[1]):  # A link to a pinned pixel acts as stiffness.
            spare[0, y, x] = max(given[DIAGONAL, y, x] * free[y, x] - matrix[DIAGONAL, y, x], np.float32(0))
    for depth in range(len(sizes) - 1):
        matrix, _, spare, _ = _level(memory, sizes[depth], channels)
        for y in range(1, matrix.shape[1] - 1):
            diagonal, step, stiffness = matrix[DIAGONAL, y], matrix[_STEP, y], spare[0, y]
            for x in range(matrix.shape[2]):
                diagonal[x] += stiffness[x]
                step[x] = _DAMPING / diagonal[x] if diagonal[x] > np.float32(1e-12) else np.float32(0)
        if depth + 2 < len(sizes):
            coarse, _, coarse_spare, _ = _level(memory, sizes[depth + 1], channels)
            _coarsen(matrix, spare[0], coarse, coarse_spare[0])
            sum_links(coarse)


@kernel_part
def _coarsen(
    fine: np.ndarray, stiffness: np.ndarray, coarse: np.ndarray, coarse_stiffness: np.ndarray
) -> None:
    """A coarse pixel is four fine ones, and its links are those that leave them."""
    for row in range(1, coarse.shape[1] - 1):
        top, low = np.uintp(2 * row - 1), np.uintp(2 * row)
        for column in range(1, coarse.shape[2] - 1):
            left, right = np.uintp(2 * column - 1), np.uintp(2 * column)
            upper, lower = (
                stiffness[top, left] + stiffness[top, right],
                stiffness[low, left] + stiffness[low, right],
            )
            coarse_stiffness[row, column] = _COARSE_STIFFNESS * (upper + lower)
            coarse[0, row, column] = _COARSE_LINK * (
                fine[0, top, right] + fine[0, low, right] + fine[2, top, right]
            )
            coarse[0, row, column - 1] += _COARSE_LINK * fine[3, top, left]
            below = fine[1, low, left] + fine[1, low, right] + fine[2, low, left] + fine[3, low, right]
            coarse[1, row, column] = _COARSE_LINK * below
            coarse[2, row, column] = _COARSE_LINK * fine[2, low, right]
            coarse[3, row, column] = _COARSE_LINK * fine[3, low, left]


@inner_kernel
def _cycle(given: np.ndarray, memory: np.ndarray, sizes: np.ndarray, channels: int) -> None:
    last = len(sizes) - 2
    for stop in range(2 * last + 2):
        depth = min(stop, 2 * last + 1 - stop)
        matrix, field, spare, load = _level(memory, sizes[depth], channels)
        _, coarse_field, _, coarse_load = _level(memory, sizes[min(depth + 1, last)], channels)
        load = load if depth else given
        if stop <= last:
            for channel in range(channels):
                for y in range(matrix.shape[1]):
                    for x in range(matrix.shape[2]):
                        spare[channel, y, x] = load[channel, y, x] * matrix[_STEP, y, x]
        else:
            if depth < last:
                _prolong(coarse_field, matrix[_STEP], field)
            _apply(field, load, matrix, spare, True)
        _apply(spare, load, matrix, field, True)
        if stop < last:
            _apply(field, load, matrix, spare, False)
            _restrict(spare, coarse_load)


def residual(field: np.ndarray, load: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    """Set `out` to the part of the load that the field does not bear."""
    _apply(field, load, matrix, out, False)


@inner_kernel
def _apply(field: np.ndarray, load: np.ndarray, matrix: np.ndarray, out: np.ndarray, sweep: bool) -> None:
    """The residual, or with `sweep` the field after a step of Jacobi's method."""
    for y in range(1, field.shape[1] - 1):
        right, down, falling, rising = matrix[0, y], matrix[1, y], matrix[2, y], matrix[3, y]
        up, up_left, up_right = matrix[1, y - 1], matrix[2, y - 1], matrix[3, y - 1]
        own, step = matrix[DIAGONAL, y], matrix[_STEP, y]
        for channel in range(len(field)):
            above, here, below = field[channel, y - 1], field[channel, y], field[channel, y + 1]
            given, result = load[channel, y], out[channel, y]
            for x in range(field.shape[2] - 2):
                force = (
                    (given[x + 1] - own[x + 1] * here[x + 1])
                    + (right[x] * here[x] + right[x + 1] * here[x + 2])
                    + (up_left[x] * above[x] + up[x + 1] * above[x + 1] + up_right[x + 2] * above[x + 2])
                    + (rising[x + 1] * below[x] + down[x + 1] * below[x + 1] + falling[x + 1] * below[x + 2])
                )  # fmt: skip
                result[x + 1] = here[x + 1] + step[x + 1] * force if sweep else force


@kernel_part
def _restrict(fine: np.ndarray, coarse: np.ndarray) -> None:
    for channel in range(len(fine)):
        for row in range(1, coarse.shape[1] - 1):
            upper, lower, sums = (
                fine[channel, 2 * row - 1, 1:],
                fine[channel, 2 * row, 1:],
                coarse[channel, row, 1:],
            )
            for x in range(coarse.shape[2] - 2):
                sums[x] = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]


@kernel_part
def _prolong(coarse: np.ndarray, step: np.ndarray, fine: np.ndarray) -> None:
    for channel in range(len(fine)):
        for y in range(1, fine.shape[1] - 1):
            line, correction, free = fine[channel, y, 1:], coarse[channel, (y + 1) >> 1, 1:], step[y, 1:]
            for x in range(coarse.shape[2] - 2):
                line[2 * x] += correction[x] * np.float32(free[2 * x] > 0)
                line[2 * x + 1] += correction[x] * np.float32(free[2 * x + 1] > 0)
