"""The cells of methods that fill in the same damage."""

from collections.abc import Iterable
from functools import partial
from itertools import product

import numpy as np

from rbtr_cli.benchmark import methods
from rbtr_cli.benchmark.cells import Cell, Outcome
from rbtr_cli.benchmark.data import Sample, fit_mask
from rbtr_cli.benchmark.methods import BALANCED, CLIP_RATE, PEERS, USUAL_RATE
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.published import published_rows
from rbtr_cli.benchmark.trial import PER_CHANNEL, WHOLE_PIXEL, Contender, random_mask, restore
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Frame
from rbtr_cli.reports.rows import Row
from rbtr_cli.reports.sheet import with_holes

_SHOWN = (BALANCED, methods.TV, methods.BIHARMONIC, methods.FSR, methods.FRAME_BY_FRAME)


def sampled(
    group: str, samples: list[Sample], sampling: str, rates: Iterable[float], who: Iterable[str | Contender]
) -> list[Cell]:
    return [
        cell({"set": group, **sample.labels, "sampling": sampling, "rate": rate}, one, sample)
        for sample, rate, one in product(samples, rates, who)
    ]


def published(group: str, samples: list[Sample]) -> list[Row]:
    return [
        {"set": group, **sample.labels, "sampling": PER_CHANNEL, **row}
        for sample in samples
        for row in published_rows(group, sample.paper_name)
    ]


def cell(labels: Row, who: str | Contender, *samples: Sample) -> Cell:
    one = methods.contender(who) if isinstance(who, str) else who
    code = () if one.label in PEERS else SOLVER_CODE
    return Cell(labels | {"method": one.label}, partial(_measure, labels, one, *samples), samples, code)


def _measure(labels: Row, contender: Contender, sample: Sample, mask: Sample | None = None) -> Outcome:
    clean, method = sample.read(), contender.label
    if mask:
        missing = np.broadcast_to(fit_mask(mask.read(), *clean.shape[:2])[..., None], clean.shape)
        if missing.all() or not missing.any():
            raise RbtrError("at this picture's size the mask is of one colour; draw it with wider strokes")
    else:
        missing = random_mask(clean.shape, labels["rate"], labels["sampling"])
    result, figures = restore(contender, clean, missing)
    if method in PEERS:
        del figures["seconds"]
    shown = (PER_CHANNEL, CLIP_RATE) if clean.ndim == 4 else (WHOLE_PIXEL, USUAL_RATE)
    if method not in _SHOWN or not (mask or (labels["sampling"], labels["rate"]) == shown):
        return Outcome([figures])
    if clean.ndim == 4:
        clean, missing, result = (clip[len(clip) // 2] for clip in (clean, missing, result))
    inputs = {"Original": clean, "Input": with_holes(Frame(clean), missing).pixels}
    pictures = (inputs if method == BALANCED else {}) | {f"{method}: {figures['psnr']:.2f} dB": result}
    return Outcome([figures], pictures)
