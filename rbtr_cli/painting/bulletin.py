"""What the page is told. Every post makes a revision, and the page asks for what is new since its own."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from rbtr_cli.imaging.boxes import Box, shape_of
from rbtr_cli.reports.rows import printable

_REVISIONS_KEPT = 500
_NOTICES_KEPT = 5


class Bulletin:
    """`listeners` are called after each post, on the thread that made it."""

    def __init__(self) -> None:
        self.revision = 0
        self.listeners: list[Callable[[], object]] = []
        self._facts: dict[str, Any] = {}
        self._changes: deque[dict[str, Any] | None] = deque(maxlen=_REVISIONS_KEPT)
        self._notices: deque[dict[str, Any]] = deque(maxlen=_NOTICES_KEPT)
        self._lock = threading.RLock()

    def post(self, *, changed: tuple[Sequence[str], Box] | None = None, **facts: object) -> None:
        """`changed` names layers, and the box in which their tiles are out of date."""
        change = None
        if changed:
            layers, box = changed
            change = {"layers": layers, "box": [box[1].start, box[0].start, *shape_of(box)[::-1]]}
        with self._lock:
            self.revision += 1
            self._facts |= facts
            self._changes.append(change)
        for listener in self.listeners:
            listener()

    def notice(self, text: str, *, warns: bool = True) -> None:
        with self._lock:
            self._notices.append({"number": self.revision + 1, "text": printable(text), "warns": warns})
            self.post()

    def since(self, revision: int) -> dict[str, Any]:
        """All facts. `changes` is None if they cannot be told, and then any tile may be out of date."""
        with self._lock:
            missed = self.revision - revision
            is_known = 0 <= missed <= len(self._changes)
            changes = (
                list(filter(None, list(self._changes)[len(self._changes) - missed :])) if is_known else None
            )
            return self._facts | {
                "revision": self.revision,
                "changes": changes,
                "notices": list(self._notices),
            }
