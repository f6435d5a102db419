"""The registry of suites. Free of NumPy, so that the command line can show it at once.

A suite is a module here with `plan(data)`, which lists its cells, and `summarise(rows)`; or a folder,
with those in `plan.py` and `summary.py`.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from rbtr_cli.errors import RbtrError


@dataclass(frozen=True)
class Suite:
    name: str
    has_floors: bool = True  # Times have none.
    needs: str = "pictures"

    def plan(self, *arguments: Any) -> Any:
        return self._part("plan").plan(*arguments)

    def summarise(self, *arguments: Any) -> Any:
        return self._part("summary").summarise(*arguments)

    def _part(self, part: str) -> Any:
        home = import_module(f"{__name__}.{self.name.replace('-', '_')}")
        return import_module(f"{home.__name__}.{part}") if hasattr(home, "__path__") else home


_ALL = (
    Suite("decomposition"),
    Suite("images"),
    Suite("videos", needs="clips"),
    Suite("holes"),
    Suite("wide"),
    Suite("removal"),
    Suite("moving"),
    Suite("translucent"),
    Suite("detection"),
    Suite("tracking"),
    Suite("codec"),
    Suite("speed", has_floors=False),
    Suite("removal-speed", has_floors=False),
    Suite("painting", has_floors=False),
)
SUITES = {suite.name: suite for suite in _ALL}


def find_suite(name: str) -> Suite:
    if name not in SUITES:
        raise RbtrError(f"{name!r} is not known; use one of {', '.join(SUITES)}")
    return SUITES[name]
