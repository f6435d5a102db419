"""What the tables of the look share."""

from collections.abc import Iterable, Mapping
from typing import Any

from rbtr_cli.benchmark.methods import VISUAL_BALANCED
from rbtr_cli.benchmark.summary.model import Aim, Table, shown
from rbtr_cli.benchmark.summary.reduce import distinct, mean, pick
from rbtr_cli.reports.rows import Row

TIMES, PLAIN, FINE = "{:.2f}×", "{:.2f}", "{:.3f}"
LOOK = "Distance is between DINOv2's features, and 0 is the same. Detail is the gradient over the truth's."
FIGURES = {"distance": "Distance", "detail": "Detail"}


def detail_targets(rows: list[Row], least: float) -> list[Aim]:
    detail = mean(rows, "detail", method=VISUAL_BALANCED)
    return [Aim("Detail", detail, *bound, PLAIN) for bound in (("at least", least), ("at most", 1.15))]


def _figure(rows: list[Row], key: str, **labels: Any) -> str:
    return shown(mean(rows, key, **labels), FINE if key == "distance" else PLAIN)


def means(rows: list[Row], keys: Iterable[str]) -> list[list[str]]:
    return [[name, *(_figure(rows, key, method=name) for key in keys)] for name in distinct(rows, "method")]


def each_case(
    title: str, rows: list[Row], labels: list[str], figures: Mapping[str, str], names: list[str]
) -> Table:
    columns = [(name, key) for name in names for key in figures if mean(rows, key, method=name) is not None]
    cases = [{label: row[label] for label in labels} for row in pick(rows, method=names[0])]
    body = [
        [*case.values(), *(_figure(rows, key, method=name, **case) for name, key in columns)]
        for case in cases
    ]
    header = [*map(str.title, labels), *(f"{figures[key]}, {name}" for name, key in columns)]
    return Table(title, header, body, labels=len(labels))
