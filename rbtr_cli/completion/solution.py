"""What the solvers share.

A solver takes float32 planes (channels, frames, height, width) on a 0–255 scale, zero where missing,
and a boolean array `missing` of the same shape.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.imaging.boxes import Patch

# Called with each further share of the work done. The shares add up to 1.
Progress = Callable[[float], None]


class Solution(NamedTuple):
    planes: np.ndarray
    iterations: int
    converged: bool | None  # None for a fixed schedule, which has no stopping rule.


@dataclass(frozen=True, eq=False)
class Completion:
    """A completed picture, clip or frame.

    image: of the input's shape and type.
    iterations: the most that any part took.
    converged: whether the stopping rule was met; None for `rb-nonlocal`, which runs a fixed schedule.
    seconds: the solver's time, without loading or compiling its code.
    """

    image: np.ndarray
    iterations: int
    converged: bool | None
    seconds: float


@dataclass(frozen=True, eq=False)
class Filled:
    """As `Completion`, with only the parts of a frame that change.

    patches: to be written over the frame in order, for they may overlap. Empty if nothing is missing.
    """

    patches: list[Patch]
    iterations: int
    converged: bool | None
    seconds: float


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
