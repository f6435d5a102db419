"""Run one suite, from its plan to its rows."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from rbtr_cli.benchmark.cells import run_cells
from rbtr_cli.benchmark.comparison.choice import Choice
from rbtr_cli.benchmark.data import DataSet
from rbtr_cli.benchmark.peers import is_installed, skipped_note
from rbtr_cli.benchmark.provenance import environment
from rbtr_cli.benchmark.suites import Suite
from rbtr_cli.benchmark.summary.reduce import distinct, full_name, pick
from rbtr_cli.benchmark.trial import SEED
from rbtr_cli.reports.rows import Row

_SOME_SECONDS = 0.3  # For a cell that makes no guess.


def run_suite(
    suite: Suite,
    data: DataSet,
    out: Path,
    choice: Choice | None = None,
    *,
    progress: Callable[[float], None] = lambda _share: None,
    note: Callable[[str], None] = lambda _text: None,
) -> Row:
    """The content of SUITE.json. `progress` is told the share of the work that is done."""
    plan = suite.plan(data, choice := choice or Choice())
    used = [cell.labels.get("method", "") for cell in plan.cells] + plan.also_uses
    absent = [name for name in dict.fromkeys(used) if not is_installed(name)]
    cells = [cell for cell in plan.cells if cell.labels.get("method") not in absent]
    waiting = {id(cell): cell.seconds for cell in cells if not cell.is_saved(out)}
    if any(waiting.values()):
        forecast = f"{duration(sum(waiting.values()))} on two cores"
        note(f"{len(waiting)} of its {len(cells)} measurements are still to take: {forecast}")
    rows, done, work = [], 0.0, sum(seconds or _SOME_SECONDS for seconds in waiting.values())
    for cell, found in run_cells(cells, out):
        rows += found
        if id(cell) in waiting:
            progress((done := done + (cell.seconds or _SOME_SECONDS)) / work)

    notes = [*plan.notes, *map(skipped_note, absent + plan.skipped), *_remarks(rows)]
    if not plan.cells:
        notes = [f"The data has no {suite.needs} for the {suite.name} suite."]
    return {
        "suite": suite.name,
        "flags": choice.flags,
        "quick": data.quick,
        "seed": SEED,
        "environment": environment(),
        "data": {sample.digest: sample.name for cell in cells for sample in cell.samples},
        "notes": notes,
        "rows": rows + plan.published,
    }


def describe(row: Row) -> str:
    """A name that tells a row from the others of its suite."""
    keys = ("set", "test", "sample", "mask", "sampling", "rate", "tolerance", "target_bpp", "target_psnr")
    parts = [str(row[key]) for key in keys if row.get(key) is not None]
    parts += [f"seed {row['seed']}"] if row.get("seed") else []
    return ", ".join(parts + ([full_name(row)] if "method" in row else []))


def duration(seconds: float) -> str:
    return f"about {round(seconds / 60)} minutes" if seconds >= 90 else "a minute or less"


def _remarks(rows: list[Row]) -> Iterator[str]:
    for error in distinct(rows, "error"):
        first, *others = pick(rows, error=error)
        yield f"Failed: {describe(first)}{f' and {len(others)} more' * bool(others)}: {error}"
    unfinished = Counter(row.get("case") or full_name(row) for row in rows if row.get("converged") is False)
    yield from (
        f"{name} stopped at its iteration limit in {count} runs." for name, count in unfinished.items()
    )
    if count := sum("exact" in row for row in rows):
        yield f"Exact runs: {count}. A mean of PSNR leaves them out, and is exact if all its runs are."
