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
    undone_pieces, filled_pieces: with `translucent`, how many pieces of the mask the scene was seen to show
        through, and how many were filled instead. Of a clip, the most in any frame.
    """

    image: np.ndarray
    iterations: int
    converged: bool | None
    seconds: float
    undone_pieces: int = 0
    filled_pieces: int = 0


@dataclass(frozen=True, eq=False)
class Filled:
    """As `Completion`, with only the parts of a frame that change.

    patches: to be written over the frame in order, for they may overlap. Empty if nothing is missing.
    interpolated: the frame was wholly lost, and was made from its neighbours without the method.
    pieces: how many of those that may be translucent were undone, and how many filled.
    """

    patches: list[Patch]
    iterations: int
    converged: bool | None
    seconds: float
    interpolated: bool = False
    pieces: tuple[int, int] = (0, 0)
