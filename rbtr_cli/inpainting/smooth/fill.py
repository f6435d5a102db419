"""The smoothest fill: minimise ‖Δx‖² + 0.15·‖∇x‖², plus differences in time, by conjugate gradients."""

from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from rbtr_cli.imaging.morphology import differs_by_channel, dilate, in_any
from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.jit import summing_kernel, summing_part
from rbtr_cli.parallel import parallel_map
from rbtr_cli.solving import Solution

TENSION = 0.15
CHROMA_WEIGHT = 20.0
MAX_ITERATIONS = 1000
START_TOLERANCE = 1.0

_CHUNK = 32  # Work is skipped in row pieces of this length.
_STRIP_PIXELS = 1 << 16
_TURN, _CURVE, _BEND, _WEIGH, _ADVANCE = range(5)  # The stages of an iteration.


class _Vectors(NamedTuple):
    planes: np.ndarray
    residual: np.ndarray
    direction: np.ndarray
    product: np.ndarray  # Of the energy's matrix and the direction.
    curvature: np.ndarray
    gain: np.ndarray  # The preconditioner; zero where known.


class TimeTerm(Protocol):
    """A quadratic energy that ties frames together."""

    diagonal: np.ndarray  # (frames, height, width), roughly

    def add_product(self, planes: np.ndarray, result: np.ndarray) -> None:
        """Add the energy's matrix times `planes` to `result`."""


def smooth_fill(
    start: np.ndarray,
    missing: np.ndarray,
    tolerance: float,
    time_term: TimeTerm | None = None,
    limit: int = MAX_ITERATIONS,
) -> Solution:
    """Improve the missing entries of `start`, until no step moves one by more than `tolerance`."""
    strips = _strips(in_any(missing))
    # Luma and chroma are weighted apart only where that matters: if a pixel is known in part.
    luma_discount = np.float32((1 - 1 / CHROMA_WEIGHT) / 3 if differs_by_channel(missing) else 0)
    gain = missing / np.float32(20 if time_term is None else 20 + time_term.diagonal)
    x = start.copy()
    residual, product, curvature = (np.zeros(x.shape, np.float32) for _ in range(3))
    vectors = _Vectors(x, residual, x, product, curvature, gain)

    def run(first: int, last: int, factor: float = 0.0, size: float = 0.0) -> list[float]:
        stages = partial(_stages, vectors, first, last, luma_discount, float(tolerance), factor, size)
        return [sum(values) for values in zip(*parallel_map(stages, strips), strict=True)]

    def multiply() -> float:
        run(_CURVE, _CURVE)
        if time_term is None:
            return run(_BEND, _WEIGH)[0]
        run(_BEND, _BEND)
        time_term.add_product(vectors.direction, product)
        return run(_WEIGH, _WEIGH)[0]

    def iterate(keep: float, size: float) -> list[float]:
        if (
            len(strips) == 1 and time_term is None
        ):  # Short calls would keep other threads waiting for the GIL.
            return run(_TURN, _ADVANCE, keep, size)
        run(_TURN, _TURN, keep)
        return run(_ADVANCE, _ADVANCE, size / max(multiply(), 1e-30))

    multiply()
    vectors = vectors._replace(direction=np.zeros_like(x))
    size, _ = run(_ADVANCE, _ADVANCE, 1.0)
    keep, quiet_steps, iteration = 0.0, 0, 0
    while size > 1e-12 and quiet_steps < 3:
        if iteration == limit:
            return Solution(x, iteration, False)
        new_size, moved = iterate(keep, size)
        keep, size = new_size / size, new_size
        quiet_steps = 0 if moved else quiet_steps + 1
        iteration += 1
    return Solution(x, iteration, True)


def smooth_start(planes: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """A smooth fill of each frame, good enough to start from."""
    return smooth_fill(rough_fill(planes, missing), missing, START_TOLERANCE).planes


def _strips(damage: np.ndarray) -> list[np.ndarray]:
    """Runs (frame, row, start, stop) over the damage and its neighbours, in groups of equal work."""
    width = damage.shape[2]
    chunks = np.logical_or.reduceat(dilate(damage, 1), np.arange(0, width, _CHUNK), axis=2)
    frames, rows, edges = np.nonzero(np.diff(chunks, prepend=False, append=False))
    edges = np.minimum(edges * _CHUNK, width)
    runs = np.column_stack([frames[::2], rows[::2], edges[::2], edges[1::2]])
    strip = (np.cumsum(runs[:, 3] - runs[:, 2]) - 1) // _STRIP_PIXELS
    return np.split(runs, np.flatnonzero(np.diff(strip)) + 1)


@summing_kernel
def _stages(
    vectors: _Vectors,
    first: int,
    last: int,
    luma_discount: np.float32,
    tolerance: float,
    factor: float,
    size: float,
    runs: np.ndarray,
) -> tuple[float, float]:
    """Do some stages of an iteration in one strip, and return the last one's sums.

    `factor` is the share of the direction that _TURN keeps, or the step if _ADVANCE comes first.
    """
    planes, residual, direction, product, curvature, gain = vectors
    if first == _TURN:
        _turn(direction, residual, gain, np.float32(factor), runs)
    if first <= _CURVE <= last:
        _laplacian(direction, direction, np.float32(TENSION), curvature, runs)
    if first <= _BEND <= last:
        _laplacian(curvature, direction, np.float32(0), product, runs)
    inner = _weigh_colour(product, direction, luma_discount, runs) if first <= _WEIGH <= last else 0.0
    if last < _ADVANCE:
        return inner, 0.0
    step = np.float32(factor if first == _ADVANCE else size / max(inner, 1e-30))
    return _advance(planes, residual, direction, product, gain, step, np.float32(tolerance), runs)


@summing_part
def _laplacian(
    planes: np.ndarray, extra: np.ndarray, share: np.float32, result: np.ndarray, runs: np.ndarray
) -> None:
    """result = −Δ planes + share·extra, with reflecting borders."""
    channels, _, height, width = planes.shape
    for run in range(len(runs)):
        frame, row, start, stop = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        for channel in range(channels):
            plane, out = planes[channel, frame], result[channel, frame, row]
            here, added = plane[row], extra[channel, frame, row]
            above, below = plane[max(row - 1, 0)], plane[min(row + 1, height - 1)]
            # Unsigned indices spare the test for negative ones, which would prevent vectorising.
            for x in range(np.uint64(max(start, 1)), np.uint64(min(stop, width - 1))):
                around = above[x] + below[x] + here[x - np.uint64(1)] + here[x + np.uint64(1)]
                out[x] = np.float32(4) * here[x] - around + share * added[x]
            for end in (start, stop - 1):
                around = above[end] + below[end] + here[max(end - 1, 0)] + here[min(end + 1, width - 1)]
                out[end] = np.float32(4) * here[end] - around + share * added[end]


@summing_part
def _weigh_colour(product: np.ndarray, planes: np.ndarray, discount: np.float32, runs: np.ndarray) -> float:
    """Take a share of the luma out of `product`. Returns its inner product with `planes`."""
    inner = 0.0
    for run in range(len(runs)):
        frame, row, start, stop = runs[run, 0], runs[run, 1], np.uint64(runs[run, 2]), np.uint64(runs[run, 3])
        if discount:
            red, green, blue = product[0, frame, row], product[1, frame, row], product[2, frame, row]
            for x in range(start, stop):
                luma = discount * (red[x] + green[x] + blue[x])
                red[x] -= luma
                green[x] -= luma
                blue[x] -= luma
        for channel in range(len(planes)):
            left, right, part = product[channel, frame, row], planes[channel, frame, row], np.float32(0)
            for x in range(start, stop):
                part += left[x] * right[x]
            inner += float(part)
    return inner


@summing_part
def _advance(
    planes: np.ndarray,
    residual: np.ndarray,
    direction: np.ndarray,
    product: np.ndarray,
    gain: np.ndarray,
    step: np.float32,
    tolerance: np.float32,
    runs: np.ndarray,
) -> tuple[float, float]:
    """Take a step. Returns the residual's weighted square, and how many entries moved past the tolerance."""
    size = moved = 0.0
    for run in range(len(runs)):
        for channel in range(len(planes)):
            line = (channel, runs[run, 0], runs[run, 1])
            values, left, along, cost, weight = (
                planes[line],
                residual[line],
                direction[line],
                product[line],
                gain[line],
            )
            part = count = np.float32(0)
            for x in range(np.uint64(runs[run, 2]), np.uint64(runs[run, 3])):
                move, rest = step * along[x], left[x] - step * cost[x]
                values[x] += move
                left[x] = rest
                part += weight[x] * rest * rest
                count += np.float32(abs(move) > tolerance)
            size += float(part)
            moved += float(count)
    return size, moved


@summing_part
def _turn(
    direction: np.ndarray, residual: np.ndarray, gain: np.ndarray, keep: np.float32, runs: np.ndarray
) -> None:
    for run in range(len(runs)):
        for channel in range(len(direction)):
            line = (channel, runs[run, 0], runs[run, 1])
            along, left, weight = direction[line], residual[line], gain[line]
            for x in range(np.uint64(runs[run, 2]), np.uint64(runs[run, 3])):
                along[x] = keep * along[x] + weight[x] * left[x]
