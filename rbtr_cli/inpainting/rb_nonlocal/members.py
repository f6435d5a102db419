"""From reference patches to the groups of their nearest matches."""

import math
from typing import NamedTuple

import numpy as np

from rbtr_cli.inpainting.rb_nonlocal import matching
from rbtr_cli.inpainting.rb_nonlocal.canvas import Layers
from rbtr_cli.inpainting.rb_nonlocal.settings import Round
from rbtr_cli.jit import inner_kernel
from rbtr_cli.jit.simd import aligned_zeros


class Groups(NamedTuple):
    references: np.ndarray  # Their places.
    counts: np.ndarray
    places: np.ndarray  # (references, members), nearest first
    weights: np.ndarray  # The same. A group's add up to 1.

    @classmethod
    def allocate(cls, references: np.ndarray, members: int) -> "Groups":
        shape = len(references), members
        return cls(
            references, np.zeros_like(references), np.zeros(shape, np.int64), np.zeros(shape, np.float32)
        )


def find_groups(layers: Layers, settings: Round, references: np.ndarray, corners: np.ndarray) -> Groups:
    """`corners` (references, windows) are the places at which each reference's search windows start."""
    groups = Groups.allocate(references, settings.members)
    distances = aligned_zeros(corners.shape[1] * settings.rows * settings.columns)
    assert len(distances) <= matching.MAX_CANDIDATES
    keys, shortlist = distances.view(np.int32), np.zeros(2 * settings.members + 1, np.int32)
    _match(layers.guide, layers.surcharge, settings, corners, distances, keys, shortlist, groups)
    return groups


@inner_kernel
def _match(
    guide: np.ndarray,
    surcharge: np.ndarray,
    settings: Round,
    corners: np.ndarray,
    distances: np.ndarray,
    keys: np.ndarray,
    shortlist: np.ndarray,
    groups: Groups,
) -> None:
    size, rows, columns = settings.size, settings.rows, settings.columns
    area, pitch = rows * columns, guide.shape[3]
    frame = guide.shape[2] * pitch
    for number in range(len(corners)):
        reference, chosen, weights = groups.references[number], groups.places[number], groups.weights[number]
        row, column = divmod(reference % frame, pitch)
        for window in range(corners.shape[1]):
            part, corner = distances[window * area : (window + 1) * area], corners[number, window]
            matching.measure_window(guide, surcharge, reference, corner, size, columns, part)
            top, left = divmod(corner % frame, pitch)
            if row in (0, settings.last_row) and 0 <= row - top < rows:
                matching.favour_line(part, (row - top) * columns, np.int64(1), columns)
            if column in (0, settings.last_column) and 0 <= column - left < columns:
                matching.favour_line(part, column - left, columns, rows)
        count = groups.counts[number] = matching.select_nearest(keys, settings.members, shortlist, chosen)
        # The nearest is mostly the reference itself, which should weigh no more than the next.
        nearest, farthest = distances[chosen[min(1, count - 1)]], distances[chosen[count - 1]]
        total = 0.0
        for member in range(count):
            distance = max(distances[chosen[member]], nearest)
            weights[member] = math.exp(-settings.falloff * distance / (farthest + 1e-3))
            total += weights[member]
            window, within = divmod(chosen[member], area)
            chosen[member] = corners[number, window] + within // columns * pitch + within % columns
        for member in range(count):
            weights[member] /= total
