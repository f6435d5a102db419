"""Scratches, text and lost blocks in pictures."""

from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from rbtr_cli.benchmark.cells import Plan
from rbtr_cli.benchmark.comparison.plan import cell
from rbtr_cli.benchmark.data import DataSet, Sample, fit_mask, sample_of
from rbtr_cli.benchmark.methods import BALANCED, BIHARMONIC, FSR, OWN, PEERS, contender
from rbtr_cli.benchmark.summary.model import Aim, Summary, counted, mean_table
from rbtr_cli.benchmark.summary.reduce import distinct, lead
from rbtr_cli.reports.rows import Row


def plan(data: DataSet) -> Plan:
    cells = []
    for sample, mask in product(data.images, data.masks):
        loss = sample_of(Path(mask.name), [], partial(_stretched, mask, sample.shape))
        labels = sample.labels | {"mask": mask.name}
        cells += [
            replace(cell(labels, contender(name), sample, loss), samples=(sample, mask))
            for name in OWN + PEERS
        ]
    return Plan(cells)


def _stretched(mask: Sample, shape: tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(fit_mask(mask.read(), *shape[:2])[..., None], shape)


def summarise(rows: list[Row]) -> Summary:
    masks = distinct(rows, "mask")
    title = f"Holes: mean PSNR in dB of {counted(rows, 'picture')}"
    table = mean_table(title, rows, OWN + PEERS, {mask: {"mask": mask} for mask in masks})
    targets = [
        Aim(f"balanced over {peer}, {mask}", lead(rows, BALANCED, peer, mask=mask), relation, goal)
        for peer, relation, goal in [(BIHARMONIC, "at least", 2), (FSR, "above", 0)]
        for mask in masks
    ]
    return Summary([table], targets)
