"""What the solvers share.

A solver takes float32 planes (channels, frames, height, width) on a 0–255 scale, zero where missing,
and a boolean array `missing` of the same shape.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Called with each further share of the work done. The shares add up to 1.
Progress = Callable[[float], None]


class Solution(NamedTuple):
    planes: np.ndarray
    iterations: int
    converged: bool | None  # None for a fixed schedule, which has no stopping rule.


def ignore_progress(_share: float) -> None:
    pass
