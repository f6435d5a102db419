"""Split scattered damage into clusters, so that what lies between them is never read."""

from typing import NamedTuple

import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, outside, widened
from rbtr_cli.imaging.morphology import dilate, in_any

WIDEST_MARGIN = 96  # Known pixels are of no use from farther than this.

_CELL = 8
# Costs, in that of one clean cell in a solver's planes.
_DAMAGED_CELL, _CLUSTER = 14, 40


class Cluster(NamedTuple):
    core: Box  # Around its damage. No two cores overlap.
    margin: int


def find_clusters(damage: np.ndarray, margin: int) -> list[Cluster]:
    """The cheapest clusters for a mask (height, width) with something set. Wide holes get more margin."""
    touched, lost = _cells(damage)
    wide = np.zeros_like(lost)
    wide[:-1, :-1] = lost[:-1, :-1] & lost[1:, :-1] & lost[:-1, 1:] & lost[1:, 1:]
    # A cut through a wide hole, or close by one, would take away the surroundings that it is filled from.
    uncuttable = touched & dilate(wide, margin // _CELL, square=True) if wide.any() else wide

    def cheapest(region: Box) -> tuple[int, list[Cluster]]:
        core = _tight(touched, region)
        sides = [span.stop - span.start for span in core]
        reach = min(margin + _CELL * min(sides), WIDEST_MARGIN) if wide[core].any() else margin
        read = touched[widened(core, reach // _CELL, touched.shape)]
        work = _DAMAGED_CELL * int(np.count_nonzero(read))
        whole = _CLUSTER + read.size + work, [Cluster(core, reach)]
        if read.size < work / 5 or max(sides) * _CELL <= margin:
            return whole
        # Away from the border, each half reads at least a cell and its margin.
        least_half = _CLUSTER + (1 + 2 * (margin // _CELL)) ** 2
        least = 2 * least_half + _DAMAGED_CELL * np.count_nonzero(touched[core])
        if least >= 0.9 * whole[0] and read.shape == tuple(side + 2 * (reach // _CELL) for side in sides):
            return whole
        halves = [cheapest(half) for half in _halves(touched[core], uncuttable[core], core)]
        cost = sum(cost for cost, _ in halves)
        return (cost, halves[0][1] + halves[1][1]) if 0 < cost < 0.9 * whole[0] else whole

    clusters = []
    for (rows, columns), reach in cheapest((slice(0, len(touched)), slice(0, touched.shape[1])))[1]:
        pixels = (
            slice(rows.start * _CELL, rows.stop * _CELL),
            slice(columns.start * _CELL, columns.stop * _CELL),
        )
        clusters.append(Cluster(_tight(damage, pixels), reach))
    return clusters


def _cells(damage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which cells have some damage, and which have nothing else."""
    height, width = damage.shape
    some = np.zeros((-(-height // _CELL), -(-width // _CELL) * _CELL), bool)
    every = ~some
    for first in range(_CELL):
        rows = damage[first::_CELL]
        some[: len(rows), :width] |= rows
        every[: len(rows), :width] &= rows
    return some.view(np.uint64) != 0, (~every).view(np.uint64) == 0


def _tight(mask: np.ndarray, region: Box) -> Box:
    inner = bounding_box(mask[region])
    assert inner
    return outside(inner, region)


def _halves(touched: np.ndarray, uncuttable: np.ndarray, box: Box) -> list[Box]:
    """The two sides of the best cut: through little damage, near the middle of a long side. Or none."""
    best, halves = np.inf, []
    for axis, span in enumerate(box):
        length = span.stop - span.start
        if length < 2:
            continue
        counts = np.count_nonzero(touched, axis=1 - axis)
        barred = in_any(uncuttable, 1 - axis)
        before = np.arange(1, length)
        costs = 4 * np.minimum(counts[:-1], counts[1:]) - np.minimum(before, length - before)
        costs = np.where(barred[:-1] & barred[1:], np.inf, costs)
        if costs.min() < best:
            best, at = costs.min(), span.start + 1 + int(costs.argmin())
            parts = slice(span.start, at), slice(at, span.stop)
            halves = [(box[0], part) if axis else (part, box[1]) for part in parts]
    return halves
