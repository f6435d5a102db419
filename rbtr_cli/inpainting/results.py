"""What completion returns."""

from dataclasses import dataclass

import numpy as np

from rbtr_cli.imaging.boxes import Patch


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
