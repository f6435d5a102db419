"""One act of painting or erasing, by the user or by a detector, a file or the tracker."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Self

import numpy as np

from rbtr_cli.imaging.boxes import Box, enclosing
from rbtr_cli.painting.mask.stencil import Stencil

BRUSH, BOX, OBJECT = "Brush", "Box", "Object"


@dataclass(frozen=True, eq=False)
class Edit:
    """`stencils` has one for all of `frames`, or one for each. `drawn_on` and `tool` are a stroke's."""

    stencils: Sequence[Stencil]
    frames: range
    erases: bool = False
    drawn_on: int = 0
    tool: str = BRUSH
    serial: int = field(default_factory=count().__next__)

    @classmethod
    def of(cls, stencils: Sequence[Stencil], frames: range) -> Self:
        """From a stencil for each frame. If they are all one, a single picture can hold the mask."""
        are_one = len({stencil.box and stencil for stencil in stencils}) == 1
        return cls(stencils[:1] if are_one else stencils, frames)

    @cached_property
    def box(self) -> Box | None:
        return enclosing(stencil.box for stencil in self.stencils if stencil.box)

    @cached_property
    def areas(self) -> np.ndarray:
        return np.array([stencil.area for stencil in self.stencils])

    def stencil(self, frame: int) -> Stencil:
        return self.stencils[frame - self.frames.start if len(self.stencils) > 1 else 0]

    def covers(self, frames: range) -> bool:
        return frames[0] in self.frames and frames[-1] in self.frames

    def on(self, frame: int) -> Self:
        """A stroke, for this frame alone."""
        return replace(self, frames=range(frame, frame + 1), drawn_on=frame)
