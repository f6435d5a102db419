"""What RBTR-TV+ does pixel by pixel, on the rows `top` to `bottom` of planes (3, frames, height, width)."""

import numpy as np

from rbtr_cli.jit import kernel

BLOCK = 8  # Colour is gathered in squares of this side. Regions are made of whole ones.


@kernel
def measure_slopes(
    planes: np.ndarray, top: int, bottom: int, squares: np.ndarray, spread: np.ndarray
) -> None:
    """Set |∇x|² of each pixel, and add the products of the channels' slopes to the (3, 3) of its block."""
    _, frames, height, width = planes.shape
    for frame in range(frames):
        one, two, three = planes[0, frame], planes[1, frame], planes[2, frame]
        for y in range(top, bottom):
            for x in range(width):
                block, square = spread[frame, y // BLOCK, x // BLOCK], np.float32(0)
                for v, u in ((min(y + 1, height - 1), x), (y, min(x + 1, width - 1))):
                    slope = one[v, u] - one[y, x], two[v, u] - two[y, x], three[v, u] - three[y, x]
                    for row in range(3):
                        square += slope[row] * slope[row]
                        for column in range(3):
                            block[row, column] += slope[row] * slope[column]
                squares[frame, y, x] = square


@kernel
def set_variation(
    planes: np.ndarray, weights: np.ndarray, metric: np.ndarray, top: int, bottom: int, sums: np.ndarray
) -> None:
    """Set Dᵀ·(weights · metric)·D·x, where `metric` (3, 3) mixes the channels."""
    _, frames, height, width = planes.shape
    flows, across = np.empty((3, width), np.float32), np.zeros(width + 1, np.float32)
    for frame in range(frames):
        for y in range(top, bottom):
            up, down = max(y - 1, 0), min(y + 1, height - 1)
            own, upper = weights[frame, y], weights[frame, up]
            for channel in range(3):
                above, row, below = (
                    planes[channel, frame, up],
                    planes[channel, frame, y],
                    planes[channel, frame, down],
                )
                for x in range(width - 1):
                    across[x + 1] = own[x] * (row[x + 1] - row[x])
                for x in range(width):
                    vertical = upper[x] * (row[x] - above[x]) + own[x] * (row[x] - below[x])
                    flows[channel, x] = vertical + across[x] - across[x + 1]
            for channel in range(3):
                (one, two, three), result = metric[channel], sums[channel, frame, y]
                for x in range(width):
                    result[x] = one * flows[0, x] + two * flows[1, x] + three * flows[2, x]


@kernel
def solve_pixels(
    residual: np.ndarray, free: np.ndarray, blocks: np.ndarray, top: int, bottom: int, result: np.ndarray
) -> None:
    """Solve each pixel's free channels with the symmetric (3, 3) of its block."""
    _, frames, _, width = residual.shape
    entries = np.empty((6, width), np.float32)
    for frame in range(frames):
        for y in range(top, bottom):
            if y == top or y % BLOCK == 0:
                for entry, (row, column) in enumerate(((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))):
                    for x in range(width):
                        entries[entry, x] = blocks[frame, y // BLOCK, x // BLOCK, row, column]
            for x in range(width):
                p, q, r = free[0, frame, y, x], free[1, frame, y, x], free[2, frame, y, x]
                u, v, w = (
                    residual[0, frame, y, x] * p,
                    residual[1, frame, y, x] * q,
                    residual[2, frame, y, x] * r,
                )
                a, b, c = entries[0, x], entries[1, x], entries[2, x]
                ab, ac, bc = entries[3, x] * p * q, entries[4, x] * p * r, entries[5, x] * q * r
                # Cramer's rule.
                first, second, third = b * c - bc * bc, ac * bc - ab * c, ab * bc - ac * b
                mixed, scale = ab * ac - a * bc, np.float32(1) / (a * first + ab * second + ac * third)
                result[0, frame, y, x] = scale * (first * u + second * v + third * w)
                result[1, frame, y, x] = scale * (second * u + (a * c - ac * ac) * v + mixed * w)
                result[2, frame, y, x] = scale * (third * u + mixed * v + (a * b - ab * ab) * w)
