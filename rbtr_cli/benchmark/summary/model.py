"""What a suite's summary consists of, and how its figures read."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

from rbtr_cli.benchmark.summary.reduce import distinct, is_published, mean
from rbtr_cli.reports.rows import Row

ABSENT = "–"
_RELATIONS = {"at least": operator.ge, "at most": operator.le, "above": operator.gt, "under": operator.lt}


class Best(str):
    """A figure that is set in bold."""


@dataclass(frozen=True)
class Table:
    """All text is plain. The first `labels` columns name a row, and the others hold figures.

    over: for each column, the heading of its group. wide: it is for the files, and not for a terminal.
    """

    title: str
    header: Sequence[str]
    body: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1
    over: Sequence[str] = ()
    wide: bool = False

    @property
    def headings(self) -> list[str]:
        return [" ".join(pair).strip() for pair in zip_longest(self.over, self.header, fillvalue="")]


@dataclass(frozen=True)
class Aim:
    """A figure that the project aims for. `measured` is None if this run could not take it."""

    what: str
    measured: float | None
    relation: str
    goal: float
    form: str = "{:.2f} dB"

    def cells(self) -> list[str]:
        met = self.measured is not None and _RELATIONS[self.relation](self.measured, self.goal)
        goal = f"{self.relation} {self.form.format(self.goal)}"
        return [self.what, goal, shown(self.measured, self.form), "yes" if met else "no"]


@dataclass(frozen=True)
class Plot:
    """Curves of mean PSNR, as {x: dB}, by name."""

    axis: str
    curves: Mapping[str, Mapping[float, float]]


@dataclass(frozen=True)
class Summary:
    """findings: sentences that follow the tables.

    parts: by `set`, the tables that also go to files of that name, with its rows.
    files: by name, what makes a further file from the results folder.
    """

    tables: list[Table]
    targets: list[Aim] = field(default_factory=list)
    plot: Plot | None = None
    findings: list[str] = field(default_factory=list)
    parts: dict[str, list[Table]] = field(default_factory=dict)
    files: dict[str, Callable[[Path], bytes | str]] = field(default_factory=dict)

    def all_tables(self) -> list[Table]:
        """Those that have rows, the targets last."""
        body = [target.cells() for target in self.targets if target.measured is not None]
        note = "The targets are set for the paper's data, the Kodak photographs and DAVIS, without --quick."
        targets = Table("Targets", ["What", "Target", "Measured", "Met"], body, note)
        return [table for table in [*self.tables, targets] if table.body]


def shown(value: float | None, form: str = "{:.2f}") -> str:
    return ABSENT if value is None else "exact" if value == math.inf else form.format(value)


def marked(values: list[float | None], form: str, best: Callable[..., Any] | None) -> list[str]:
    """Figures as text, of which the one that `best` picks is bold."""
    found = [value for value in values if value is not None]
    top = shown(best(found), form) if best and len(found) > 1 else None
    return [Best(text) if text == top else text for text in (shown(value, form) for value in values)]


def percent(rate: float) -> str:
    return f"{100 * rate:g}%"


def mean_table(
    title: str,
    rows: list[Row],
    names: Iterable[str],
    columns: Mapping[str, Row],
    note: str = "",
    key: str = "psnr",
) -> Table:
    """A figure's means, with a line for each method that has one, and a column for each set of labels."""
    lines = [
        [name, *(shown(mean(rows, key, method=name, **by)) for by in columns.values())] for name in names
    ]
    return Table(title, ["Method", *columns], [line for line in lines if set(line[1:]) - {ABSENT}], note)


def counted(rows: list[Row], noun: str) -> str:
    """Such as "10 pictures of the paper"."""
    count = len(distinct(rows, "sample"))
    return f"{count} {noun}{'s' * (count != 1)}{' of the paper' * any(map(is_published, rows))}"
