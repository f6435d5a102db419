"""Random loss in tensors. A peer runs with several settings, of which the truth picks the best."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.comparison.choice import Choice
from rbtr_cli.benchmark.data import DataSet, Sample, bundled_samples, read_frames, sample_of
from rbtr_cli.benchmark.peers import CP, TUCKER, tensorly_fill
from rbtr_cli.benchmark.provenance import script_digest
from rbtr_cli.benchmark.trial import PER_CHANNEL, Contender, random_mask
from rbtr_cli.clock import work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.completion import complete
from rbtr_cli.media.listing import visible_entries
from rbtr_cli.media.tensors import TENSOR_SUFFIXES, read_tensor, suffix_of
from rbtr_cli.methods.baselines import BASELINES
from rbtr_cli.methods.entry import Method, Scope
from rbtr_cli.methods.table import METHODS
from rbtr_cli.reports.metrics import entry_scores

_USUAL = [name for name, method in METHODS.items() if method.scope is Scope.TENSOR]
_RANKS = {TUCKER: (0.05, 0.1, 0.2, 0.35), CP: (5, 15, 40)}  # Tucker's are shares of each mode's length.
_QUICK_SIDE = 24
Fill = Callable[[np.ndarray, np.ndarray], np.ndarray]


def plan(data: DataSet, choice: Choice) -> Plan:
    if choice.whole_pixel:
        raise RbtrError("the tensors suite loses single entries; drop --whole-pixel")
    who = choice.contenders(_USUAL) + [
        Contender(name, partial(tensorly_fill, name)) for name in _RANKS if not choice.methods
    ]
    cells = []
    for (sample, axes), rate, seed, one in product(
        _samples(data), sorted({*choice.rates} or {0.1}), range(choice.seeds or 1), who
    ):
        labels = {"set": "tensors", **sample.labels, "axes": axes, "sampling": PER_CHANNEL, "rate": rate}
        labels |= {"seed": seed, "method": one.label, **one.labels}
        if isinstance(one.method, Method):
            is_users = one.method.source.endswith(".py")
            labels |= {"code": script_digest(Path(one.method.source))} if is_users else {}
        fills = partial(_fills, one, axes, data.quick)
        cells.append(
            Cell(labels, partial(_measure, sample, rate, seed, fills), (sample,), ("lowrank", "methods"))
        )
    return Plan(cells)


def _samples(data: DataSet) -> Iterator[tuple[Sample, str]]:
    """With their axes, which a name such as scene.yxc.mat gives."""
    if data.root == bundled_samples():
        yield sample_of(Path("made-up cube"), [], partial(_cube, data.quick)), "yxc"
    folder = data.root / "tensors" if (data.root / "tensors").is_dir() else data.root
    for path in [path for path in visible_entries(folder) if suffix_of(path) in TENSOR_SUFFIXES]:
        name, axes = path.name[: -len(suffix_of(path))], None
        if named := re.fullmatch(r"(.+)\.([xyztcn]{2,})", name):
            name, axes = named.groups()
        tensor = read_tensor(path, axes=axes)
        values = tensor.values[(slice(_QUICK_SIDE if data.quick else None),) * len(tensor.shape)]
        if values.dtype.kind == "c" or not np.isfinite(values).any():
            raise RbtrError(f"{path}: it is complex, or holds no number; give the benchmark real tensors")
        yield (
            replace(sample_of(path, [], partial(values.astype, float)), name=name),
            tensor.axes or "n" * values.ndim,
        )


def _cube(quick: bool) -> np.ndarray:
    """A photograph's colours, spread over 31 bands."""
    side = _QUICK_SIDE if quick else 96
    colours = read_frames(bundled_samples() / "images" / "astronaut.png", 1, reduce=False)[0]
    bands = np.exp(-((np.linspace(0, 1, 31) - np.array([[0.85], [0.5], [0.15]])) ** 2) / 0.06)
    return np.exp(np.log(colours[140 : 140 + side, 20 : 20 + side] / 255 + 0.05) @ bands)


def _fills(one: Contender, axes: str, quick: bool) -> list[Fill]:
    if not isinstance(method := one.method, Method):
        return [
            partial(tensorly_fill, one.label, rank=rank) for rank in _RANKS[one.label][: 1 if quick else None]
        ]

    def turned(turn: int, damaged: np.ndarray, missing: np.ndarray) -> np.ndarray:
        order = np.roll(range(damaged.ndim), turn)
        given = damaged.transpose(order), missing.transpose(order)
        return complete(*given, method=method, axes=axes, parameters=one.parameters).tensor.transpose(
            order.argsort()
        )

    # Where the axes have no kinds, a baseline may do better with another of them last.
    turns = len(axes) if method in BASELINES and set(axes) == {"n"} else 1
    return [partial(turned, turn) for turn in range(turns)]


def _measure(sample: Sample, rate: float, seed: int, fills: Callable[[], list[Fill]]) -> Outcome:
    """Entries that are NaN in the file are lost too, and are not scored."""
    clean = sample.read()
    real, lost = np.isfinite(clean), random_mask(clean.shape, rate, PER_CHANNEL, seed)
    peak, rows = float(np.abs(clean[real]).max()), []
    for fill in fills():
        began = work_time()
        result = fill(np.where(lost | ~real, 0, clean), lost | ~real)
        seconds, result = work_time() - began, np.where(lost, result, clean)
        whole, part = (entry_scores(clean[where], result[where], peak) for where in (real, real & lost))
        figures = {"psnr": whole["psnr"], "rse": whole["rse"], "rse_missing": part["rse"]}
        rows.append(figures | {"rmse_missing": part["rmse"], "seconds": seconds})
    return Outcome([min(rows, key=lambda row: np.nan_to_num(row["rse"], nan=np.inf))])
