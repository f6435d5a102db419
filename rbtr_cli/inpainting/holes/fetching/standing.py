"""Tell whether a mark still stands where its mask has ended: it keeps its place while the scene moves."""

from collections.abc import Sequence

import numpy as np

from rbtr_cli.imaging.boxes import Box, widened
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.imaging.resampling import downscale
from rbtr_cli.inpainting.holes.alignment.regions import hole_groups
from rbtr_cli.inpainting.holes.alignment.views import Look, View
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.motion.masked.flow import estimate_flow
from rbtr_cli.motion.masked.matching import CELL, EE, match_cells

_KEPT = 0.1  # A hole has ended if the next frame hides less of it.
_STILLER, _NOISE = 3, 20  # A cell stands if the scene's motion leaves so many times its error, and this more.
_LEAST = 0.06  # The share of a hole's cells that must stand.
_OVER_RING = 3  # And so many times that around it, or it is a subject that the camera follows.
_MARGIN, _RING = 12, 3  # In cells.


def with_mark_ignored(frame: Problem, marked: Marks, others: Sequence[Problem], shrink: int) -> Problem:
    """`marked` are the holes of the frame on one side, and `others` the frames on the other, in turn."""
    for group in hole_groups(marked, 16 * shrink):
        hole = marked.missing[group]
        if (frame.hidden[group] & hole).mean() < _KEPT * hole.mean():
            place = np.zeros_like(marked.missing)
            place[group] = hole
            # A quick pan is followed only to the nearest frame, and a slow one shows only in the farthest.
            if any(_stands((frame, other), place, group, shrink) for other in {*others[:1], *others[-1:]}):
                frame = _ignoring(frame, place)
    return frame


def _ignoring(frame: Problem, place: np.ndarray) -> Problem:
    return frame.after([], Marks(frame.missing, frame.hidden | place))


def _stands(pair: tuple[Problem, Problem], place: np.ndarray, group: Box, shrink: int) -> bool:
    cell, scale = CELL * shrink, Scale.of(pair)
    box = widened(group, _MARGIN * cell, place.shape)

    def levels(frame: Problem) -> list[np.ndarray]:
        return Look.of(View.of(frame, box, np.zeros(0)), scale, shrink).levels

    before, after = (levels(_ignoring(frame, place)) for frame in pair)
    scene = estimate_flow(before, after, rounds=1)
    first, second = (levels(frame)[0] for frame in pair)
    still, moved = (
        match_cells(first, second, flow, light)[EE] / CELL**2
        for flow, light in ((0 * scene.rigid, np.array([1, 0], np.float32)), (scene.rigid, scene.light))
    )
    stands, share = moved > _STILLER * still + _NOISE, downscale(place[box][..., 0].astype(np.float32), cell)
    ring = grow(share > 0, _RING + 1) & ~grow(share > 0, 1)
    around = np.count_nonzero(stands & ring) / (np.count_nonzero(ring) + 1)
    return bool(np.average(stands, weights=share) > _LEAST + _OVER_RING * around)
