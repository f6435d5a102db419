"""What completion returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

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


class Pieces(NamedTuple):
    """How many of a mask's pieces that may be translucent were undone, and how many filled."""

    undone: int = 0
    filled: int = 0

    def most(self, other: "Pieces") -> "Pieces":
        return Pieces(*map(max, self, other))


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
    pieces: Pieces = field(default_factory=Pieces)
