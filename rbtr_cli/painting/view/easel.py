"""The history, and the canvas of the frame in view, kept in step. Any thread may call it."""

import threading
from collections import defaultdict
from collections.abc import Callable

from rbtr_cli.imaging.boxes import Box, enclosing, whole
from rbtr_cli.painting.bulletin import Bulletin
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.history import History, drawn
from rbtr_cli.painting.view.canvas import Canvas, Layer
from rbtr_cli.painting.view.display import Display, encode_mask
from rbtr_cli.painting.view.frames import Frames
from rbtr_cli.painting.view.preview import Commission, Fill, reach
from rbtr_cli.painting.view.pyramid import TILE, level_count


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

    def show(self, number: int) -> None:
        canvas = Canvas(number, self._frames.one(number), self.display)
        with self._lock:
            layers = self.history.layers(number)
            if box := enclosing(stencil.box for stencil, _ in layers if stencil.box):
                canvas.set_mask(box, drawn(layers, box))
            for other in [one for one in self._finished if abs(one - number) > 2 * reach(self._frames.clip)]:
                del self._finished[other]
            for fill in self._finished[number]:
                canvas.fill(fill.hole, fill.shown, is_draft=False)
            self._canvas = canvas
            self._post(list(Layer), whole(self._shape), **self._summary())

    def change(self, step: Callable[[History], History]) -> None:
        with self._lock:
            before, self.history = self.history.layers(self._canvas.number), step(self.history)
            after = self.history.layers(self._canvas.number)
            self._finished.clear()
            box = enclosing(stencil.box for stencil, _ in set(before) ^ set(after) if stencil.box)
            changed = self._canvas.set_mask(box, drawn(after, box)) if box else None
            if changed and self.is_compiling:
                changed = self._canvas.improvise(changed)
            self._post([Layer.RESTORED, Layer.MASK], changed, **self._summary())

    def choose(self, options: FillOptions) -> None:
        """The fills so far stay in view until new ones replace them."""
        with self._lock:
            if options != self.options:
                self.options = options
                self._finished.clear()
                self._canvas.outdate()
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

    def commission(self) -> Commission | None:
        """What to preview next."""
        with self._lock:
            canvas = self._canvas
            if not (backlog := canvas.unfilled or canvas.drafted):
                return None
            hole = backlog.next(self._focus)
            return Commission(self.history, self.options, canvas.number, hole, not canvas.unfilled)

    def wants(self, commission: Commission) -> bool:
        """Whether the mask, the options and the frame in view are still those that it was made for."""
        return self._is_current(commission) and commission.number == self._canvas.number

    def accept(self, commission: Commission, fill: Fill) -> None:
        with self._lock:
            if not self._is_current(commission):
                return
            if not fill.is_draft and self.history.count > 1:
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
        return commission.history is self.history and commission.options == self.options

    def _summary(self) -> dict[str, object]:
        history = self.history
        return {
            "frame": self._canvas.number,
            "masked": self._canvas.masked,
            "spans": history.spans(),
            "can_undo": bool(history.done),
            "can_redo": bool(history.undone),
            **self.options._asdict(),
        }

    def _post(self, layers: list[Layer], box: Box | None, **facts: object) -> None:
        stage = "restoring" if self._canvas.unfilled else "refining" if self._canvas.drafted else None
        self._bulletin.post(changed=(layers, box) if box else None, preview=stage, **facts)
