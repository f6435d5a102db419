"""What the solvers share. Each is `solve(values, missing, context, **parameters)`, and returns a `Solution`.

`missing` is boolean, and has the shape of `values`, which are zero there. For a tile or a picture they are
float32 planes (channels, frames, height, width) on a 0–255 scale. For a tensor they are doubles in the data's
own shape and units, which the solver may overwrite.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

# Called with each further share of the work done. The shares add up to 1.
Progress = Callable[[float], None]


class Solution(NamedTuple):
    planes: np.ndarray
    iterations: int
    converged: bool | None  # None for a fixed schedule, which has no stopping rule.


class Iteration(NamedTuple):
    """A row of a history. `seconds` count from the solver's first iteration.

    estimate: the values so far. From `fill_frames` and its like, the patches of each frame by its number;
        or None, where channels are solved in groups.
    """

    iteration: int
    change: float
    objective: float
    seconds: float
    estimate: Any


def ignore_progress(_share: float) -> None:
    pass


@dataclass(frozen=True)
class Context:
    """What a solver is told besides its data and its parameters."""

    progress: Progress = ignore_progress
    record: Callable[[Iteration], None] | None = None
    axes: str = "ctyx"  # A letter for each: y, x and z for space, t for time, c for channels, n for others.
    frames: slice = field(default_factory=lambda: slice(None))  # To be filled; the others lend their pixels.
    textured: bool = True  # Whether made-up detail is allowed.
    noise: float = 0.0  # The standard deviation of the known values, on the solver's scale.
    findings: dict[str, Any] = field(default_factory=dict)  # The solver may add to it, for the report.


def part_of(progress: Progress, size: float) -> Progress:
    """The progress of a step that makes up `size` of the whole."""
    return lambda share: progress(share * size)


def summarise(outcomes: Sequence[Sequence[Any]]) -> tuple[int, bool | None]:
    """The most iterations among pairs (iterations, converged), and whether all that can tell converged."""
    verdicts = [converged for _, converged in outcomes]
    converged = False if False in verdicts else None if None in verdicts else True
    return max(iterations for iterations, _ in outcomes), converged
