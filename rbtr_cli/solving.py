"""What the solvers share.

A solver takes float32 planes (channels, frames, height, width) on a 0–255 scale, zero where missing,
and a boolean array `missing` of the same shape.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

# Called with each further share of the work done. The shares add up to 1.
Progress = Callable[[float], None]


class Solution(NamedTuple):
    planes: np.ndarray
    iterations: int
    converged: bool | None  # None for a fixed schedule, which has no stopping rule.


def ignore_progress(_share: float) -> None:
    pass


def part_of(progress: Progress, size: float) -> Progress:
    """The progress of a step that makes up `size` of the whole."""
    return lambda share: progress(share * size)


def summarise(outcomes: Sequence[Sequence[Any]]) -> tuple[int, bool | None]:
    """The most iterations among pairs (iterations, converged), and whether all that can tell converged."""
    verdicts = [converged for _, converged in outcomes]
    converged = False if False in verdicts else None if None in verdicts else True
    return max(iterations for iterations, _ in outcomes), converged
