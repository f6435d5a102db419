"""Ket augmentation: a picture as a tensor of many short modes, one for each scale."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np


@dataclass(frozen=True)
class Ket:
    """How a clip (frames, height, width, ...) maps to a tensor.

    Each mode joins one digit of the row number with one of the column number, coarsest first. Time
    is one further mode, if there are several frames. Sides are padded to products of 2, 3 and 5.

    >>> Ket.fit(1, 256, 256).tensor_shape
    (4, 4, 4, 4, 4, 4, 4, 4)
    >>> Ket.fit(7, 11, 23).tensor_shape, Ket.fit(7, 11, 23).padded_shape
    ((3, 6, 4, 4, 7), (7, 12, 24))
    """

    shape: tuple[int, int, int]
    row_factors: tuple[int, ...]
    column_factors: tuple[int, ...]

    @classmethod
    def fit(cls, frames: int, height: int, width: int) -> "Ket":
        rows, columns = _small_factors(height), _small_factors(width)
        levels = max(len(rows), len(columns), 2)
        return cls(
            (frames, height, width),
            (1,) * (levels - len(rows)) + rows,
            (1,) * (levels - len(columns)) + columns,
        )

    @property
    def padded_shape(self) -> tuple[int, int, int]:
        return self.shape[0], math.prod(self.row_factors), math.prod(self.column_factors)

    @property
    def tensor_shape(self) -> tuple[int, ...]:
        scales = tuple(r * c for r, c in zip(self.row_factors, self.column_factors, strict=True))
        return (*scales, self.shape[0]) if self.shape[0] > 1 else scales

    def pad(self, clip: np.ndarray, fill: float | None = None) -> np.ndarray:
        """Extend to `padded_shape` with `fill`, or else by repeating the last row and column."""
        widths = [(0, padded - size) for padded, size in zip(self.padded_shape, clip.shape, strict=False)]
        widths += [(0, 0)] * (clip.ndim - 3)
        return np.pad(clip, widths, "edge") if fill is None else np.pad(clip, widths, constant_values=fill)

    def crop(self, clip: np.ndarray) -> np.ndarray:
        return clip[:, : self.shape[1], : self.shape[2]]

    def augment(self, clip: np.ndarray) -> np.ndarray:
        """The tensor of a clip, padded if it is not yet. Axes after the width stay last."""
        rest = clip.shape[3:]
        digits = self.pad(clip).reshape(self.shape[0], *self.row_factors, *self.column_factors, *rest)
        return digits.transpose(self._axes(len(rest))).reshape(*self.tensor_shape, *rest)

    def restore(self, tensor: np.ndarray) -> np.ndarray:
        """The inverse of `augment`, without the padding."""
        rest = tensor.shape[len(self.tensor_shape) :]
        axes = self._axes(len(rest))
        sizes = (self.shape[0], *self.row_factors, *self.column_factors, *rest)
        digits = tensor.reshape([sizes[axis] for axis in axes]).transpose(np.argsort(axes))
        return self.crop(digits.reshape(*self.padded_shape, *rest))

    def _axes(self, trailing: int) -> list[int]:
        levels = len(self.row_factors)
        scales = [axis for level in range(1, levels + 1) for axis in (level, level + levels)]
        return [*scales, 0, *range(2 * levels + 1, 2 * levels + 1 + trailing)]


def _small_factors(size: int) -> tuple[int, ...]:
    """The prime factors, largest first, of the least product of 2, 3 and 5 that reaches `size`."""
    candidates = count(size)
    while True:
        rest, factors = next(candidates), []
        for prime in (5, 3, 2):
            while rest % prime == 0:
                factors.append(prime)
                rest //= prime
        if rest == 1:
            return tuple(factors)
