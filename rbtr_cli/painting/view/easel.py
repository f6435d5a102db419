"""The history, and the canvas of the frame in view, kept in step. Any thread may call it."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, enclosing, whole, widened
from rbtr_cli.media.masks import VEIL_GREY
from rbtr_cli.painting.bulletin import Bulletin
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.history import History
from rbtr_cli.painting.mask.marks import Marks
from rbtr_cli.painting.mask.stencil import drawn
from rbtr_cli.painting.view.canvas import Canvas, Layer
from rbtr_cli.painting.view.display import Display, encode_mask
from rbtr_cli.painting.view.frames import Frames
from rbtr_cli.painting.view.preview import Commission, Fill, reach
from rbtr_cli.painting.view.pyramid import TILE, level_count

_MOST_OUTLINES = 2000  # A mark in more pieces gets one outline around all.


class Easel:
    def __init__(self, frames: Frames, history: History, options: FillOptions, bulletin: Bulletin) -> None:
        self.history, self.options, self.display = history, options, Display(frames.clip, frames.one(0))
        self._frames, self._bulletin, self._shape = frames, bulletin, frames.clip.shape[1:3]
        self._finished: defaultdict[int, list[Fill]] = defaultdict(list)  # By frame. None is out of date.
        self._focus = self._shape[0] // 2, self._shape[1] // 2
        self._lock = threading.Lock()
        self.is_compiling = False  # Then a stroke gets a rough fill at once, as the real one must wait.
        self.show(0)

    @property
    def in_view(self) -> int:
        return self._canvas.number

    @property
    def marks(self) -> Marks:
        return self.history.marks

    def show(self, number: int) -> None:
        canvas = Canvas(number, self._frames.one(number), self.display)
        with self._lock:
            if box := _difference(Marks(self.marks.count), self.marks, number):
                canvas.set_mask(box, self.marks.shades(number, box) > 0)
            for other in [one for one in self._finished if abs(one - number) > 2 * reach(self._frames.clip)]:
                del self._finished[other]
            for fill in self._finished[number]:
                canvas.fill(fill.hole, fill.shown, is_draft=False)
            self._canvas = canvas
            self._post(list(Layer), whole(self._shape), **self._summary())

    def change(self, step: Callable[[History], History]) -> None:
        with self._lock:
            before, self.history = self.marks, step(self.history)
            if before != self.marks:
                self._finished.clear()
            changed = None
            if box := _difference(before, self.marks, self.in_view):
                shades = self.marks.shades(self.in_view, box)
                changed = self._canvas.set_mask(box, shades > 0)
                if True in before.kinds | self.marks.kinds:
                    was_clear = before.shades(self.in_view, box) == VEIL_GREY
                    self._canvas.outdate(box, was_clear != (shades == VEIL_GREY))
            if changed and self.is_compiling:
                changed = self._canvas.improvise(changed)
            self._post([Layer.RESTORED, Layer.MASK], changed, **self._summary())

    def choose(self, options: FillOptions) -> None:
        """The fills so far stay in view until new ones replace them."""
        with self._lock:
            if options != self.options:
                self.options = options
                self._finished.clear()
                self._canvas.outdate(whole(self._shape))
                self._post([], None, **self._summary())

    def tile(self, layer: Layer, level: int, column: int, row: int) -> bytes | None:
        """A PNG file, or None if there is nothing to show."""
        with self._lock:
            pixels = self._canvas.layers[layer].tile(level, column, row)
            if pixels.size and level + 1 < level_count(self._shape):  # The page asks for what is in view.
                self._focus = (row * TILE + TILE // 2) << level, (column * TILE + TILE // 2) << level
        if layer is Layer.MASK:
            return encode_mask(pixels) if pixels.any() else None
        return self.display.encode(pixels) if pixels.size else None

    def outline(self) -> list[list[float]]:
        """Polygons x, y, x, y, ... through the pixels that lie around the chosen mark."""
        marks = self.marks
        if not ((mark := marks.get(marks.chosen)) and mark.box):
            return []
        box = widened(mark.box, 1, self._shape)
        grown = cv2.dilate(drawn(mark.layers(self.in_view), box).view(np.uint8), np.ones((3, 3), np.uint8))
        lines, _ = cv2.findContours(grown, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
        lines = [cv2.convexHull(np.concatenate(lines))] if len(lines) > _MOST_OUTLINES else lines
        return [(line + np.array([box[1].start, box[0].start]) + 0.5).ravel().tolist() for line in lines]

    def commission(self) -> Commission | None:
        """What to preview next."""
        with self._lock:
            canvas = self._canvas
            if not (backlog := canvas.unfilled or canvas.drafted):
                return None
            hole = backlog.next(self._focus)
            return Commission(self.marks, self.options, canvas.number, hole, not canvas.unfilled)

    def wants(self, commission: Commission) -> bool:
        """Whether the mask, the options and the frame in view are still those that it was made for."""
        return self._is_current(commission) and commission.number == self._canvas.number

    def accept(self, commission: Commission, fill: Fill) -> None:
        with self._lock:
            if not self._is_current(commission):
                return
            if not fill.is_draft and self.marks.count > 1:
                self._finished[fill.number].append(fill)
            if fill.number == self._canvas.number:
                self._canvas.fill(fill.hole, fill.shown, is_draft=fill.is_draft)
                self._post([Layer.RESTORED], fill.hole.box)

    def give_up(self, commission: Commission) -> None:
        """Leave a hole as it is."""
        with self._lock:
            if self.wants(commission):
                self._canvas.unfilled.remove(commission.hole)
                self._canvas.drafted.remove(commission.hole)
                self._post([], None)

    def _is_current(self, commission: Commission) -> bool:
        return commission.marks == self.marks and commission.options == self.options

    def _summary(self) -> dict[str, object]:
        history, marks = self.history, self.marks
        return {
            "frame": self._canvas.number,
            "masked": self._canvas.masked,
            "marks": [mark.facts for mark in marks.each],
            "edition": self._bulletin.revision,
            "chosen": marks.chosen,
            "spans": self._spans(mark.present for mark in marks.each),
            "doubtful": self._spans(list(mark.track.doubtful) for mark in marks.each if mark.track),
            "can_undo": bool(history.done),
            "can_redo": bool(history.undone),
            **self.options._asdict(),
        }

    def _spans(self, numbers: Iterable[np.ndarray | list[int]]) -> list[list[int]]:
        """The runs [start, stop] of the frames that any of these names."""
        is_named = np.zeros(self.marks.count + 2, bool)
        for frames in numbers:
            is_named[1:][frames] = True
        return np.flatnonzero(np.diff(is_named)).reshape(-1, 2).tolist()

    def _post(self, layers: list[Layer], box: Box | None, **facts: object) -> None:
        stage = "restoring" if self._canvas.unfilled else "refining" if self._canvas.drafted else None
        self._bulletin.post(changed=(layers, box) if box else None, preview=stage, **facts)


def _difference(before: Marks, after: Marks, frame: int) -> Box | None:
    """Around all in which the two may differ on a frame."""
    old, new = (
        {(mark.number, mark.translucent, *layer) for mark in marks for layer in mark.layers(frame)}
        for marks in (set(before.each) - set(after.each), set(after.each) - set(before.each))
    )
    return enclosing(stencil.box for _, _, stencil, _ in old ^ new if stencil.box)
