"""What the page may tell a session to do. Every value is checked here, and none is a path."""

import json
from collections.abc import Callable, Collection
from typing import Any

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import Box, box_at
from rbtr_cli.operations import damage
from rbtr_cli.options import Kind, Preset, Tune
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.finding import Search
from rbtr_cli.painting.mask.history import CLEAR, Edit, History
from rbtr_cli.painting.mask.stencil import Stencil, rectangle, stroke
from rbtr_cli.painting.session import Session

_FARTHEST = 10_000_000
_LARGEST_BRUSH = 1000
_MOST_POINTS = 10_000


class Orders:
    """An order that comes twice with one id, as after a reload, is obeyed once. Call from one thread."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._shape, self._count = session.clip.shape[1:3], session.clip.count
        self._obeyed: set[str] = set()
        # Each with the keys that it takes, beside "id".
        self._orders: dict[str, tuple[Callable[..., None], set[str]]] = {
            "stroke": (self._stroke, {"points", "erase", "frames", "follow"}),
            "rectangle": (self._rectangle, {"box", "erase", "frames", "follow"}),
            "select": (self._select, {"point", "erase", "frames", "follow"}),
            "follow": (session.follow, set()),
            "undo": (lambda: session.easel.change(History.undo), set()),
            "redo": (lambda: session.easel.change(History.redo), set()),
            "clear": (lambda: session.add(CLEAR), set()),
            "frame": (self._frame, {"frame"}),
            "find": (self._find, {"kind", "sensitivity", "within", "frames"}),
            "options": (self._options, {"preset", "tune", "translucent"}),
            "save": (self._save, {"preset", "tune", "existing"}),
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

    def _stroke(self, points: Any, erase: Any, frames: Any, follow: Any) -> None:
        _check(
            isinstance(points, list) and 0 < len(points) <= _MOST_POINTS, f"give 1 to {_MOST_POINTS} points"
        )
        for point in points:
            is_right = _are_numbers(point, 3, (int, float)) and 0 < point[2] <= _LARGEST_BRUSH
            _check(is_right, f"a point is x, y and a size of at most {_LARGEST_BRUSH}")
        self._paint(stroke(points, self._shape), erase, frames, follow)

    def _rectangle(self, box: Any, erase: Any, frames: Any, follow: Any) -> None:
        self._paint(rectangle(_box(box), self._shape), erase, frames, follow, is_box=True)

    def _select(self, point: Any, erase: Any, frames: Any, follow: Any) -> None:
        _check(_are_numbers(point, 2, (int, float)), "a point is x and y")
        if 0 <= point[0] < self._shape[1] and 0 <= point[1] < self._shape[0]:
            self._session.select(tuple(point), self._frames(frames), erases=bool(erase), follows=bool(follow))

    def _paint(self, stencil: Stencil, erase: Any, frames: Any, follow: Any, *, is_box: bool = False) -> None:
        span = self._frames(frames)
        drawn_on = span.start if len(span) == 1 else self._session.easel.in_view
        edit = Edit([stencil], span, bool(erase), drawn_on=drawn_on, is_box=is_box)
        if stencil.box:  # A click beside the picture leaves nothing to undo.
            self._session.add(edit)
            if follow:
                self._session.follow()

    def _frame(self, frame: Any) -> None:
        _check(type(frame) is int and 0 <= frame < self._count, f"the frames are 0 to {self._count - 1}")
        self._session.easel.show(frame)

    def _find(self, kind: Any, sensitivity: Any, within: Any, frames: Any) -> None:
        kinds = [detector["kind"] for detector in self._session.detectors]
        _check(type(sensitivity) in (int, float) and 0.1 <= sensitivity <= 10, "sensitivity is 0.1 to 10")
        if within is not None:
            _box(within)
        search = Search(Kind(_one_of(kind, kinds, "kind")), within and damage.Box(*within), sensitivity)
        self._session.find(search, self._frames(frames))

    def _options(self, preset: Any, tune: Any, translucent: Any = None) -> None:
        """What is not given stays as it is."""
        easel = self._session.easel
        preset = Preset(_one_of(preset or easel.options.preset, list(Preset), "preset"))
        tune = Tune(_one_of(tune or easel.options.tune, list(Tune), "tune"))
        _check(translucent is None or isinstance(translucent, bool), "translucent is true or false")
        easel.choose(
            FillOptions(preset, tune, easel.options.translucent if translucent is None else translucent)
        )

    def _save(self, preset: Any, tune: Any, existing: Any) -> None:
        existing = _one_of(existing or "refuse", ["refuse", "replace", "keep"], "existing")
        self._options(preset, tune)
        self._session.save(existing)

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


def _one_of(value: Any, choices: Collection[str], name: str) -> str:
    _check(isinstance(value, str) and value in choices, f"{name} is one of {', '.join(choices)}")
    return str(value)


def _check(is_right: bool, rule: str) -> None:
    if not is_right:
        raise RbtrError(f"the request is wrong: {rule}")
