"""Lay a crop of another frame over a window, by the pixels on a blemish's rim.

Both are float64 (height, width, channels), and NaN where nothing is known.
"""

import math

import numpy as np

from rbtr_cli.jit import kernel, kernel_part

REACH = 5  # Pixels searched each way.
BORDER = REACH + 2  # By so much the crop is wider than the window, on each side.
_SAMPLES = 200


@kernel
def best_shift(window: np.ndarray, weights: np.ndarray, crop: np.ndarray) -> tuple[float, float]:
    """Down and across from the crop's middle, to a fraction of a pixel. Flicker does not count."""
    side, (height, width) = 2 * REACH + 1, weights.shape
    grey, known = np.zeros(crop.shape[:2]), np.zeros(crop.shape[:2])
    for y in range(crop.shape[0]):
        for x in range(crop.shape[1]):
            if not math.isnan(crop[y, x, 0]):
                grey[y, x], known[y, x] = _total(crop, y, x), 1
    total = 0.0
    for y in range(height):
        for x in range(width):
            total += weights[y, x]
    # Pixels are drawn in proportion to their weights.
    sums, due, drawn = np.zeros((3, side, side)), 0.0, 0
    for y in range(height):
        for x in range(width):
            due += weights[y, x] * _SAMPLES / total
            if due < 1:
                continue
            due, drawn, own = due % 1, drawn + 1, _total(window, y, x)
            for down in range(side):
                there, shown = grey[y + 2 + down, x + 2 :], known[y + 2 + down, x + 2 :]
                for across in range(side):
                    gap = (there[across] - own) * shown[across]
                    sums[0, down, across] += shown[across]
                    sums[1, down, across] += gap
                    sums[2, down, across] += gap * gap
    costs, least, row, column = np.zeros((side, side)), math.inf, REACH, REACH
    for down in range(side):
        for across in range(side):
            count, cost = sums[0, down, across], math.inf
            if count > 0.25 * drawn:
                cost = sums[2, down, across] / count - 0.9 * (sums[1, down, across] / count) ** 2
            costs[down, across] = cost
            cost = (cost + 1e-30) * (
                1 + 0.02 * math.hypot(down - REACH, across - REACH)
            )  # Flat fits anywhere.
            if cost < least:
                least, row, column = cost, down, across
    down_by, across_by = float(row - REACH), float(column - REACH)
    if 0 < row < side - 1:
        down_by += _vertex(costs[row - 1, column], costs[row, column], costs[row + 1, column])
    if 0 < column < side - 1:
        across_by += _vertex(costs[row, column - 1], costs[row, column], costs[row, column + 1])
    return down_by, across_by


@kernel
def lay_over(crop: np.ndarray, down: float, across: float, layer: np.ndarray) -> None:
    """Give the NaNs of `layer` what the shifted crop knows: by a cubic, or beside its gaps by a line."""
    top, left = math.floor(down), math.floor(across)
    taps = np.zeros((2, 2, 4))  # Cubic and linear; down and across.
    for axis in range(2):
        part = across - left if axis else down - top
        for tap in range(4):
            far = abs(tap - 1 - part)
            near = (1.5 * far - 2.5) * far**2 + 1
            taps[0, axis, tap] = near if far < 1 else -0.5 * (far - 1) * (far - 2) ** 2
            taps[1, axis, tap] = max(1 - far, 0)
    for y in range(layer.shape[0]):
        for x in range(layer.shape[1]):
            if not math.isnan(layer[y, x, 0]):
                continue
            for channel in range(layer.shape[2]):
                row, column, value = y + top + BORDER - 1, x + left + BORDER - 1, 0.0
                for i in range(4):
                    for j in range(4):
                        value += taps[0, 0, i] * taps[0, 1, j] * crop[row + i, column + j, channel]
                if math.isnan(value):
                    value = mass = 0.0
                    for i in range(1, 3):
                        for j in range(1, 3):
                            one = crop[row + i, column + j, channel]
                            if not math.isnan(one):
                                value += taps[1, 0, i] * taps[1, 1, j] * one
                                mass += taps[1, 0, i] * taps[1, 1, j]
                    value = value / mass if mass > 0.6 else math.nan
                layer[y, x, channel] = value


@kernel_part
def _total(pixels: np.ndarray, y: int, x: int) -> float:
    total = 0.0
    for channel in range(pixels.shape[2]):
        total += pixels[y, x, channel]
    return total


@kernel_part
def _vertex(before: float, at: float, after: float) -> float:
    """Where the parabola through three costs is lowest."""
    bend = before + after - 2 * at
    return min(max((before - after) / (2 * bend), -0.5), 0.5) if 0 < bend < math.inf else 0.0
