"""Run one suite, from its plan to its rows."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from rbtr_cli.benchmark.cells import run_cells
from rbtr_cli.benchmark.data import DataSet
from rbtr_cli.benchmark.peers import is_installed, skipped_note
from rbtr_cli.benchmark.provenance import environment
from rbtr_cli.benchmark.suites import Suite
from rbtr_cli.benchmark.trial import SEED
from rbtr_cli.reports.rows import Row


def run_suite(suite: Suite, data: DataSet, out: Path, progress: Callable[[float], None]) -> Row:
    """The content of SUITE.json. `progress` is told the share of the cells that is done."""
    plan = suite.plan(data)
    used = [cell.labels.get("method", "") for cell in plan.cells] + plan.also_uses
    absent = [name for name in dict.fromkeys(used) if not is_installed(name)]
    cells = [cell for cell in plan.cells if cell.labels.get("method") not in absent]
    rows = []
    for done, found in enumerate(run_cells(cells, out), 1):
        rows += found
        progress(done / len(cells))

    notes = [*map(skipped_note, absent + plan.skipped)]
    notes += [f"Failed: {describe(row)}: {row['error']}" for row in rows if "error" in row]
    unfinished = Counter(row.get("method", row.get("case")) for row in rows if row.get("converged") is False)
    notes += [f"{name} stopped at its iteration limit in {count} runs." for name, count in unfinished.items()]
    if count := sum("exact" in row for row in rows):
        notes.append(
            f"Exact runs: {count}. A mean of PSNR leaves them out, and is exact if all its runs are."
        )
    if not plan.cells:
        notes = [f"The data has no {suite.needs} for the {suite.name} suite."]
    return {
        "suite": suite.name,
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
    return ", ".join(str(row[key]) for key in (*keys, "method") if key in row)
