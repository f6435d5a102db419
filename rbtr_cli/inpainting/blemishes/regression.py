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


@kernel
def predicted(stack: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The first layer as the best filter makes it of the others, which are whole. All are zero on the rim."""
    layers, height, width, channels = stack.shape
    steps, size = _steps(_AROUND, width, channels), height * width * channels
    taps, plain = np.empty((layers - 1) * len(steps), np.int64), np.zeros((layers - 1) * len(steps))
    for tap in range(len(taps)):
        number, step = tap // len(steps) + 1, steps[tap % len(steps)]
        taps[tap], plain[tap] = step + number * size, (step == 0) / (layers - 1)
    values, result = stack.reshape(-1), np.zeros((height, width, channels))
    _filter(values, taps, _fit(values, weights, channels, taps, plain), result.reshape(-1), steps[-1])
    return result


@kernel
def continued(layer: np.ndarray, weights: np.ndarray, grain: bool) -> np.ndarray:
    """The layer with values for its NaNs: the likeliest, or with `grain` ones as rough as the rim."""
    values, taps = layer.reshape(-1), _steps(_EARLIER, layer.shape[1], layer.shape[2])
    factors = _fit(values, weights, layer.shape[2], taps, _PLAIN.copy())
    surprises, result = np.zeros(layer.size), _rough(layer)
    if grain:
        for at in range(-taps[0], layer.size + taps[0]):
            surprises[at] = _error(values, at, taps, factors, 1)
        _redraw(surprises, weights.reshape(-1))
    _solve(layer, taps, factors, surprises, result.reshape(-1))
    return result


@kernel
def _steps(offsets: np.ndarray, width: int, channels: int) -> np.ndarray:
    steps = np.empty(len(offsets), np.int64)
    for tap in range(len(steps)):
        steps[tap] = (offsets[tap, 0] * width + offsets[tap, 1]) * channels
    return steps


@kernel
def _fit(
    values: np.ndarray, weights: np.ndarray, channels: int, taps: np.ndarray, plain: np.ndarray
) -> np.ndarray:
    """The factors of the taps that best give each sample with a weight. Doubt draws them towards `plain`."""
    (height, width), size = weights.shape, len(taps) + 1
    terms, count = np.empty((size, weights.size * channels + 4)), 0
    for y in range(EDGE, height - EDGE):
        for x in range(EDGE, width - EDGE):
            root = math.sqrt(weights[y, x])
            for channel in range(channels if root else 0):
                at = (y * width + x) * channels + channel
                total = terms[size - 1, count] = root * values[at]
                for tap in range(size - 1):
                    terms[tap, count] = root * values[np.uintp(at + taps[tap])]
                    total += terms[tap, count]
                count += not math.isnan(total)
    gram = np.empty((size, size))
    for i in range(size):
        for at in range(count, count + 4):
            terms[i, at] = 0
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = _dot(terms[i], terms[j], count)
    return ridge_solution(gram, count, plain)


@kernel_part
def _dot(one: np.ndarray, other: np.ndarray, count: int) -> float:
    """Four sums, which do not wait for each other. Both arrays go on with zeros."""
    first = second = third = fourth = 0.0
    for at in range((count + 3) // 4):
        first += one[4 * at] * other[4 * at]
        second += one[4 * at + 1] * other[4 * at + 1]
        third += one[4 * at + 2] * other[4 * at + 2]
        fourth += one[4 * at + 3] * other[4 * at + 3]
    return first + second + third + fourth


@kernel
def ridge_solution(gram: np.ndarray, count: int, plain: np.ndarray) -> np.ndarray:
    """From the Gram matrix of `count` equations, which it destroys. Its last column is the right side."""
    size, factors = len(plain), plain.copy()
    energy = error = gram[size, size]
    if not energy > 0:
        return factors
    trace = 0.0
    for i in range(size):
        trace += gram[i, i]
        error -= 2 * gram[i, size] * plain[i]
        for j in range(size):
            error += plain[i] * gram[i, j] * plain[j]
    ridge = _RIDGE * max(min(error, energy), 0) / count + 1e-6 * trace / size + 1e-12 * energy
    for i in range(size):
        gram[i, i] += ridge
        gram[i, size] += ridge * plain[i]
    for i in range(size):  # It is positive definite, so elimination needs no pivots.
        for below in range(i + 1, size):
            share = gram[below, i] / gram[i, i]
            for j in range(i, size + 1):
                gram[below, j] -= share * gram[i, j]
    for i in range(size - 1, -1, -1):
        rest = gram[i, size]
        for j in range(i + 1, size):
            rest -= gram[i, j] * factors[j]
        factors[i] = rest / gram[i, i]
    return factors


@kernel
def _redraw(surprises: np.ndarray, weights: np.ndarray) -> None:
    """Deal the rim's errors of prediction out at random where they are unknown. Both arrays are flat."""
    channels = len(surprises) // len(weights)
    rim, count, sizes = np.empty(len(weights), np.int64), 0, np.empty(len(surprises))
    for pixel in range(len(weights)):
        if weights[pixel] > 0 and not math.isnan(surprises[pixel * channels]):
            for channel in range(channels):
                sizes[count * channels + channel] = abs(surprises[pixel * channels + channel])
            rim[count], count = pixel, count + 1
    limit = 3 * _about_median(sizes[: count * channels]) if count else 0.0  # More is an edge, not grain.
    throw = int(1e4 * limit % len(_DICE))
    for pixel in range(len(weights)):
        if math.isnan(surprises[pixel * channels]):
            throw = (throw + 1) % len(_DICE)
            for channel in range(channels):
                drawn = surprises[rim[_DICE[throw] % count] * channels + channel] if count else 0.0
                surprises[pixel * channels + channel] = min(max(drawn, -limit), limit)


@kernel_part
def _about_median(sizes: np.ndarray) -> float:
    """By halving an interval. It is never above twice the mean."""
    low = high = 0.0
    for size in sizes:
        high += 2 * size / len(sizes)
    for _ in range(8):
        middle, below = (low + high) / 2, 0
        for at in range(len(sizes)):
            below += sizes[at] < middle
        low, high = (middle, high) if 2 * below < len(sizes) else (low, middle)
    return (low + high) / 2


@kernel_part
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
