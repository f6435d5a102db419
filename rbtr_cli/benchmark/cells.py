"""A cell is one measurement. It is saved as it ends, so that an interrupted run resumes."""

import hashlib
import io
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from rbtr_cli.benchmark.data import Sample
from rbtr_cli.benchmark.folder import CELLS
from rbtr_cli.benchmark.provenance import environment, source_digest
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Frame
from rbtr_cli.media.staging import Staging
from rbtr_cli.parallel import parallel_stream
from rbtr_cli.reports.rows import Row, without_infinities
from rbtr_cli.reports.sheet import panels

_PICTURE_SIDE = 400


class Outcome(NamedTuple):
    """Rows of figures, and pictures (H, W, 3) by caption, and a row for each iteration."""

    rows: list[Row]
    pictures: Mapping[str, np.ndarray] = {}
    history: Sequence[Row] = ()


@dataclass(frozen=True)
class Cell:
    """labels: what it measures; they start each of its rows.

    samples, code: the data, and the project's subpackages, that its figures depend on. A peer's
        cell names no code. It takes no time either, so that several can run at once.
    identity: if given, all that they depend on besides the data, in place of the labels and the code.
    published: the paper's figures, which end its rows. seconds: a guess at its time, if there is one.
    """

    labels: Row
    measure: Callable[[], Outcome]
    samples: tuple[Sample, ...]
    code: tuple[str, ...] = ()
    identity: list[Any] | None = None
    published: Row = field(default_factory=dict)
    seconds: float = 0

    def is_saved(self, out: Path) -> bool:
        return _path(out, self.key()).exists()

    def key(self) -> str:
        digests = [sample.digest for sample in self.samples]
        identity = json.dumps(
            [self.identity or [self.labels, source_digest(self.code)], digests, environment()]
        )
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
    notes: list[str] = field(default_factory=list)


def run_cells(cells: list[Cell], out: Path) -> Iterator[tuple[Cell, list[Row]]]:
    """The rows of each cell, taken from `out` if they are there. A failed cell's row has an `error`."""

    def rows_of(cell: Cell) -> tuple[Cell, list[Row]]:
        key = cell.key()
        if not (saved := read_json(_path(out, key))):
            try:
                saved = _serialise(cell.measure(), out)
            except (RbtrError, MemoryError, np.linalg.LinAlgError) as error:
                fault = {"error": str(error) or "out of memory; give smaller pictures"}
                return cell, [cell.labels | fault | cell.published]
            _store(_path(out, key), json.dumps(saved).encode())
        return cell, [cell.labels | with_exact(row) | cell.published | {"cell": key} for row in saved["rows"]]

    yield from map(rows_of, [cell for cell in cells if cell.code])
    yield from parallel_stream(rows_of, [cell for cell in cells if not cell.code])


def saved_pictures(out: Path, row: Row) -> dict[str, Image.Image]:
    """The pictures of a row's cell, by caption."""
    pictures = {}
    for caption, name in _saved(out, row).get("pictures", {}).items():
        with suppress(OSError), Image.open(out / CELLS / name) as picture:
            pictures[caption] = picture.copy()
    return pictures


def saved_history(out: Path, row: Row) -> list[Row]:
    return _saved(out, row).get("history", [])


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


def _serialise(outcome: Outcome, out: Path) -> dict[str, Any]:
    """Pictures are files that are named after their content, so that the cells of a sample share theirs."""
    pictures = {}
    for caption, picture in panels(
        {name: Frame(pixels) for name, pixels in outcome.pictures.items()}
    ).items():
        picture.thumbnail((_PICTURE_SIDE, _PICTURE_SIDE))
        pictures[caption] = f"{hashlib.sha256(picture.tobytes()).hexdigest()[:24]}.png"
        if not (path := out / CELLS / pictures[caption]).exists():
            picture.save(stream := io.BytesIO(), "PNG")
            _store(path, stream.getvalue())
    rows = [row | {"exact": True} if math.inf in map(row.get, _psnrs(row)) else row for row in outcome.rows]
    return without_infinities({"rows": rows, "pictures": pictures, "history": outcome.history})


def _saved(out: Path, row: Row) -> dict[str, Any]:
    return read_json(_path(out, row["cell"])) if "cell" in row else {}


def _store(path: Path, content: bytes) -> None:
    with Staging(overwrite=True) as staging:  # Nothing else has a digest for its name.
        staging.file(path).write_bytes(content)


def _path(out: Path, key: str) -> Path:
    return out / CELLS / f"{key}.json"
