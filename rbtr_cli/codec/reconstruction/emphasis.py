"""Where a group spends its bits: how the quantiser's step varies with place and with frequency."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rbtr_cli.codec.container import Header
from rbtr_cli.codec.geometry import CELL, REGION, SIZES
from rbtr_cli.jit import kernel

PATCH = 16
# What an error in luma counts in a patch of each grade. The step goes with the inverse square root.
WEIGHTS = np.array([(2 + grade % 2) << grade // 2 for grade in range(16)], np.int32)
_EVEN_WEIGHT = 32
COARSEST = 15
# The frequencies at which a curve is given, where 128 is the highest along an axis.
KNOTS = np.array([0, 8, 16, 32, 64, 128, 256])
_CURVE_UNIT = 32


class Steps(NamedTuple):
    """For one part of a tile. An entry's step is `base`, times its block's scale, times its own."""

    base: float
    weights: np.ndarray  # Of the tile's patches.
    scales: np.ndarray  # Each shape's entries, row by row from its place in SCAN_STARTS.
    inverse_scales: np.ndarray


@dataclass(frozen=True)
class Emphasis:
    """curves: uint8 (2, knots), for luma and for chroma.

    grades: uint8, for luma and black. Each stands for a square of 2**coarseness patches a side.
    """

    header: Header
    curves: np.ndarray
    coarseness: int
    grades: np.ndarray

    @classmethod
    def even(cls, header: Header, coarseness: int = COARSEST) -> "Emphasis":
        """One step for all, which is best for squared error and is all that version 1 has."""
        curves = np.full((2, len(KNOTS)), _CURVE_UNIT, np.uint8)
        grades = np.full(_squares(header, PATCH << coarseness), WEIGHTS.searchsorted(_EVEN_WEIGHT), np.uint8)
        return cls(header, curves, coarseness, grades)

    def steps(self, kind: int, tile: tuple[slice, slice], base: float) -> Steps:
        rows, columns = (slice(span.start // PATCH, -(-span.stop // PATCH)) for span in tile)
        return Steps(
            base, self._weights[kind, rows, columns].copy(), *entry_scales(self.curves[kind].tobytes())
        )

    @cached_property
    def patch_scales(self) -> np.ndarray:
        """As (planes, rows, columns)."""
        return np.sqrt(_EVEN_WEIGHT / self._weights).astype(np.float32)[plane_kinds(self.header.colours)]

    @cached_property
    def _weights(self) -> np.ndarray:
        rows, columns = (np.arange(count) >> self.coarseness for count in _squares(self.header, PATCH))
        luma = WEIGHTS[self.grades[np.ix_(rows, columns)]]
        return np.stack([luma, np.full_like(luma, _EVEN_WEIGHT)])


def plane_kinds(colours: int) -> list[int]:
    """1 for a plane of chroma, and otherwise 0."""
    return [0, 1, 1, 0][:colours]


@kernel
def block_scale(weights: np.ndarray, top: int, left: int, rows: int, columns: int) -> np.float32:
    """From the mean weight of a block's patches. For trial blocks past the tile, the last patch repeats."""
    total = count = 0
    for row in range(top // PATCH, (top + rows - 1) // PATCH + 1):
        for column in range(left // PATCH, (left + columns - 1) // PATCH + 1):
            total += weights[min(row, weights.shape[0] - 1), min(column, weights.shape[1] - 1)]
            count += 1
    return np.float32(np.sqrt(_EVEN_WEIGHT * count / total))


@lru_cache(maxsize=8)
def entry_scales(curve: bytes) -> tuple[np.ndarray, np.ndarray]:
    """A curve's value at each entry of each shape, and its inverse."""
    # The knots lie powers of two apart, so nothing is rounded.
    by_frequency = np.interp(np.arange(KNOTS[-1]), KNOTS, list(curve)) / _CURVE_UNIT
    scales = by_frequency.astype(np.float32)[_frequencies()]
    return scales, 1 / scales


@cache
def _frequencies() -> np.ndarray:
    along = [(2 * np.arange(CELL << size) + 1) * (REGION // CELL >> size) for size in range(SIZES)]
    squares = [np.add.outer(rows**2, columns**2).ravel() for rows in along for columns in along]
    return np.sqrt(np.concatenate(squares)).astype(np.intp)


def _squares(header: Header, side: int) -> tuple[int, int]:
    return -(-header.height // side), -(-header.width // side)
