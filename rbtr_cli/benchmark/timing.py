"""Time a call in this process, or the whole command in a fresh one."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.reports.rows import Row

_REPEATS, _ENOUGH_SECONDS = 5, 3.0


def best_of(run: Callable[[], Row]) -> Row:
    """The quickest of five runs, or of as many as start within three seconds."""
    rows = [run()]
    while len(rows) < _REPEATS and sum(row["seconds"] for row in rows) < _ENOUGH_SECONDS:
        rows.append(run())
    return min(rows, key=lambda row: row["seconds"])


def best_seconds(call: Callable[[], object]) -> float:
    """As `best_of`, after one call that warms up."""

    def run() -> Row:
        start = time.perf_counter()
        call()
        return {"seconds": time.perf_counter() - start}

    call()
    return best_of(run)["seconds"]


def run_command(folder: Path, line: str) -> Row:
    """Run `rbtr LINE` in a folder. Returns its seconds from start to end, its peak memory and its PSNR."""
    command = [sys.executable, "-m", "rbtr_cli.benchmark.probe", *line.split(), "--json", "--overwrite"]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        raise RbtrError(f"rbtr {line} failed ({cause}); check the free memory and temporary space")
    first, *_, last = map(json.loads, done.stdout.splitlines())
    return {"seconds": seconds, "peak_bytes": last["peak_bytes"], "psnr": first["psnr"]}
