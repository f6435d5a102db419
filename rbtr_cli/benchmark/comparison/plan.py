"""The cells of methods that fill in the same damage. Suites that ask for the same run share its cell."""

import math
from collections.abc import Iterable
from functools import partial
from itertools import product
from pathlib import Path

from rbtr_cli.benchmark import methods, trial
from rbtr_cli.benchmark.cells import Cell
from rbtr_cli.benchmark.data import SIDE, Sample, sample_of
from rbtr_cli.benchmark.provenance import SOLVER_CODE, script_digest, solver_digest, source_digest
from rbtr_cli.benchmark.published import published_rows
from rbtr_cli.benchmark.trial import PER_CHANNEL, SEED, Contender
from rbtr_cli.methods.entry import Method, Scope
from rbtr_cli.reports.rows import Row

# Roughly what one of the paper's pictures takes on two cores, and a frame of its clips, for the forecast.
_SECONDS = {"rbtr-tv": (0.7, 2.6), "rbtr-tv-plus": (1.7, 1), "qtt-srtd": (2.4, 0.7), "smooth": (0.1, 0.7)}
_OTHER_SECONDS = (1.3, 1.1)


def sampled(
    group: str,
    samples: list[Sample],
    sampling: str,
    rates: Iterable[float],
    who: Iterable[str | Contender],
    seeds: Iterable[int] = (SEED,),
    *,
    history: bool = False,
) -> list[Cell]:
    """Each method on each sample, with that share of it kept at random."""
    cells, runs = [], [methods.contender(one) if isinstance(one, str) else one for one in who]
    for sample, rate, seed in product(samples, rates, seeds):
        labels = {"set": group, **sample.labels, "sampling": sampling, "rate": rate, "seed": seed}
        loss = sample_of(Path("loss"), [], partial(trial.random_mask, sample.shape, rate, sampling, seed))
        cells += [cell(labels, one, sample, loss, history=history) for one in runs]
    return cells


def cell(labels: Row, contender: Contender, sample: Sample, loss: Sample, *, history: bool = False) -> Cell:
    """`loss` reads as booleans of the sample's shape."""
    is_clip, is_peer = len(sample.shape) == 4, contender.label in methods.PEERS
    wanted = {"timed": not is_peer, "pictures": labels.get("seed", SEED) == SEED, "history": history}
    seconds = _SECONDS.get(getattr(contender.method, "name", ""), _OTHER_SECONDS)[is_clip]
    return Cell(
        labels | {"method": contender.label} | contender.labels,
        lambda: trial.measure(contender, sample.read(), loss.read(), **wanted),
        (sample,),
        () if is_peer else SOLVER_CODE,
        identity=[loss.digest, wanted, *_identity(contender, is_clip)],
        seconds=seconds * math.prod(sample.shape) / (3 * SIDE**2),
    )


def published(group: str, samples: list[Sample]) -> list[Row]:
    return [
        {"set": group, **sample.labels, "sampling": PER_CHANNEL, **row}
        for sample in samples
        for row in published_rows(group, sample.paper_name)
    ]


def _identity(contender: Contender, is_clip: bool) -> list[object]:
    """The method's settings, and a digest of as little code as we can be sure of."""
    if not isinstance(method := contender.method, Method):
        return [contender.label, source_digest(() if contender.label in methods.PEERS else SOLVER_CODE)]
    if method.source.endswith(".py"):
        code = script_digest(Path(method.source)) + solver_digest(None, trial.__name__)
    elif isinstance(method.solver, str) and method.scope is not Scope.TILE:
        code = solver_digest(method.solver.partition(":")[0], trial.__name__)
    else:
        code = source_digest(SOLVER_CODE)
    return [method.name, method.scope.name, method.settings(contender.parameters, clip=is_clip), code]
