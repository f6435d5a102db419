"""One frame as the page sees it: the original, the mask, and the original with the fills so far."""

from enum import StrEnum

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import (
    Box,
    bounding_box,
    cells,
    enclosing,
    inside,
    outside,
    shape_of,
    whole,
    widened,
)
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.media.clip import Frame
from rbtr_cli.painting.view.backlog import Backlog, Hole
from rbtr_cli.painting.view.display import Display, tinted
from rbtr_cli.painting.view.frames import cropped
from rbtr_cli.painting.view.pyramid import TILE, Pyramid

_RENDERED_SIDE = 2048  # A whole scan would take gigabytes as floats.
_ROUGH_RADIUS, _MOST_ROUGH_PIXELS = 3, 100_000


class Layer(StrEnum):
    ORIGINAL = "original"
    RESTORED = "restored"
    MASK = "mask"


class Canvas:
    """What is masked shows paint while it is in `unfilled`, and a draft while it is in `drafted`."""

    def __init__(self, number: int, frame: Frame, display: Display) -> None:
        shape = frame.lazy.shape[:2]
        shown = np.empty((*shape, 4), np.uint8)
        for part in cells(whole(shape), _RENDERED_SIDE):
            shown[part] = display.render(cropped(frame, part))
        self._original, self._mask = Pyramid(shown), Pyramid(np.zeros(shape, np.uint8))
        self._restored = self._original.copy()
        self.layers = {Layer.ORIGINAL: self._original, Layer.RESTORED: self._restored, Layer.MASK: self._mask}
        self.number, self.masked = number, 0
        self.unfilled, self.drafted = Backlog(self._mask.base), Backlog(self._mask.base)
        self._turn = 0

    def set_mask(self, box: Box, mask: np.ndarray) -> Box | None:
        """Replace a crop of the mask. Returns the box around what has changed."""
        self._turn += 1
        changed = []
        for cell in cells(box, TILE):
            new = mask[inside(cell, box)]
            if tight := bounding_box(new != (self._mask.base[cell] != 0)):
                changed.append(outside(tight, cell))
                self._change(changed[-1], new[tight])
        if around := enclosing(changed):
            for backlog in (self.unfilled, self.drafted):
                backlog.prune(widened(around, 1, self._mask.base.shape))
        return around

    def fill(self, hole: Hole, shown: np.ndarray, *, is_draft: bool) -> None:
        """A draft replaces only the paint, so that a large hole does not blur whenever it is touched up."""
        where = hole.where & self.unfilled.waiting(hole.box) if is_draft else hole.where
        np.copyto(self._restored.base[hole.box], shown, where=where[..., None])
        self._restored.refresh(hole.box)
        self.unfilled.remove(hole)
        if is_draft:
            self.drafted.add(hole, self._turn)
        else:
            self.drafted.remove(hole)

    def outdate(self, box: Box, where: np.ndarray | None = None) -> None:
        """Make the fills in a box drafts: all, or those of some of its pixels."""
        for cell in cells(box, TILE):
            stale = (self._mask.base[cell] != 0) & (where is None or where[inside(cell, box)])
            if tight := bounding_box(stale):
                self.drafted.add(Hole(outside(tight, cell), stale[tight]), self._turn)

    def improvise(self, box: Box) -> Box:
        """Hide the paint in a box with OpenCV's fill, which needs no kernels. It stays in `unfilled`."""
        box = widened(box, _ROUGH_RADIUS, self._mask.base.shape)
        painted = self.unfilled.waiting(box)
        if painted.size <= _RENDERED_SIDE**2 and np.count_nonzero(painted) <= _MOST_ROUGH_PIXELS:
            colours = self._restored.base[box][..., :3]
            colours[:] = cv2.inpaint(colours.copy(), painted.view(np.uint8), _ROUGH_RADIUS, cv2.INPAINT_TELEA)
            self._restored.refresh(box)
        return box

    def _change(self, box: Box, new: np.ndarray) -> None:
        old = self._mask.base[box] != 0
        added, freed = new & ~old, old & ~new
        self.masked += int(np.count_nonzero(added)) - int(np.count_nonzero(freed))
        self._mask.base[box] = new * np.uint8(255)
        original, restored = self._original.base[box], self._restored.base[box]
        restored[added], restored[freed] = tinted(original[added]), original[freed]
        self._mask.refresh(box)
        self._restored.refresh(box)
        # What is left of a hole beside a freed pixel has more to go by now.
        with_rim = widened(box, 1, self._mask.base.shape)
        touched = np.zeros(shape_of(with_rim), bool)
        touched[inside(box, with_rim)] = added | freed
        self.unfilled.add(Hole(with_rim, grow(touched, 1)), self._turn)
