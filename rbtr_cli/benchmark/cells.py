"""A cell is one measurement. It is saved as it ends, so that an interrupted run resumes."""

import base64
import hashlib
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.benchmark.data import Sample
from rbtr_cli.benchmark.folder import CELLS
from rbtr_cli.benchmark.provenance import environment, source_digest
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Frame
from rbtr_cli.media.staging import Staging
from rbtr_cli.parallel import parallel_stream
from rbtr_cli.reports.rows import Row, without_infinities
from rbtr_cli.reports.sheet import panels, previews


class Outcome(NamedTuple):
    """Rows of figures, and pictures (H, W, 3) for the page, by caption."""

    rows: list[Row]
    pictures: Mapping[str, np.ndarray] = {}


@dataclass(frozen=True)
class Cell:
    """labels: what it measures; they start each of its rows.

    samples, code: the data, and the project's subpackages, that its figures depend on. A peer's
        cell names no code. It takes no time either, so that several can run at once.
    """

    labels: Row
    measure: Callable[[], Outcome]
    samples: tuple[Sample, ...]
    code: tuple[str, ...] = ()

    def key(self) -> str:
        digests = [sample.digest for sample in self.samples]
        identity = json.dumps([self.labels, digests, source_digest(self.code), environment()])
        return hashlib.sha256(identity.encode()).hexdigest()[:24]


@dataclass
class Plan:
    """A suite's cells, and the published rows that stand beside theirs.

    skipped: the settings of a peer that cannot run here, though others can.
    """

    cells: list[Cell]
    published: list[Row] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    also_uses: list[str] = field(default_factory=list)  # Peers that have no cell of their own.


def run_cells(cells: list[Cell], out: Path) -> Iterator[list[Row]]:
    """The rows of each cell, taken from `out` if they are there. A failed cell's row has an `error`."""

    def rows_of(cell: Cell) -> list[Row]:
        key = cell.key()
        if not (saved := read_json(_path(out, key))):
            try:
                saved = _serialise(cell.measure())
            except (RbtrError, MemoryError) as error:
                return [cell.labels | {"error": str(error) or "out of memory; give smaller pictures"}]
            with Staging(overwrite=True) as staging:  # Nothing else has a digest for its name.
                staging.file(_path(out, key)).write_text(json.dumps(saved), encoding="utf-8")
        return [cell.labels | with_exact(row) | {"cell": key} for row in saved["rows"]]

    yield from map(rows_of, [cell for cell in cells if cell.code])
    yield from parallel_stream(rows_of, [cell for cell in cells if not cell.code])


def saved_pictures(out: Path, row: Row) -> dict[str, bytes]:
    """The JPEG previews of a row's cell, by caption."""
    saved = read_json(_path(out, row["cell"])) if "cell" in row else {}
    return {caption: base64.b64decode(text) for caption, text in saved.get("pictures", {}).items()}


def read_json(path: Path) -> dict[str, Any]:
    """A file that is absent or damaged reads as empty, and is then made anew."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) and "rows" in content else {}


def with_exact(row: Row, value: float | str = math.inf) -> Row:
    """JSON has no infinity, so there an exact run has a PSNR of null, and says `exact`."""
    return row | {key: value for key in _psnrs(row) if row.get("exact") and row[key] in (None, math.inf)}


def _psnrs(row: Row) -> list[str]:
    return [key for key in row if key.endswith("psnr")]


def _serialise(outcome: Outcome) -> dict[str, Any]:
    files = previews(panels({caption: Frame(pixels) for caption, pixels in outcome.pictures.items()}))
    pictures = {caption: base64.b64encode(jpeg).decode() for caption, jpeg in files.items()}
    rows = [row | {"exact": True} if math.inf in map(row.get, _psnrs(row)) else row for row in outcome.rows]
    return {"rows": without_infinities(rows), "pictures": pictures}


def _path(out: Path, key: str) -> Path:
    return out / CELLS / f"{key}.json"
