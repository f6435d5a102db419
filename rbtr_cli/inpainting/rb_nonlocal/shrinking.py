"""Bicubic reduction of a canvas's planes, to no less than a quarter of their size."""

from functools import lru_cache

import numpy as np

from rbtr_cli.jit import inner_kernel
from rbtr_cli.jit.simd import LANES, aligned_zeros, load, peek, poke, splat, store, total

Taps = tuple[np.ndarray, np.ndarray]  # For each new sample: the first old one, and a vector of weights.


def shrink_rows(planes: np.ndarray, old: tuple[int, int], new: tuple[int, int], rows: range) -> None:
    """Write some rows of the first frame, reduced from one (height, width) to another, into the last."""
    down, across = _taps(old[0], new[0]), _taps(old[1], new[1])
    _shrink(planes, *down, *across, rows.start, rows.stop, aligned_zeros(planes.shape[3]))


@lru_cache(maxsize=16)
def _taps(old: int, new: int) -> Taps:
    """Keys' kernel with a = −0.5, widened by the reduction."""
    step = old / new
    centres = (np.arange(new) + 0.5) * step
    firsts = np.maximum(centres - 2 * step + 0.5, 0).astype(np.int64)
    samples = firsts[:, None] + np.arange(LANES)
    x = np.abs(samples + 0.5 - centres[:, None]) / step
    weights = np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, ((2.5 - 0.5 * x) * x - 4) * x + 2)
    weights *= (x < 2) & (samples < old)
    return firsts, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


@inner_kernel
def _shrink(
    planes: np.ndarray,
    tops: np.ndarray,
    down: np.ndarray,
    lefts: np.ndarray,
    across: np.ndarray,
    start: int,
    stop: int,
    line: np.ndarray,
) -> None:
    channels, frames, rows, pitch = planes.shape
    for channel in range(channels):
        for row in range(start, stop):
            for at in range(0, pitch, LANES):
                store(line, at, splat(0))
            for tap in range(LANES):
                weight, source = peek(down, row * LANES + tap), channel * frames * rows + tops[row] + tap
                if weight:  # Rows beyond the picture have none.
                    for at in range(0, pitch, LANES):
                        store(line, at, load(line, at) + splat(weight) * load(planes, source * pitch + at))
            target = ((channel * frames + frames - 1) * rows + row) * pitch
            for x in range(len(lefts)):
                poke(planes, target + x, total(load(line, lefts[x]) * load(across, x * LANES)))
