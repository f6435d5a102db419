"""The terms of `low-rank`, and the model that is their sum. Arrays are in single precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np
from scipy.ndimage import gaussian_filter

from rbtr_cli.parallel import parallel_map

# The axes along which a difference is taken: none for the values, one for slopes, two for bends.
Difference = tuple[int, ...]
_REGION, _COLUMN_REACH = 1.7, 0.6  # The reach of local weights, in entries.
_PIECE = 1 << 17  # Entries that a thread multiplies at a time.


@dataclass
class ModeTerm:
    """The unfolding along `mode` of these differences, side by side. The mode itself has no differences.

    local: each column has a scale of its own too, so that an edge neither is smoothed nor rules the weights.
    """

    mode: int
    differences: Sequence[Difference]
    weight: float = 1.0
    local: bool = False

    def __post_init__(self) -> None:
        self._weights: np.ndarray | None = None
        self._scales: dict[Difference, np.ndarray] = {}

    def gram(self, x: np.ndarray, smoothing: float) -> tuple[np.ndarray, int]:
        """M·Mᵀ/n + ε²·I, and n."""

        def part(axes: Difference) -> tuple[np.ndarray, int]:
            values = differenced(x, axes)
            matrix = _rows(values * np.sqrt(self._scales[axes]) if self._scales else values, self.mode)
            return (matrix @ matrix.T).astype(np.float64), matrix.shape[1]

        grams, counts = zip(*parallel_map(part, self.differences), strict=True)
        gram = sum(grams) / sum(counts)
        return gram + (smoothing**2 + 1e-7 * np.trace(gram)) * np.eye(x.shape[self.mode]), sum(counts)

    def reweigh(self, x: np.ndarray, smoothing: float) -> np.ndarray:
        """Returns about the diagonal of its quadratic."""
        if self.local and self._weights is not None:
            floor = smoothing**2 * float(np.diag(self._weights).mean())
            for axes in self.differences:
                values = differenced(x, axes)
                lengths = (self._weighted(values) * values).mean(self.mode, keepdims=True)
                self._scales[axes] = 1 / gaussian_filter(lengths + floor, _COLUMN_REACH)
            mean = np.mean([scales.mean() for scales in self._scales.values()])
            self._scales = {axes: scales / mean for axes, scales in self._scales.items()}
        self._weights = (self.weight * np.linalg.inv(self.gram(x, smoothing)[0])).astype(np.float32)
        counts = (
            transposed(self._scales[axes], axes, sign=1) if self._scales else 2 ** len(axes)
            for axes in self.differences
        )
        return np.diag(self._weights).reshape(-1, *[1] * (x.ndim - self.mode - 1)) * sum(counts)

    def value(self, x: np.ndarray, smoothing: float) -> float:
        gram, columns = self.gram(x, smoothing)
        return self.weight * columns / 2 * float(np.linalg.slogdet(gram)[1])

    def product(self, x: np.ndarray) -> np.ndarray:
        def part(axes: Difference) -> np.ndarray:
            values = differenced(x, axes)
            return transposed(
                np.multiply(values, self._scales[axes], out=values) if self._scales else values, axes
            )

        # The weights commute with the differences, so one matrix product serves them all.
        return self._weighted(reduce(iadd, parallel_map(part, self.differences)))

    def _weighted(self, x: np.ndarray) -> np.ndarray:
        weights = self._weights
        assert weights is not None
        stack = x.reshape(math.prod(x.shape[: self.mode]), len(weights), -1)
        result, step = np.empty_like(stack), max(_PIECE // stack[0].size, 1)

        def multiply(first: int) -> None:
            some, out = stack[first : first + step], result[first : first + step]
            if stack.shape[2] == 1:
                np.matmul(some[..., 0], weights, out=out[..., 0])
            else:
                np.matmul(weights, some, out=out)

        parallel_map(multiply, range(0, len(stack), step))
        return result.reshape(x.shape)


@dataclass
class LocalTerm:
    """One difference, as an unfolding of one row that is split into small, overlapping regions."""

    axes: Difference
    weight: float = 1.0

    @property
    def differences(self) -> Sequence[Difference]:
        return [self.axes]

    def reweigh(self, x: np.ndarray, smoothing: float) -> np.ndarray:
        self._weights = self.weight / self._variances(x, smoothing)
        return transposed(self._weights, self.axes, sign=1) * (1.5 if self.axes[1:] == self.axes[:1] else 1)

    def value(self, x: np.ndarray, smoothing: float) -> float:
        return self.weight / 2 * float(np.log(self._variances(x, smoothing)).sum(dtype=np.float64))

    def product(self, x: np.ndarray) -> np.ndarray:
        return transposed(differenced(x, self.axes) * self._weights, self.axes)

    def _variances(self, x: np.ndarray, smoothing: float) -> np.ndarray:
        return gaussian_filter(differenced(x, self.axes) ** 2, _REGION, truncate=2.5) + smoothing**2


class JointTerm:
    """The unfolding that has several modes in its rows."""

    weight, differences = 1.0, ((),)

    def __init__(self, modes: Sequence[int]) -> None:
        self._modes, self._term = modes, ModeTerm(0, [()])

    def reweigh(self, x: np.ndarray, smoothing: float) -> np.ndarray:
        matrix = self._unfolded(x)
        return self._folded(np.broadcast_to(self._term.reweigh(matrix, smoothing), matrix.shape), x)

    def value(self, x: np.ndarray, smoothing: float) -> float:
        return self._term.value(self._unfolded(x), smoothing)

    def product(self, x: np.ndarray) -> np.ndarray:
        return self._folded(self._term.product(self._unfolded(x)), x)

    def _unfolded(self, x: np.ndarray) -> np.ndarray:
        rows = math.prod(x.shape[mode] for mode in self._modes)
        return np.moveaxis(x, self._modes, range(len(self._modes))).reshape(rows, -1)

    def _folded(self, matrix: np.ndarray, like: np.ndarray) -> np.ndarray:
        first = range(len(self._modes))
        return np.moveaxis(matrix.reshape(np.moveaxis(like, self._modes, first).shape), first, self._modes)


Term = ModeTerm | LocalTerm | JointTerm


class TensorModel:
    """With `noise`, the known entries are drawn towards `data` and no longer held to it."""

    def __init__(self, terms: Sequence[Term], data: np.ndarray, missing: np.ndarray, noise: float) -> None:
        self._terms, self._free = terms, missing | bool(noise)
        # The terms describe the same entries several times over, and the data counts as often.
        times = sum(term.weight * len(term.differences) for term in terms)
        self._trust = ~missing * np.float32(times / noise**2) if noise else None
        self.pull, self._data = None if self._trust is None else self._trust * data, data

    def reweigh(self, x: np.ndarray, smoothing: float) -> None:
        diagonals = parallel_map(lambda term: term.reweigh(x, smoothing), self._terms)
        self._gain = self._free / sum(diagonals, np.float32(0) if self._trust is None else self._trust)

    def product(self, x: np.ndarray) -> np.ndarray:
        total, *others = parallel_map(lambda term: term.product(x), self._terms)
        for other in others + ([] if self._trust is None else [self._trust * x]):
            total += other
        return total

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        return residual * self._gain

    def objective(self, x: np.ndarray, smoothing: float) -> float:
        misfit = 0 if self._trust is None else float(np.sum(self._trust * (x - self._data) ** 2)) / 2
        return misfit + sum(term.value(x, smoothing) for term in self._terms)


def differenced(x: np.ndarray, axes: Difference) -> np.ndarray:
    for axis in axes:
        x = np.diff(x, axis=axis)
    return x


def transposed(values: np.ndarray, axes: Difference, sign: int = -1) -> np.ndarray:
    """The transpose of `differenced`; with the sign 1, of the sums of neighbours."""
    for axis in axes:
        result = np.empty([size + (other == axis) for other, size in enumerate(values.shape)], np.float32)
        source, target = values.swapaxes(0, axis), result.swapaxes(0, axis)
        (np.subtract if sign < 0 else np.add)(source[:-1], source[1:], out=target[1:-1])
        target[0], target[-1], values = sign * source[0], source[-1], result
    return values


def _rows(x: np.ndarray, mode: int) -> np.ndarray:
    return (
        x.reshape(-1, x.shape[-1]).T
        if mode == x.ndim - 1
        else np.moveaxis(x, mode, 0).reshape(x.shape[mode], -1)
    )
