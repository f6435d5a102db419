"""The mask: a list of marks, of which one may be chosen. It never changes, so any thread may read it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Self

import numpy as np

from rbtr_cli.imaging.boxes import Box, enclosing, inside, overlap, shape_of
from rbtr_cli.media.masks import VEIL_GREY
from rbtr_cli.painting.mask.edit import Edit
from rbtr_cli.painting.mask.mark import Mark
from rbtr_cli.painting.mask.stencil import Layers, drawn

# What makes one frame's mask: for each mark its layers, and whether it is translucent.
Sheets = tuple[tuple[Layers, bool], ...]


@dataclass(frozen=True)
class Marks:
    """`chosen` is a mark's number. While it is None, a stroke starts a new mark whatever it touches."""

    count: int  # Of frames.
    each: tuple[Mark, ...] = ()
    chosen: int | None = field(default=None, compare=False)

    def get(self, number: int | None) -> Mark | None:
        return next((mark for mark in self.each if mark.number == number), None)

    def put(self, new: Mark) -> Self:
        """In the place of the mark of its number. One without a number is added, and chosen."""
        if new.number:
            return self.only(new if mark.number == new.number else mark for mark in self.each)
        number = max((mark.number for mark in self.each), default=0) + 1
        return replace(self, each=(*self.each, replace(new, number=number)), chosen=number)

    def only(self, marks: Iterable[Mark]) -> Self:
        """A mark with no pixels goes, unless it is a search's, which another sensitivity may fill."""
        kept = replace(self, each=tuple(mark for mark in marks if mark.present.size or mark.search))
        if self.chosen is None or kept.get(self.chosen):
            return kept
        return replace(kept, chosen=kept.each[-1].number if kept.each else None)

    def with_stroke(self, stroke: Edit) -> Self:
        """An eraser takes from every mark. Paint goes to one, and unites the painted ones that are alike."""
        touched = [mark for mark in self.each if mark.takes(stroke)]
        if stroke.erases:
            return self.only(mark.plus(stroke) if mark in touched else mark for mark in self.each)
        if not touched or self.chosen is None:
            return self.put(Mark(stroke.tool, strokes=(stroke,)))
        owner = next((mark for mark in touched if mark.number == self.chosen), touched[-1])
        sort = attrgetter("base", "frames", "translucent")
        joined = [mark for mark in touched if mark is not owner and sort(mark) == sort(owner)]
        strokes = {one for mark in (owner, *joined) for one in mark.strokes}
        united = replace(owner, strokes=tuple(sorted(strokes, key=attrgetter("serial")))).plus(stroke)
        others = tuple(mark for mark in self.each if mark not in joined)
        return replace(self, each=others, chosen=owner.number).put(united)

    @property
    def is_still(self) -> bool:
        """Whether one mask holds for all frames."""
        edits = (edit for mark in self.each if mark.present.size for edit in mark.edits)
        return all(len(edit.frames) == self.count and len(edit.stencils) == 1 for edit in edits)

    @property
    def kinds(self) -> set[bool]:
        """Whether the marks are translucent. It holds both answers if they differ."""
        return {mark.translucent for mark in self.each if mark.present.size}

    def near(self, box: Box) -> Self:
        return replace(self, each=tuple(mark for mark in self.each if mark.box and overlap(mark.box, box)))

    def sheets(self, frame: int) -> Sheets:
        return tuple((mark.layers(frame), mark.translucent) for mark in self.each)

    def shades(self, frame: int, box: Box) -> np.ndarray:
        return shaded(self.near(box).sheets(frame), box)


def shaded(sheets: Sheets, box: Box) -> np.ndarray:
    """A crop of the mask: 0 where it is free, VEIL_GREY under translucent marks alone, and else 255."""
    shades = np.zeros(shape_of(box), np.uint8)
    for layers, is_translucent in sheets:
        around = enclosing(stencil.box for stencil, paints in layers if paints and stencil.box)
        if shared := around and overlap(around, box):
            part, shade = shades[inside(shared, box)], np.uint8(VEIL_GREY if is_translucent else 255)
            np.maximum(part, drawn(layers, shared) * shade, out=part)
    return shades
