"""Run one suite, from its plan to its rows."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from rbtr_cli.benchmark.cells import run_cells
from rbtr_cli.benchmark.data import DataSet
from rbtr_cli.benchmark.methods import PEERS, SEED
from rbtr_cli.benchmark.names import Suite
from rbtr_cli.benchmark.peer_codecs import USUAL_AVIF
from rbtr_cli.benchmark.peers import is_installed, skipped_note
from rbtr_cli.benchmark.provenance import environment
from rbtr_cli.benchmark.suites import (
    codec,
    completion,
    decomposition,
    moving,
    painting,
    removal,
    removal_speed,
    speed,
    tracking,
    translucent,
    wide,
)
from rbtr_cli.benchmark.suites.detection import quality as detection
from rbtr_cli.reports.rows import Row

_PLANS = {
    Suite.DECOMPOSITION: decomposition.plan,
    Suite.IMAGES: completion.plan_images,
    Suite.VIDEOS: completion.plan_videos,
    Suite.HOLES: completion.plan_holes,
    Suite.WIDE: wide.plan,
    Suite.REMOVAL: removal.plan,
    Suite.MOVING: moving.plan,
    Suite.TRANSLUCENT: translucent.plan,
    Suite.DETECTION: detection.plan,
    Suite.TRACKING: tracking.plan,
    Suite.CODEC: codec.plan,
    Suite.SPEED: speed.plan,
    Suite.REMOVAL_SPEED: removal_speed.plan,
    Suite.PAINTING: painting.plan,
}
# What a suite uses without a cell of its own.
_ALSO_USES = {Suite.IMAGES: ["plots"], Suite.CODEC: ["plots"], Suite.SPEED: [*PEERS, USUAL_AVIF]}


def run_suite(suite: Suite, data: DataSet, out: Path, progress: Callable[[float], None]) -> Row:
    """The content of SUITE.json. `progress` is told the share of the cells that is done."""
    plan = _PLANS[suite](data)
    used = [cell.labels.get("method", "") for cell in plan.cells] + _ALSO_USES.get(suite, [])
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
    if not plan.cells:
        notes = [f"The data has no {'clips' if suite is Suite.VIDEOS else 'pictures'} for the {suite} suite."]
    return {
        "suite": suite.value,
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
