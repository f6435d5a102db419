"""Scratches, text and lost blocks in pictures."""

from itertools import product

from rbtr_cli.benchmark.cells import Plan
from rbtr_cli.benchmark.comparison.plan import cell
from rbtr_cli.benchmark.data import DataSet
from rbtr_cli.benchmark.methods import BALANCED, BIHARMONIC, FSR, OWN, PEERS
from rbtr_cli.benchmark.summary.model import Aim, Summary, counted, distinct, lead, mean_table
from rbtr_cli.reports.rows import Row


def plan(data: DataSet) -> Plan:
    cases = product(data.images, data.masks, OWN + PEERS)
    return Plan([cell(one.labels | {"mask": mask.name}, method, one, mask) for one, mask, method in cases])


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
