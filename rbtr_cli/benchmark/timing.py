"""Time a call in this process, or the whole command in a fresh one."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.staging import write_error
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
    call()
    return best_of(partial(timed, call))["seconds"]


def timed(call: Callable[[], object]) -> Row:
    start = time.perf_counter()
    call()
    return {"seconds": time.perf_counter() - start}


def in_turns(
    cases: Mapping[str, Callable[[], Row]], turns: int, reduce: Callable[[list[float]], float] = min
) -> dict[str, Row]:
    """Each case's last row, with the best of its times. They take turns, so a busy spell hits all alike."""
    rows = [{case: run() for case, run in cases.items()} for _ in range(turns)]
    return {
        case: rows[-1][case] | {"seconds": reduce([row[case]["seconds"] for row in rows])} for case in cases
    }


@contextmanager
def command_folder() -> Iterator[Path]:
    """A temporary folder to run commands in. A fault of the disk becomes a message."""
    try:
        with tempfile.TemporaryDirectory(prefix="rbtr-") as folder:
            yield Path(folder)
    except OSError as error:
        raise write_error(Path(tempfile.gettempdir()), error.strerror or str(error)) from None


def run_command(folder: Path, line: str, **settings: str) -> Row:
    """Run `rbtr LINE` in a folder. Returns its seconds from start to end, its peak memory and its PSNR."""
    words = ("-m", "rbtr_cli.benchmark.probe", *line.split(), "--json", "--overwrite")
    seconds, output = _run_python(folder, words, settings)
    first, *_, last = map(json.loads, output.splitlines())
    return {"seconds": seconds, "peak_bytes": last["peak_bytes"], "psnr": first["psnr"]}


def timed_python(folder: Path, *words: str, **settings: str) -> Row:
    """Time `python WORDS` in a folder, with these environment variables and its own bytecode."""
    return {"seconds": _run_python(folder, words, bytecode_in(folder) | settings)[0]}


def bytecode_in(folder: Path) -> dict[str, str]:
    """The variables that keep bytecode there. An installation without it would time Python's parser."""
    return {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}


def _run_python(folder: Path, words: tuple[str, ...], settings: dict[str, str]) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        raise RbtrError(
            f"python {' '.join(words)} failed ({cause}); check the free memory and temporary space"
        )
    return seconds, done.stdout
