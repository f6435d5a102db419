"""What completion returns."""

from dataclasses import dataclass

import numpy as np

from rbtr_cli.imaging.boxes import Patch


@dataclass(frozen=True, eq=False)
class Completion:
    """A completed picture, clip or frame.

    image: of the input's shape and type.
    iterations: the most that any part took.
    converged: whether the stopping rule was met; None if any part ran a fixed schedule.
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
    interpolated: the frame was wholly lost, and was made from its neighbours without the method.
    """

    patches: list[Patch]
    iterations: int
    converged: bool | None
    seconds: float
    interpolated: bool = False
