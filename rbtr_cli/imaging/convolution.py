"""The 3×3 convolution of the small networks, on float32 (H + 2, W + 2, channels) with a border of zeros."""

import numpy as np

from rbtr_cli.jit import inner_kernel, kernel_part
from rbtr_cli.jit.simd import (
    LANES,
    aligned_zeros,
    load,
    peek,
    poke,
    splat,
    store,
    whole_vectors,
)

NARROWEST = 6  # the pixels whose sums stay in AVX2's registers together


def packed(kernel: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """A kernel (3, 3, inputs, outputs) and its bias, as `convolve` reads them: by vectors of outputs."""
    rows = np.vstack([bias, kernel.reshape(-1, len(bias))])
    rows = np.pad(rows, ((0, 0), (0, whole_vectors(len(bias)) - len(bias))))
    weights = aligned_zeros(rows.shape[1] // LANES, len(rows), LANES)
    weights[:] = rows.reshape(len(rows), -1, LANES).swapaxes(0, 1)
    return weights


def convolve(values: np.ndarray, weights: np.ndarray, stride: int, floor: float) -> np.ndarray:
    """Correlate, and raise what is below `floor`. Outputs come in whole vectors; spare inputs are skipped."""
    height, width = ((side - 2) // stride for side in values.shape[:2])
    if width < NARROWEST:
        raise ValueError(f"a result {width} pixels wide is too narrow for the kernel")
    result = bordered(height, width, len(weights) * LANES)
    _convolve(values, weights, stride, np.float32(floor), result)
    return result


def bordered(height: int, width: int, channels: int) -> np.ndarray:
    result = np.empty((height + 2, width + 2, channels), np.float32)
    result[[0, -1]] = result[:, [0, -1]] = 0
    return result


@inner_kernel
def _convolve(values: np.ndarray, weights: np.ndarray, stride: int, floor: float, result: np.ndarray) -> None:
    height, width, outputs = result.shape[0] - 2, result.shape[1] - 2, result.shape[2]
    for row in range(height):
        first, target = row * stride * values.shape[1], ((row + 1) * (width + 2) + 1) * outputs
        weigh_row(values, first, stride, width, 3, weights, result, target)
        line = (row + 1) * (width + 2) * outputs
        for at in range(line, line + (width + 2) * outputs):
            poke(result, at, max(peek(result, at), floor))


@kernel_part
def weigh_row(
    values: np.ndarray,
    first: int,
    stride: int,
    count: int,
    side: int,
    weights: np.ndarray,
    result: np.ndarray,
    target: int,
) -> None:
    """Sum `count` squares of a side, from the pixel `first` on, into `result` from the float `target` on."""
    pitch, depth, inputs = values.shape[1], values.shape[2], (weights.shape[1] - 1) // side**2
    step, outputs = stride * depth, len(weights) * LANES
    for block in range(0, count, NARROWEST):
        column = min(block, count - NARROWEST)
        for group in range(len(weights)):
            tap = group * weights.shape[1] * LANES
            a = b = c = d = e = f = load(weights, tap)
            for down in range(side):
                for across in range(side):
                    start = (first + down * pitch + column * stride + across) * depth
                    for at in range(start, start + inputs):
                        tap += LANES
                        weight = load(weights, tap)
                        a += weight * splat(peek(values, at))
                        b += weight * splat(peek(values, at + step))
                        c += weight * splat(peek(values, at + 2 * step))
                        d += weight * splat(peek(values, at + 3 * step))
                        e += weight * splat(peek(values, at + 4 * step))
                        f += weight * splat(peek(values, at + 5 * step))
            to = target + column * outputs + group * LANES
            for sums in (a, b, c, d, e, f):
                store(result, to, sums)
                to += outputs


@inner_kernel
def add_doubled(fine: np.ndarray, coarse: np.ndarray) -> None:
    """Add each pixel of `coarse` to the four that it covers in `fine`."""
    for row in range(1, fine.shape[0] - 1):
        for column in range(1, fine.shape[1] - 1):
            target = (row * fine.shape[1] + column) * fine.shape[2]
            source = ((row + 1) // 2 * coarse.shape[1] + (column + 1) // 2) * fine.shape[2]
            for lane in range(0, fine.shape[2], LANES):
                store(fine, target + lane, load(fine, target + lane) + load(coarse, source + lane))
