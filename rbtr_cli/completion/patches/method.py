"""The `rb-nonlocal` method, for one tile."""

from functools import reduce
from operator import iadd

import numpy as np

from rbtr_cli.completion.arrays.morphology import in_all
from rbtr_cli.completion.motion.fill import MOTION_PASSES, fill_along_motion
from rbtr_cli.completion.motion.flow import pixel_moves
from rbtr_cli.completion.patches.holes import depths, textured_start, wide_holes
from rbtr_cli.completion.patches.rounds import refine
from rbtr_cli.completion.patches.schedule import plan
from rbtr_cli.completion.smooth.fill import smooth_start
from rbtr_cli.completion.solution import Progress, Solution, part_of
from rbtr_cli.options import Preset

_MOTION_SHARE = 0.3  # Of a clip's work, for the progress shown.


def solve_nonlocal(
    planes: np.ndarray, missing: np.ndarray, frames: slice, preset: Preset, progress: Progress
) -> Solution:
    """Only `frames` are refined. The others lend their pixels; those before must be complete."""
    if planes.shape[1] == 1:
        (start, wanted), flow = textured_start(planes, missing), None
    else:
        separate = smooth_start(planes, missing)
        (start, _, _), flow = fill_along_motion(
            separate, missing, MOTION_PASSES[preset], part_of(progress, _MOTION_SHARE)
        )
        progress = part_of(progress, 1 - _MOTION_SHARE)
        wanted = np.zeros_like(missing)
        # Deep in a hole, patches would only blur what the motion has brought there.
        wanted[:, frames] = (missing & ~depths(wide_holes(missing, 6)))[:, frames]
        holes = _still_holes(missing[:, frames.start :], flow)
        if holes.any():
            np.copyto(
                start, separate + _lasting_detail(planes, missing, frames.start, holes), where=holes & missing
            )
        del separate
    schedules = plan(preset, missing)
    progress = part_of(progress, 1 / len(schedules))
    total = reduce(iadd, (refine(start, missing, wanted, one, flow, progress) for one in schedules))
    return Solution(total / len(schedules), sum(len(one.sizes) for one in schedules), None)


def _still_holes(missing: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Wide holes, such as a logo's, behind which no frame and no motion lets us look."""
    holes = wide_holes(in_all(missing, 1)[:, None])
    if not holes.any():
        return holes
    drift = np.linalg.norm(pixel_moves(flow.mean(axis=0), holes.shape[1:]), axis=-1)
    return holes & (np.median(drift[holes[0]]) < 0.2)


def _lasting_detail(planes: np.ndarray, missing: np.ndarray, first: int, holes: np.ndarray) -> np.ndarray:
    """What texture adds to a smooth fill of the holes. Each window hands it on to the next."""
    if first:
        textured = planes[:, [first - 1]]
    else:
        textured, _ = textured_start(planes[:, [0]], missing[:, [0]])
    hidden = np.broadcast_to(holes, textured.shape).copy()
    return textured - smooth_start(textured * ~hidden, hidden)
