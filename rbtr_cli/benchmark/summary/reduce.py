"""The few ways in which summaries pick rows and reduce them to figures."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from rbtr_cli.benchmark.published import PUBLISHED
from rbtr_cli.reports.metrics import inexact_mean
from rbtr_cli.reports.rows import Row


def pick(rows: Iterable[Row], **labels: Any) -> list[Row]:
    return [row for row in rows if all(row.get(key) == value for key, value in labels.items())]


def distinct(rows: Iterable[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows if row.get(key) is not None))


def mean(
    rows: Iterable[Row],
    key: str = "psnr",
    reduce: Callable[[list[float]], float] = inexact_mean,
    **labels: Any,
) -> float | None:
    """None unless every matching row has the figure: a mean of fewer pictures would not compare."""
    values: list[Any] = [row.get(key) for row in pick(rows, **labels)]
    return reduce(values) if values and None not in values else None


def gain(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else 0 if one == other else one - other


def ratio(one: float | None, other: float | None) -> float | None:
    return None if one is None or not other else one / other


def lead(rows: list[Row], method: str, other: str, **labels: Any) -> float | None:
    """By how many dB one method is ahead of another."""
    return gain(mean(rows, method=method, **labels), mean(rows, method=other, **labels))


def full_name(row: Row) -> str:
    """The method, with the parameters that were set."""
    return " ".join(filter(None, [row["method"], row.get("parameters")]))


def curves(rows: list[Row], names: Iterable[str], key: str) -> dict[str, dict[float, float]]:
    steps = sorted(distinct(rows, key))
    points = {name: [(x, mean(pick(rows, method=name, **{key: x}))) for x in steps] for name in names}
    found = {name: {x: y for x, y in pairs if y and y < math.inf} for name, pairs in points.items()}
    return {name: curve for name, curve in found.items() if curve}


def is_published(row: Row) -> bool:
    return row.get("method", "").endswith(PUBLISHED)


def comparable_sets(rows: list[Row]) -> list[list[Row]]:
    """Groups of rows whose means compare. Published ones stand only beside the paper's own pictures."""
    papers = [row for row in rows if row["paper_name"]]
    own = [row for row in rows if not is_published(row)]
    return [rows] if len(papers) in (0, len(rows)) else [own, papers]
