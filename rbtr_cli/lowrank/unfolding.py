"""The paper's unfoldings of a tensor into a matrix.

As in the paper, the first of several merged indices runs fastest. Modes count from 0, or back from −1.
A tensor is real, complex or RB.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray

T = TypeVar("T", np.ndarray, RBArray)


def classical_unfolding(tensor: T, mode: int) -> T:
    """T(k): one mode in the rows, the others in the columns in their own order."""
    mode = _mode(mode, tensor.ndim)
    return _unfold(tensor, [mode, *(other for other in range(tensor.ndim) if other != mode)], 1)


def mode_unfolding(tensor: T, mode: int) -> T:
    """T[k]: one mode in the rows, the others in the columns in ring order after it."""
    return circular_unfolding(tensor, mode, 1)


def split_unfolding(tensor: T, count: int) -> T:
    """T<k>: the first `count` modes in the rows, the rest in the columns."""
    return _unfold(tensor, range(tensor.ndim), count)


def circular_unfolding(tensor: T, mode: int, depth: int) -> T:
    """T<k,d>: the `depth` modes of the ring that end at `mode` in the rows, the rest in the columns."""
    return _unfold(tensor, np.roll(range(tensor.ndim), depth - 1 - _mode(mode, tensor.ndim)).tolist(), depth)


def _mode(mode: int, order: int) -> int:
    if not -order <= mode < order:
        raise RbtrError(f"the tensor has no mode {mode}; give one from 0 to {order - 1}")
    return mode % order


def _unfold(tensor: T, order: Sequence[int], row_modes: int) -> T:
    if not 0 <= row_modes <= tensor.ndim:
        raise RbtrError(f"the rows cannot hold {row_modes} modes; give a count up to {tensor.ndim}")
    ordered = tensor.transpose(order)
    return ordered.reshape(math.prod(ordered.shape[:row_modes]), -1, order="F")
