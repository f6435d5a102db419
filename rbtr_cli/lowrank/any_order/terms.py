"""The terms of `low-rank`, and the model that is their sum. Arrays are in single precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from rbtr_cli.parallel import parallel_map

# The axes along which a difference is taken: none for the values, one for slopes, two for bends.
Difference = tuple[int, ...]
_REGION = 1.7  # The reach of local weights, in entries.
_PIECE = 1 << 17  # Entries that a thread multiplies at a time.


@dataclass
class ModeTerm:
    """The unfolding along `mode` of these differences, side by side. The mode itself has no differences."""

    mode: int
    differences: Sequence[Difference]
    weight: float = 1.0

    def gram(self, x: np.ndarray, smoothing: float) -> tuple[np.ndarray, int]:
        """M·Mᵀ/n + ε²·I, and n."""
        matrices = [_rows(differenced(x, axes), self.mode) for axes in self.differences]
        columns = sum(matrix.shape[1] for matrix in matrices)
        gram = sum(parallel_map(lambda matrix: (matrix @ matrix.T).astype(np.float64), matrices)) / columns
        return gram + (smoothing**2 + 1e-7 * np.trace(gram)) * np.eye(x.shape[self.mode]), columns

    def reweigh(self, x: np.ndarray, smoothing: float) -> np.ndarray:
        """Returns about the diagonal of its quadratic."""
        self._weights = (self.weight * np.linalg.inv(self.gram(x, smoothing)[0])).astype(np.float32)
        diagonal = np.diag(self._weights) * sum(2 ** len(axes) for axes in self.differences)
        return diagonal.reshape(-1, *[1] * (x.ndim - self.mode - 1))

    def value(self, x: np.ndarray, smoothing: float) -> float:
        gram, columns = self.gram(x, smoothing)
        return self.weight * columns / 2 * float(np.linalg.slogdet(gram)[1])

    def product(self, x: np.ndarray) -> np.ndarray:
        # The weights commute with the differences, so one matrix product serves them all.
        parts = parallel_map(lambda axes: transposed(differenced(x, axes), axes), self.differences)
        stack = sum(parts[1:], parts[0]).reshape(math.prod(x.shape[: self.mode]), len(self._weights), -1)
        result, step = np.empty_like(stack), max(_PIECE // stack[0].size, 1)

        def multiply(first: int) -> None:
            some, out = stack[first : first + step], result[first : first + step]
            if stack.shape[2] == 1:
                np.matmul(some[..., 0], self._weights, out=out[..., 0])
            else:
                np.matmul(self._weights, some, out=out)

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


Term = ModeTerm | LocalTerm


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
