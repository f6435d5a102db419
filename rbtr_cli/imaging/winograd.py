"""`convolution.convolve` with a quarter of its products: Winograd's F(4×4, 3×3), after Lavin and Gray (2016).

A block of 6×6 pixels is spread over 36 terms. Each is weighed on its own, and they fold into 4×4 results.
"""

import numpy as np

from rbtr_cli.imaging import convolution
from rbtr_cli.imaging.convolution import NARROWEST, bordered, weigh_row
from rbtr_cli.jit import inner_kernel, kernel_part
from rbtr_cli.jit.simd import LANES, aligned_zeros, load, peek, poke, splat, store

# The three taps as a polynomial at 0, ±1, ±2 and infinity, with the scale of each term.
_TAPS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_IN_ALL = 7  # The term that counts once in each result, and so carries the bias.


def packed(kernel: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """A kernel (3, 3, inputs, outputs) and its bias, as `convolve` reads them."""
    terms = np.einsum("ar,bc,rcio->abio", _TAPS, _TAPS, kernel).reshape(36, *kernel.shape[2:])
    each = [convolution.packed(term, bias * (number == _IN_ALL)) for number, term in enumerate(terms)]
    return np.stack(each, out=aligned_zeros(36, *each[0].shape))


def convolve(values: np.ndarray, weights: np.ndarray, floor: float) -> np.ndarray:
    """With a stride of 1. Both sides are multiples of 4, and there is at least a vector of channels."""
    height, width, depth = values.shape[0] - 2, values.shape[1] - 2, values.shape[2]
    if height % 4 or width % 4 or width < 4 * NARROWEST or depth < LANES:
        raise ValueError(f"{values.shape} does not suit the kernel's blocks")
    result = bordered(height, width, outputs := weights.shape[1] * LANES)
    rows = aligned_zeros(6, width + 2, max(depth, outputs))
    terms, sums = (aligned_zeros(36, width // 4, channels) for channels in (depth, outputs))
    _convolve(values, weights, np.float32(floor), rows, terms, sums, result)
    return result


@inner_kernel
def _convolve(
    values: np.ndarray,
    weights: np.ndarray,
    floor: float,
    rows: np.ndarray,
    terms: np.ndarray,
    sums: np.ndarray,
    result: np.ndarray,
) -> None:
    """A band of four rows at a time. `rows` holds what is transformed in one direction only."""
    blocks, depth, outputs = terms.shape[1], terms.shape[2], sums.shape[2]
    line, out_line = values.shape[1] * depth, result.shape[1] * outputs
    for top in range(0, len(result) - 2, 4):
        _spread(values, top * line, line, rows, 0, line, line)
        for row in range(6):
            for block in range(blocks):
                source, target = row * line + 4 * block * depth, (6 * row * blocks + block) * depth
                _spread(rows, source, depth, terms, target, blocks * depth, depth)
        for term in range(36):
            weigh_row(terms, term * blocks, 1, blocks, 1, weights[term], sums, term * blocks * outputs)
        for row in range(6):
            for block in range(blocks):
                source, target = (6 * row * blocks + block) * outputs, row * out_line + 4 * block * outputs
                _fold(sums, source, blocks * outputs, rows, target, outputs, outputs)
        first = (top + 1) * out_line
        _fold(rows, 0, out_line, result, first + outputs, out_line, 4 * blocks * outputs)
        for at in range(first, first + 4 * out_line):
            poke(result, at, max(peek(result, at), floor))


@kernel_part
def _spread(
    source: np.ndarray, at: int, step: int, target: np.ndarray, to: int, pitch: int, length: int
) -> None:
    """Six runs of floats, `step` apart, become six that are `pitch` apart."""
    two, four = splat(np.float32(2)), splat(np.float32(4))
    for start in range(0, length, LANES):
        lane = min(start, length - LANES)
        here, there = at + lane, to + lane
        b, d = load(source, here + step), load(source, here + 3 * step)
        c, e = load(source, here + 2 * step), load(source, here + 4 * step)
        store(target, there, four * (load(source, here) - c) + (e - c))
        store(target, there + pitch, (e - four * c) + (d - four * b))
        store(target, there + 2 * pitch, (e - four * c) - (d - four * b))
        store(target, there + 3 * pitch, (e - c) + two * (d - b))
        store(target, there + 4 * pitch, (e - c) - two * (d - b))
        store(target, there + 5 * pitch, (load(source, here + 5 * step) - d) - four * (d - b))


@kernel_part
def _fold(
    source: np.ndarray, at: int, step: int, target: np.ndarray, to: int, pitch: int, length: int
) -> None:
    """As `_spread`, but they become four."""
    two, four, eight = splat(np.float32(2)), splat(np.float32(4)), splat(np.float32(8))
    for lane in range(0, length, LANES):
        here, there = at + lane, to + lane
        b, c = load(source, here + step), load(source, here + 2 * step)
        d, e = load(source, here + 3 * step), load(source, here + 4 * step)
        store(target, there, load(source, here) + (b + c) + (d + e))
        store(target, there + pitch, (b - c) + two * (d - e))
        store(target, there + 2 * pitch, (b + c) + four * (d + e))
        store(target, there + 3 * pitch, (b - c) + eight * (d - e) + load(source, here + 5 * step))
