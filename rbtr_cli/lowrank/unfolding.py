"""The paper's unfoldings of a tensor into a matrix.

As in the paper, the first of several merged indices runs fastest. Modes count from 0. For an RB
tensor, pass an unfolding to `RBArray.map`.
"""

import math
from collections.abc import Sequence

import numpy as np


def classical_unfolding(tensor: np.ndarray, mode: int) -> np.ndarray:
    """T(k): one mode in the rows, the others in the columns in their own order."""
    return _unfold(tensor, [mode, *(other for other in range(tensor.ndim) if other != mode)], 1)


def mode_unfolding(tensor: np.ndarray, mode: int) -> np.ndarray:
    """T[k]: one mode in the rows, the others in the columns in ring order after it."""
    return circular_unfolding(tensor, mode, 1)


def split_unfolding(tensor: np.ndarray, count: int) -> np.ndarray:
    """T<k>: the first `count` modes in the rows, the rest in the columns."""
    return _unfold(tensor, range(tensor.ndim), count)


def circular_unfolding(tensor: np.ndarray, mode: int, depth: int) -> np.ndarray:
    """T<k,d>: the `depth` modes of the ring that end at `mode` in the rows, the rest in the columns."""
    return _unfold(tensor, np.roll(range(tensor.ndim), depth - 1 - mode).tolist(), depth)


def _unfold(tensor: np.ndarray, order: Sequence[int], row_modes: int) -> np.ndarray:
    ordered = tensor.transpose(order)
    return ordered.reshape(math.prod(ordered.shape[:row_modes]), -1, order="F")
