"""What the page may tell a session to do. Every value is checked here, and none is a path."""

import json
from collections.abc import Callable, Collection
from typing import Any

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import Box, box_at
from rbtr_cli.operations import damage
from rbtr_cli.options import Kind, Preset, Tune
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.edit import BOX, BRUSH, OBJECT, Edit
from rbtr_cli.painting.mask.history import History
from rbtr_cli.painting.mask.mark import Search
from rbtr_cli.painting.mask.stencil import Stencil, rectangle, stroke
from rbtr_cli.painting.session import Session

_FARTHEST = 10_000_000
_LARGEST_BRUSH = 1000
_MOST_POINTS = 10_000


class Orders:
    """An order that comes twice with one id, as after a reload, is obeyed once. Call from one thread."""

    def __init__(self, session: Session) -> None:
        self._session, editor = session, session.editor
        self._shape, self._count = session.clip.shape[1:3], session.clip.count
        self._obeyed: set[str] = set()
        # Each with the keys that it takes, beside "id".
        self._orders: dict[str, tuple[Callable[..., None], set[str]]] = {
            "stroke": (self._stroke, {"points", "erase", "frames", "frame"}),
            "rectangle": (self._rectangle, {"box", "erase", "frames", "frame"}),
            "select": (self._select, {"point", "erase", "frames", "frame"}),
            "choose": (self._choose, {"mark"}),
            "follow": (lambda shadow: editor.follow(_switch(shadow, "shadow")), {"shadow"}),
            "translucent": (lambda on: editor.set_translucent(bool(_switch(on, "on"))), {"on"}),
            "remove": (editor.remove, set()),
            "undo": (lambda: session.easel.change(History.undo), set()),
            "redo": (lambda: session.easel.change(History.redo), set()),
            "clear": (editor.clear, set()),
            "frame": (lambda frame: session.easel.show(self._number(frame)), {"frame"}),
            "find": (self._find, {"kind", "sensitivity", "within", "frames"}),
            "options": (self._options, {"preset", "tune"}),
            "save": (self._save, {"preset", "tune", "existing", "changed"}),
            "cancel": (session.worker.cancel, set()),
        }

    def obey(self, name: str, body: bytes) -> None:
        try:
            values = json.loads(body)
        except (ValueError, RecursionError):
            values = None
        _check(isinstance(values, dict), "an order is a JSON object")
        carry_out, keys = self._orders[_one_of(name, self._orders, "the order")]
        identity = values.pop("id", None)
        _check(identity is None or (isinstance(identity, str) and len(identity) <= 64), "id is a short text")
        _check(values.keys() <= keys, f"{name} takes only {', '.join(['id', *sorted(keys)])}")
        if identity not in self._obeyed:
            carry_out(**dict.fromkeys(keys) | values)
            if identity:
                self._obeyed.add(identity)

    def _stroke(self, points: Any, erase: Any, frames: Any, frame: Any) -> None:
        _check(
            isinstance(points, list) and 0 < len(points) <= _MOST_POINTS, f"give 1 to {_MOST_POINTS} points"
        )
        for point in points:
            is_right = _are_numbers(point, 3, (int, float)) and 0 < point[2] <= _LARGEST_BRUSH
            _check(is_right, f"a point is x, y and a size of at most {_LARGEST_BRUSH}")
        self._session.editor.draw(self._edit([stroke(points, self._shape)], erase, frames, frame, BRUSH))

    def _rectangle(self, box: Any, erase: Any, frames: Any, frame: Any) -> None:
        self._session.editor.draw(self._edit([rectangle(_box(box), self._shape)], erase, frames, frame, BOX))

    def _select(self, point: Any, erase: Any, frames: Any, frame: Any) -> None:
        _check(_are_numbers(point, 2, (int, float)), "a point is x and y")
        if 0 <= point[0] < self._shape[1] and 0 <= point[1] < self._shape[0]:
            self._session.editor.select(tuple(point), self._edit([], erase, frames, frame, OBJECT))

    def _edit(self, stencils: list[Stencil], erase: Any, frames: Any, frame: Any, tool: str) -> Edit:
        span = self._frames(frames)
        drawn_on = self._session.easel.in_view if frame is None else self._number(frame)
        return Edit(stencils, span, bool(erase), min(max(drawn_on, span[0]), span[-1]), tool)

    def _choose(self, mark: Any) -> None:
        _check(mark is None or type(mark) is int, "mark is a whole number")
        self._session.editor.choose(mark)

    def _number(self, frame: Any) -> int:
        _check(type(frame) is int and 0 <= frame < self._count, f"the frames are 0 to {self._count - 1}")
        return frame

    def _find(self, kind: Any, sensitivity: Any, within: Any, frames: Any) -> None:
        kinds = [detector["kind"] for detector in self._session.detectors]
        _check(type(sensitivity) in (int, float) and 0.1 <= sensitivity <= 10, "sensitivity is 0.1 to 10")
        if within is not None:
            _box(within)
        kind, area = Kind(_one_of(kind, kinds, "kind")), within and damage.Box(*within)
        self._session.editor.find(Search(kind, area, self._frames(frames), sensitivity))

    def _options(self, preset: Any, tune: Any) -> None:
        """What is not given stays as it is."""
        easel = self._session.easel
        preset = Preset(_one_of(preset or easel.options.preset, list(Preset), "preset"))
        tune = Tune(_one_of(tune or easel.options.tune, list(Tune), "tune"))
        easel.choose(FillOptions(preset, tune))

    def _save(self, preset: Any, tune: Any, existing: Any, changed: Any) -> None:
        existing = _one_of(existing or "refuse", ["refuse", "replace", "keep"], "existing")
        self._options(preset, tune)
        self._session.save(existing, accepts_change=bool(_switch(changed, "changed")))

    def _frames(self, span: Any) -> range:
        if span is None:
            return range(self._count)
        is_right = _are_numbers(span, 2, (int,)) and 0 <= span[0] < span[1] <= self._count
        _check(is_right, f"frames is a start and a stop from 0 to {self._count}")
        return range(*span)


def _box(box: Any) -> Box:
    _check(_are_numbers(box, 4, (int,)) and min(box[2:]) > 0, "a box is left, top, width and height")
    return box_at(*box)


def _are_numbers(values: Any, count: int, types: tuple[type, ...]) -> bool:
    is_list = isinstance(values, list) and len(values) == count
    return is_list and all(type(value) in types and abs(value) <= _FARTHEST for value in values)


def _switch(value: Any, name: str) -> bool | None:
    _check(value is None or isinstance(value, bool), f"{name} is true or false")
    return value


def _one_of(value: Any, choices: Collection[str], name: str) -> str:
    _check(isinstance(value, str) and value in choices, f"{name} is one of {', '.join(choices)}")
    return str(value)


def _check(is_right: bool, rule: str) -> None:
    if not is_right:
        raise RbtrError(f"the request is wrong: {rule}")
