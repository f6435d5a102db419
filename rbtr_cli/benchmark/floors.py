"""The stored figures that `--quick --check` holds the project's own methods to.

`python -m rbtr_cli.benchmark.floors [SUITE]...` measures and stores them anew.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from rbtr_cli.benchmark.data import bundled_samples, load_data
from rbtr_cli.benchmark.gate import EXACT_ENOUGH, GUARDED, is_worse
from rbtr_cli.benchmark.methods import DELOGO, PATCHMATCH, PEERS, SHIFTMAP
from rbtr_cli.benchmark.peer_codecs import CODECS
from rbtr_cli.benchmark.run import describe, run_suite
from rbtr_cli.benchmark.suites import SUITES, Suite, find_suite
from rbtr_cli.benchmark.suites.detection.filters import FILTERS
from rbtr_cli.benchmark.suites.tracking.plan import CSRT_MARGINS
from rbtr_cli.reports.rows import Row

FLOORS = Path(__file__).with_name("floors.json")
_PSNR_SLACK = 0.15  # One picture moves more than a mean does.
_OTHERS = (*PEERS, DELOGO, PATCHMATCH, SHIFTMAP, *CODECS, *FILTERS, *CSRT_MARGINS)


def regressions(result: Row) -> Iterator[str]:
    """What is worse in a suite's quick run than it may be. A figure that has gone is worse too."""
    if not SUITES[result["suite"]].has_floors:
        return
    stored, found = json.loads(FLOORS.read_bytes()).get(result["suite"], {}), _figures(result)
    for name in sorted(found.keys() - stored.keys()):
        yield f"{name}: it has no floor; run: python -m {__name__}"
    for name, floors in stored.items():
        for key, floor in floors.items():
            value = found.get(name, {}).get(key)
            if value is None:
                yield f"{name}: its {key} was not measured"
            elif is_worse(key, value, floor, _PSNR_SLACK):
                yield f"{name}: its {key} is {value}, and was {floor}"


def _figures(result: Row) -> dict[str, Row]:
    return {
        describe(row): {
            key: round(min(row[key], EXACT_ENOUGH), 2) if key == "psnr" else round(row[key], 3)
            for key in GUARDED
            if row.get(key) is not None
        }
        for row in result["rows"]
        if "error" not in row and row["method"] not in _OTHERS
    }


def store_floors(suites: list[Suite]) -> None:
    data, blocks = load_data(bundled_samples(), quick=True, warn=print), []
    stored = json.loads(FLOORS.read_bytes()) if FLOORS.exists() else {}
    with tempfile.TemporaryDirectory() as out:
        for suite in suites:
            stored[suite.name] = _figures(run_suite(suite, data, Path(out)))
    for name in filter(stored.__contains__, SUITES):
        # A line for each cell, so that a diff shows what has moved.
        lines = ",\n".join(f"  {json.dumps(cell)}: {json.dumps(row)}" for cell, row in stored[name].items())
        blocks.append(f'"{name}": {{\n{lines}\n}}')
    FLOORS.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8", newline="")


if __name__ == "__main__":
    store_floors([*map(find_suite, sys.argv[1:])] or [suite for suite in SUITES.values() if suite.has_floors])
