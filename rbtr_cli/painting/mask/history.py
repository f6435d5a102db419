"""The edits that make the mask, in order. A history never changes, so any thread may read one."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rbtr_cli.imaging.boxes import Box, shape_of
from rbtr_cli.painting.mask.stencil import Stencil

# What makes one frame's mask: stencils in order, each with whether it marks its pixels or frees them.
Layers = tuple[tuple[Stencil, bool], ...]


@dataclass(frozen=True, eq=False)
class Edit:
    """stencils: one for all of `frames`, or one for each.

    search: what a detector was asked, but for its sensitivity. A repeated search takes the place of the
        earlier one, so that the corrections made since still hold.
    drawn_on: the frame in view, for an edit by hand. is_box: it was made with the box tool.
    replaces: the strokes that this edit carries through the clip. They no longer count themselves.
    """

    stencils: Sequence[Stencil]
    frames: range
    erases: bool = False
    search: Hashable = None
    drawn_on: int | None = None
    is_box: bool = False
    replaces: tuple["Edit", ...] = ()

    @classmethod
    def of(cls, stencils: Sequence[Stencil], frames: range, search: Hashable = None) -> Self:
        """From a stencil for each frame. If they are all one, a single picture can hold the mask."""
        are_one = len({stencil.box and stencil for stencil in stencils}) == 1
        return cls(stencils[:1] if are_one else stencils, frames, search=search)

    def stencil(self, frame: int) -> Stencil:
        return self.stencils[frame - self.frames.start if len(self.stencils) > 1 else 0]


CLEAR = Edit((), range(0))


@dataclass(frozen=True)
class History:
    count: int  # Of frames.
    done: tuple[Edit, ...] = ()
    undone: tuple[Edit, ...] = ()

    def plus(self, edit: Edit) -> Self:
        return replace(self, done=(*self.done, edit), undone=())

    def undo(self) -> Self:
        return replace(self, done=self.done[:-1], undone=self.undone + self.done[-1:])

    def redo(self) -> Self:
        return replace(self, done=self.done + self.undone[-1:], undone=self.undone[:-1])

    @cached_property
    def edits(self) -> tuple[Edit, ...]:
        """Those that still count."""
        start = len(self.done) - self.done[::-1].index(CLEAR) if CLEAR in self.done else 0
        replaced = {other for edit in self.done[start:] for other in edit.replaces}
        return tuple(edit for edit in self.done[start:] if edit not in replaced)

    @property
    def is_still(self) -> bool:
        """Whether one mask holds for all frames."""
        return all(len(edit.frames) == self.count and len(edit.stencils) == 1 for edit in self.edits)

    def layers(self, frame: int) -> Layers:
        edits = {edit.search or edit: edit for edit in self.edits if frame in edit.frames}
        return tuple((edit.stencil(frame), not edit.erases) for edit in edits.values())

    def spans(self) -> list[list[int]]:
        """The runs [start, stop] of frames in which something was painted or found."""
        marked: defaultdict[Hashable, np.ndarray] = defaultdict(lambda: np.zeros(self.count + 2, bool))
        for edit in self.edits:
            if not edit.erases:
                part = marked[edit.search][edit.frames.start + 1 : edit.frames.stop + 1]
                part &= not edit.search
                part |= [stencil.box is not None for stencil in edit.stencils]
        anything = np.any([marked[None], *marked.values()], axis=0)
        return np.flatnonzero(np.diff(anything)).reshape(-1, 2).tolist()


def drawn(layers: Layers, box: Box) -> np.ndarray:
    """A crop of the mask that these layers make."""
    mask = np.zeros(shape_of(box), bool)
    for stencil, value in layers:
        stencil.stamp(mask, box, value)
    return mask
