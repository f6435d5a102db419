"""The kernels of `fetching`.

corners: (rows + 1, columns + 1, 4): where each has got to, its drift, and how far outside the steps it is.
cells: (rows, columns, 3): where each was last looked at, and whether any of its pixels is still needed.
sums: (height, width, channels + 4): the weighted values, focus across and down, drift, and the weight.
"""

import numpy as np

from rbtr_cli.jit import inner_kernel

X, Y, DRIFT, OUTSIDE = range(4)
OPEN = 2
_PHASES, _RADIUS = 64, 3
# By the radius that is clear of holes around a sighting: how much of a whole one it is, and its worth.
_SHARES = (0.02, 0.06, 0.35, 1.0)
_WORTH = (0.05, 0.3, 1.0, 1.0)
_LEAST_MOVE = 0.4  # Behind a mask that stands still, a cell is looked at again once it has moved so far.
_FARTHEST = 6  # A cell is given up so many cells outside the box of the steps.


def _lanczos_taps() -> np.ndarray:
    """Weights (radius, phase, tap) for the taps from 1 − radius to radius. Radius 1 is linear."""
    taps = np.zeros((_RADIUS + 1, _PHASES + 1, 2 * _RADIUS), np.float32)
    for radius in range(1, _RADIUS + 1):
        gaps = np.arange(1 - radius, radius + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
        weights = np.sinc(gaps) * np.sinc(gaps / radius) if radius > 1 else 1 - np.abs(gaps)
        taps[radius, :, : 2 * radius] = weights / weights.sum(axis=1, keepdims=True)
    return taps


TAPS = _lanczos_taps()


@inner_kernel
def advance(
    corners: np.ndarray, cells: np.ndarray, moves: np.ndarray, left: int, top: int, cell: int
) -> None:
    """Move the corners of the open cells by one step, whose box starts at `left` and `top`."""
    rows, columns = cells.shape[:2]
    last_y, last_x = moves.shape[0] - 1, moves.shape[1] - 1
    for row in range(rows + 1):
        above, below = cells[max(row - 1, 0)], cells[min(row, rows - 1)]
        for column in range(columns + 1):
            before, after = max(column - 1, 0), min(column, columns - 1)
            if not above[before, OPEN] + above[after, OPEN] + below[before, OPEN] + below[after, OPEN]:
                continue
            corner = corners[row, column]
            x, y = (corner[X] - left + 0.5) / cell - 0.5, (corner[Y] - top + 0.5) / cell - 0.5
            inner_x, inner_y = min(max(x, 0.0), last_x), min(max(y, 0.0), last_y)
            x0, y0 = int(inner_x), int(inner_y)
            x1, y1 = min(x0 + 1, last_x), min(y0 + 1, last_y)
            around = moves[y0, x0], moves[y0, x1], moves[y1, x0], moves[y1, x1]
            for entry in range(3):
                corner[entry] += _between(around, entry, np.float32(inner_x - x0), np.float32(inner_y - y0))
            corner[OUTSIDE] = abs(x - inner_x) + abs(y - inner_y)


@inner_kernel
def gather(
    corners: np.ndarray,
    cells: np.ndarray,
    cell: int,
    need: np.ndarray,
    sums: np.ndarray,
    pixels: np.ndarray,
    clearance: np.ndarray,
    left: int,
    top: int,
    same_mask: bool,
    light: np.ndarray,
    focus: np.ndarray,
    fading: float,
    taps: np.ndarray,
    centre: np.ndarray,
) -> int:
    """Add what one view shows to the sums. Returns how many cells stay open, and sets their centre."""
    height, width, channels = pixels.shape
    count, total_x, total_y = 0, 0.0, 0.0
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            state = cells[row, column]
            if not state[OPEN]:
                continue
            around = (
                corners[row, column],
                corners[row, column + 1],
                corners[row + 1, column],
                corners[row + 1, column + 1],
            )
            if not around[0][OUTSIDE] < _FARTHEST:
                state[OPEN] = 0
                continue
            mid_x, mid_y = (around[0][X] + around[3][X]) / 2, (around[0][Y] + around[3][Y]) / 2
            depth = clearance[
                min(max(int(mid_y) - top, 0), height - 1), min(max(int(mid_x) - left, 0), width - 1)
            ]
            moved = abs(mid_x - state[X]) + abs(mid_y - state[Y])
            if depth > -cell and (moved > _LEAST_MOVE or not same_mask):
                state[X], state[Y], state[OPEN] = mid_x, mid_y, 0
                for y in range(row * cell, min(row * cell + cell, need.shape[0])):
                    for x in range(column * cell, min(column * cell + cell, need.shape[1])):
                        if need[y, x] <= 0:
                            continue
                        f, g = np.float32(x / cell - column), np.float32(y / cell - row)
                        at_x, at_y = _between(around, X, f, g) - left, _between(around, Y, f, g) - top
                        radius = -1
                        if -0.5 < at_x < width - 0.5 and -0.5 < at_y < height - 0.5:
                            radius = min(clearance[int(at_y + 0.5), int(at_x + 0.5)] - 1, _RADIUS)
                        if radius >= 0:
                            drift, share = (
                                _between(around, DRIFT, f, g) + fading,
                                min(need[y, x], _SHARES[radius]),
                            )
                            weight, total = share * _WORTH[radius] / (drift + 0.3) ** 2, sums[y, x]
                            need[y, x] -= share
                            for channel in range(channels):
                                value = _sample(pixels, channel, at_x, at_y, radius, taps)
                                total[channel] += weight * (light[0, channel] * value + light[1, channel])
                            total[channels] += weight * focus[X]
                            total[channels + 1] += weight * focus[Y]
                            total[channels + 2] += weight * drift
                            total[channels + 3] += weight
                        if need[y, x] > 0:
                            state[OPEN] = 1
            if state[OPEN]:
                count, total_x, total_y = count + 1, total_x + mid_x, total_y + mid_y
    centre[X], centre[Y] = total_x / count, total_y / count
    return count


@inner_kernel
def _between(around: tuple[np.ndarray, ...], entry: int, across: np.float32, down: np.float32) -> np.float32:
    upper = around[0][entry] + across * (around[1][entry] - around[0][entry])
    lower = around[2][entry] + across * (around[3][entry] - around[2][entry])
    return upper + down * (lower - upper)


@inner_kernel
def _sample(
    pixels: np.ndarray, channel: int, x: float, y: float, radius: int, taps: np.ndarray
) -> np.floating:
    if not radius:
        return pixels[int(y + 0.5), int(x + 0.5), channel]
    x0, y0 = int(x), int(y)
    across, down = taps[radius, int((x - x0) * _PHASES + 0.5)], taps[radius, int((y - y0) * _PHASES + 0.5)]
    total = np.float32(0)
    for j in range(2 * radius):
        line, part = pixels[y0 + 1 - radius + j, x0 + 1 - radius :], np.float32(0)
        for i in range(2 * radius):
            part += across[i] * np.float32(line[np.uintp(i), np.uintp(channel)])
        total += down[j] * part
    return total
