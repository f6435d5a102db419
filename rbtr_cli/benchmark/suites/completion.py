"""The suites that fill in pixels: `images`, `videos` and `holes`."""

from collections.abc import Iterable
from functools import partial
from itertools import product

import numpy as np

from rbtr_cli.benchmark import methods
from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample, fit_mask
from rbtr_cli.benchmark.methods import BALANCED, OWN, PEERS, PER_CHANNEL, WHOLE_PIXEL
from rbtr_cli.benchmark.paper import published_rows
from rbtr_cli.media.clip import Frame
from rbtr_cli.reports.rows import Row
from rbtr_cli.reports.sheet import with_holes

SOLVER_CODE = ("lowrank", "imaging", "motion", "inpainting")
USUAL_RATE, CLIP_RATE = 0.2, 0.1
_RATES = (0.05, 0.1, 0.15, 0.2)
_SHOWN = (BALANCED, methods.TV, methods.BIHARMONIC, methods.FSR, methods.FRAME_BY_FRAME)


def plan_images(data: DataSet) -> Plan:
    rates = (CLIP_RATE, USUAL_RATE) if data.quick else _RATES
    pictures, usual = partial(_sampled, "images", data.images), [USUAL_RATE]
    ends = usual if data.quick else [rates[0], USUAL_RATE]  # For the slowest methods.
    ablation = [methods.NONLOCAL_CHANNELS, methods.TV_MODE, methods.TV_CHANNELS]
    cells = [
        *pictures(PER_CHANNEL, rates, OWN),
        *pictures(PER_CHANNEL, ends, [methods.TRAIN, methods.RING]),
        *pictures(WHOLE_PIXEL, rates, [*OWN, methods.BIHARMONIC, methods.TELEA]),
        *pictures(WHOLE_PIXEL, ends, [methods.FSR]),
        *pictures(PER_CHANNEL, usual, [*ablation, methods.RB_RING, methods.RING_CHANNELS]),
        *pictures(WHOLE_PIXEL, usual, ablation),
        *_sampled("photos", data.photos, WHOLE_PIXEL, usual, [BALANCED, methods.FAST, methods.BIHARMONIC]),
    ]
    return Plan(cells, _published("images", data.images))


def plan_videos(data: DataSet) -> Plan:
    clips, rates = partial(_sampled, "videos", data.videos), [CLIP_RATE, USUAL_RATE]
    cells = [
        *clips(PER_CHANNEL, [CLIP_RATE], [methods.BEST, methods.FRAME_BY_FRAME]),
        *clips(PER_CHANNEL, rates, [BALANCED, methods.FAST, methods.SMOOTH, methods.TV]),
        *clips(WHOLE_PIXEL, rates, [BALANCED, methods.SMOOTH, methods.TELEA]),
        *clips(WHOLE_PIXEL, [CLIP_RATE], [methods.BIHARMONIC]),
    ]
    return Plan(cells, _published("videos", data.videos))


def plan_holes(data: DataSet) -> Plan:
    return Plan(
        [
            _cell(sample.labels | {"mask": mask.name, "method": method}, sample, mask)
            for sample, mask, method in product(data.images, data.masks, OWN + PEERS)
        ]
    )


def _sampled(
    group: str, samples: list[Sample], sampling: str, rates: Iterable[float], names: Iterable[str]
) -> list[Cell]:
    return [
        _cell({"set": group, **sample.labels, "sampling": sampling, "rate": rate, "method": method}, sample)
        for sample, rate, method in product(samples, rates, names)
    ]


def _published(group: str, samples: list[Sample]) -> list[Row]:
    return [
        {"set": group, **sample.labels, "sampling": PER_CHANNEL, **row}
        for sample in samples
        for row in published_rows(group, sample.paper_name)
    ]


def _cell(labels: Row, *samples: Sample) -> Cell:
    code = () if labels["method"] in PEERS else SOLVER_CODE
    return Cell(labels, partial(_measure, labels, *samples), samples, code)


def _measure(labels: Row, sample: Sample, mask: Sample | None = None) -> Outcome:
    clean, method = sample.read(), labels["method"]
    if mask:
        missing = np.broadcast_to(fit_mask(mask.read(), *clean.shape[:2])[..., None], clean.shape)
    else:
        missing = methods.random_mask(clean.shape, labels["rate"], labels["sampling"])
    result, figures = methods.restore(method, clean, missing)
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
