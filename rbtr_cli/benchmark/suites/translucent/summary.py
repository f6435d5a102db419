"""The tables of the `translucent` suite."""

from rbtr_cli.benchmark.suites.translucent.plan import (
    CLEAN,
    COLOURED,
    DETECTED,
    DUSTY,
    GIVEN,
    SPOTS,
    WAYS,
    WIDER,
)
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table, mean_table, shown
from rbtr_cli.benchmark.summary.reduce import distinct, mean
from rbtr_cli.reports.rows import Row

_GOALS = {
    "logo": {GIVEN: 31, WIDER: 31, DETECTED: 28},
    COLOURED: {GIVEN: 30, DETECTED: 27},
    "panel": {GIVEN: 26, DETECTED: 23},
}
_MARKS = "Within 2 pixels of the mark, after H.264 at CRF 18 in 4:2:0. The search has 20 pixels around it."
_SPOTS = "What is left is the result's error, projected on the damage. Busy photographs get no spots."


def summarise(rows: list[Row]) -> Summary:
    marked = [row for row in rows if row["method"] != SPOTS]
    tables = []
    for mark in distinct(marked, "mask"):
        columns: dict[str, Row] = {
            clip: {"sample": clip, "mask": mark} for clip in distinct(marked, "sample")
        }
        columns["Mean"] = {"mask": mark}
        tables.append(mean_table(f"PSNR under the {mark}, dB", marked, WAYS, columns, _MARKS))
    changed, left = (
        mean(rows, "changed", test=CLEAN),
        mean([row for row in rows if row.get("left") is not None], "left", test=DUSTY),
    )
    header = ["Method", "Changed of clean photographs", "Left of drawn spots"]
    tables.append(
        Table("Sensor dust", header, [[SPOTS, shown(changed, "{:.3%}"), shown(left, "{:.0%}")]], _SPOTS)
    )
    targets = [
        Aim(f"The {mark}, {way}", mean(rows, mask=mark, method=way), "at least", goal)
        for mark, goals in _GOALS.items()
        for way, goal in goals.items()
    ]
    return Summary(
        tables, [*targets, Aim("Changed of clean photographs", changed, "under", 0.0005, "{:.3%}")]
    )
