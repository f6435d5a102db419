"""Linear models that a blemish's rim teaches, after the autoregressive interpolation of Kokaram.

Other frames predict this one. What they leave over is continued into the blemish, as its own pixels
predict each other. So where no frame fits, this is a fill from the picture alone.

A layer is float64 (height, width, channels), and NaN where nothing is known. A tap is a step through the
flattened array. The outer `EDGE` pixels have no equations of their own.
"""

import math
from itertools import product

import numpy as np

from rbtr_cli.jit import kernel, kernel_part

EDGE = 2
_EARLIER = np.array([step for step in product(range(-2, 3), repeat=2) if step < (0, 0)])
_EARLIER = _EARLIER[np.abs(_EARLIER).sum(axis=1) <= 3]
_PLAIN = 0.49 * (np.abs(_EARLIER).sum(axis=1) == 1)  # What is believed of a rim that teaches nothing.
_AROUND = np.array(list(product((-1, 0, 1), repeat=2)))
_ITERATIONS = 40
_RIDGE = 40
_DICE = np.random.default_rng(0).integers(1 << 30, size=4099)


def predicted(window: np.ndarray, weights: np.ndarray, witnesses: list[np.ndarray]) -> np.ndarray:
    """The window as the best filter makes it of whole, aligned layers. All are about zero on the rim."""
    stack = np.stack([window, *witnesses])
    steps = _steps(_AROUND, window.shape)
    taps = np.concatenate([steps + number * window.size for number in range(1, len(stack))])
    plain = np.tile(steps == 0, len(witnesses)) / len(witnesses)
    result = np.zeros_like(window)
    _filter(stack.ravel(), taps, _fit(stack, weights, taps, plain), result.ravel(), steps[-1])
    return result


def continued(layer: np.ndarray, weights: np.ndarray, *, grain: bool = False) -> np.ndarray:
    """The layer with values for its NaNs: the likeliest, or with `grain` ones as rough as the rim."""
    taps = _steps(_EARLIER, layer.shape)
    factors = _fit(layer[None], weights, taps, _PLAIN)
    surprises = np.zeros_like(layer)
    if grain:
        _filter(layer.ravel(), np.append(taps, 0), np.append(-factors, 1), surprises.ravel(), -taps[0])
        surprises = _redrawn(surprises, weights)
    result = _rough(layer)
    _solve(layer, taps, factors, surprises.ravel(), result.ravel())
    return result


def _steps(offsets: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return (offsets[:, 0] * shape[1] + offsets[:, 1]) * shape[2]


def _fit(stack: np.ndarray, weights: np.ndarray, taps: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """The factors of the taps that best give the first layer. Doubt draws them towards `plain`."""
    rows = _equations(stack.ravel(), weights, stack.shape[3], taps)
    gram = rows.T @ rows
    normal, right, energy = gram[:-1, :-1], gram[-1, :-1], gram[-1, -1]
    if not energy > 0:
        return plain
    error = energy - 2 * right @ plain + plain @ normal @ plain
    ridge = (
        _RIDGE * max(min(error, energy), 0) / len(rows) + 1e-6 * normal.trace() / len(taps) + 1e-12 * energy
    )
    return np.linalg.solve(normal + ridge * np.eye(len(taps)), right + ridge * plain)


def _redrawn(surprises: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The errors of prediction, with those of the rim dealt out at random where they are unknown."""
    unknown = np.isnan(surprises[..., 0])
    rim = surprises[~unknown & (weights > 0)]
    if not len(rim):
        return np.zeros_like(surprises)
    sizes = np.abs(rim).ravel()
    limit = 3 * np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]  # More is an edge, not grain.
    drawn = _DICE.take(np.arange(np.count_nonzero(unknown)) + int(1e4 * limit % len(_DICE)), mode="wrap")
    surprises[unknown] = np.maximum(np.minimum(rim[drawn % len(rim)], limit), -limit)
    return surprises


@kernel
def _equations(values: np.ndarray, weights: np.ndarray, channels: int, taps: np.ndarray) -> np.ndarray:
    """For each sample with a weight whose taps are known: those and then itself, times the weight's root."""
    height, width = weights.shape
    rows, count = np.empty((weights.size * channels, len(taps) + 1)), 0
    for y in range(EDGE, height - EDGE):
        for x in range(EDGE, width - EDGE):
            root = math.sqrt(weights[y, x])
            for channel in range(channels if root else 0):
                at = (y * width + x) * channels + channel
                total = rows[count, len(taps)] = root * values[at]
                for tap in range(len(taps)):
                    rows[count, tap] = root * values[at + taps[tap]]
                    total += rows[count, tap]
                count += not math.isnan(total)
    return rows[:count]


@kernel
def _filter(values: np.ndarray, taps: np.ndarray, factors: np.ndarray, result: np.ndarray, skip: int) -> None:
    """Add the taps times their factors to all but the first and last `skip` samples."""
    target = result[skip : len(result) - skip]
    for tap in range(len(taps)):
        source, factor = values[skip + taps[tap] :], factors[tap]
        for at in range(len(target)):
            target[at] += factor * source[at]


@kernel
def _rough(layer: np.ndarray) -> np.ndarray:
    """Each NaN becomes a mean of the nearest known values above, below and to either side."""
    height, width, channels = layer.shape
    result = layer.copy()
    for y in range(height):
        for x in range(width):
            if not math.isnan(layer[y, x, 0]):
                continue
            mass = 1e-3
            for channel in range(channels):
                result[y, x, channel] = 0
            for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                row, column, far = y, x, 0
                while 0 <= row < height and 0 <= column < width and math.isnan(layer[row, column, 0]):
                    row, column, far = row + down, column + across, far + 1
                if 0 <= row < height and 0 <= column < width:
                    mass += 1 / far
                    for channel in range(channels):
                        result[y, x, channel] += layer[row, column, channel] / far
            for channel in range(channels):
                result[y, x, channel] /= mass
    return result


@kernel
def _solve(
    layer: np.ndarray, taps: np.ndarray, factors: np.ndarray, surprises: np.ndarray, values: np.ndarray
) -> None:
    """Move the unknown `values` until the errors of prediction are nearest to `surprises`, by CGLS."""
    height, width, channels = layer.shape
    given = layer.ravel()
    unknown, bound = np.empty(layer.size, np.int64), np.empty(layer.size, np.int64)
    unknowns = bounds = 0
    for y in range(EDGE, height - EDGE):
        for x in range(EDGE, width - EDGE):
            first = (y * width + x) * channels
            total = given[first]
            for tap in taps:
                total += given[first + tap]
            for at in range(first, first + channels * math.isnan(total)):
                bound[bounds], unknown[unknowns] = at, at
                bounds, unknowns = bounds + 1, unknowns + math.isnan(given[first])
    errors, way, change = np.zeros(layer.size), np.zeros(layer.size), np.zeros(layer.size)
    for at in bound[:bounds]:
        errors[at] = surprises[at] - _error(values, at, taps, factors, 1)
    before = first_size = 0.0
    for turn in range(_ITERATIONS):
        size = 0.0
        for at in unknown[:unknowns]:
            change[at] = _error(errors, at, taps, factors, -1)
            size += change[at] ** 2
        first_size = max(first_size, size)
        if size <= 1e-4 * first_size:
            return
        for at in unknown[:unknowns]:
            way[at] = change[at] + (size / before * way[at] if turn else 0)
        before, energy = size, 0.0
        for at in bound[:bounds]:
            change[at] = _error(way, at, taps, factors, 1)
            energy += change[at] ** 2
        for at in bound[:bounds]:
            values[at] += size / energy * way[at]
            errors[at] -= size / energy * change[at]


@kernel_part
def _error(values: np.ndarray, at: int, taps: np.ndarray, factors: np.ndarray, way: int) -> float:
    """A value less its prediction. With a `way` of -1, the transpose of that filter."""
    total = values[at]
    for tap in range(len(taps)):
        total -= factors[tap] * values[at + way * taps[tap]]
    return total
