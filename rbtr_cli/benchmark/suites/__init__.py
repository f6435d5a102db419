"""The registry of suites. Free of NumPy, so that the command line can show it at once.

A suite is a module here with `plan(data)`, which lists its cells, and `summarise(rows)`; or a folder,
with those in `plan.py` and `summary.py`.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from rbtr_cli.errors import RbtrError

if TYPE_CHECKING:
    from rbtr_cli.benchmark.cells import Plan
    from rbtr_cli.benchmark.comparison.choice import Choice
    from rbtr_cli.benchmark.data import DataSet
    from rbtr_cli.benchmark.summary.model import Summary
    from rbtr_cli.reports.rows import Row


@dataclass(frozen=True)
class Suite:
    """compares: it takes --method and the like. Its `plan` is also given the `Choice`, and its `summarise`
        whether anything was chosen.
    usual: it runs if no suite is named.
    """

    name: str
    needs: str = "pictures"
    timed: bool = False
    compares: bool = False
    usual: bool = True

    @property
    def has_floors(self) -> bool:
        return self.usual and not self.timed

    def plan(self, data: "DataSet", choice: "Choice") -> "Plan":
        return self._part("plan").plan(data, *[choice] * self.compares)

    def summarise(self, rows: list["Row"], chosen: bool = False) -> "Summary":
        return self._part("summary").summarise(rows, *[chosen] * self.compares)

    def _part(self, part: str) -> Any:
        home = import_module(f"{__name__}.{self.name.replace('-', '_')}")
        return import_module(f"{home.__name__}.{part}") if hasattr(home, "__path__") else home


_ALL = (
    Suite("paper", needs="pictures or clips", compares=True, usual=False),
    Suite("decomposition"),
    Suite("images", compares=True),
    Suite("videos", needs="clips", compares=True),
    Suite("tensors", needs="tensors", compares=True, usual=False),
    Suite("ablation"),
    Suite("holes"),
    Suite("wide"),
    Suite("removal"),
    Suite("moving"),
    Suite("translucent"),
    Suite("detection"),
    Suite("tracking"),
    Suite("codec"),
    Suite("speed", timed=True),
    Suite("removal-speed", timed=True),
    Suite("painting", timed=True),
)
SUITES = {suite.name: suite for suite in _ALL}


def find_suite(name: str) -> Suite:
    if name not in SUITES:
        raise RbtrError(f"{name!r} is not known; use one of {', '.join(SUITES)}")
    return SUITES[name]
