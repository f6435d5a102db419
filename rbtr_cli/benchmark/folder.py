"""The results folder. A run replaces only what a run wrote there, which a ledger of digests tells."""

import hashlib
import re
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.listing import visible_entries
from rbtr_cli.media.staging import Staging, sweep, write_error

CELLS = "cells"
_LEDGER = ".rbtr-results"


def claim(folder: Path) -> None:
    """Take a folder that is new, empty or an earlier run's."""
    try:
        if not (folder / _LEDGER).is_file():
            earlier = _unlisted_results(folder)
            if folder.is_dir() and visible_entries(folder) and earlier is None:
                raise RbtrError(
                    f"{folder}: it holds other files; give --out a new folder, or an earlier run's"
                )
            folder.mkdir(parents=True, exist_ok=True)
            _enter(folder / _LEDGER, *map(Path.read_bytes, earlier or ()))
        (folder / CELLS).mkdir(exist_ok=True)
    except OSError as error:
        raise write_error(folder, error.strerror or str(error)) from None
    for inner in (folder, *folder.rglob("*/")):
        sweep(inner)


def write_file(path: Path, content: bytes | str) -> None:
    """Write anywhere below a claimed folder."""
    data = content.encode() if isinstance(content, str) else content
    ledgers = (parent / _LEDGER for parent in path.parents)
    ledger = next(filter(Path.is_file, ledgers), path.parent / _LEDGER)
    with Staging(overwrite=path.exists()) as staging:
        if path.exists() and not (ledger.exists() and _digest(path.read_bytes()) in ledger.read_bytes()):
            raise RbtrError(f"{path}: no run wrote it as it is now, so it is kept; move it, and run again")
        staging.file(path).write_bytes(data)
        _enter(ledger, data)


def _unlisted_results(folder: Path) -> list[Path] | None:
    """The results in a run's folder that has no ledger, as one of version 0.2.0. None for any other."""
    cells = visible_entries(folder / CELLS) if (folder / CELLS).is_dir() else []
    if not cells or not all(re.fullmatch(r"[0-9a-f]{24}\.json", cell.name) for cell in cells):
        return None
    files = [path for path in visible_entries(folder) if path.is_file()]
    suites = {path.stem for path in folder.glob("*.json") if path.read_bytes().startswith(b'{\n "suite": ')}
    pages = [path for path in folder.glob("*.html") if b"<title>rbtr benchmark<" in path.read_bytes()]
    return pages + [path for path in files if path.stem in suites]


def _enter(ledger: Path, *contents: bytes) -> None:
    with ledger.open("ab") as stream:
        stream.writelines(_digest(content) + b"\n" for content in contents)


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
