"""The `smooth` and `rb-nonlocal` methods, for one tile."""

import numpy as np

from rbtr_cli.completion.masks import dilate, erode
from rbtr_cli.completion.patches.rounds import refine
from rbtr_cli.completion.patches.schedule import MOTION_PASSES, TEXTURE, plan
from rbtr_cli.completion.pyramid import double, halve, rough_fill
from rbtr_cli.completion.smooth import smooth_fill
from rbtr_cli.completion.solution import Progress, Solution
from rbtr_cli.options import Preset

# A hole is wide if a square of twice this side fits into it.
_WIDE = 10


def solve_smooth(planes: np.ndarray, missing: np.ndarray, progress: Progress) -> Solution:
    solution = smooth_fill(rough_fill(planes, missing), missing, 0.05)
    if planes.shape[1] > 1:
        solution, _ = _along_motion(solution.planes, missing, Preset.BALANCED)
    progress(1)
    return solution


def solve_nonlocal(
    planes: np.ndarray, missing: np.ndarray, frames: slice, preset: Preset, progress: Progress
) -> Solution:
    """Only `frames` are refined. The others lend their patches."""
    start = np.concatenate(
        [_start(planes[:, [frame]], missing[:, [frame]]) for frame in range(planes.shape[1])], axis=1
    )
    flow = None
    if planes.shape[1] > 1:
        (start, _, _), flow = _along_motion(start, missing, preset)
    wanted = np.zeros_like(missing)
    wanted[:, frames] = missing[:, frames]
    if flow is None:
        wanted &= ~_deep(missing)
    schedule = plan(preset, missing)
    return Solution(refine(start, missing, wanted, schedule, flow, progress), len(schedule.sizes), None)


def _along_motion(start: np.ndarray, missing: np.ndarray, preset: Preset) -> tuple[Solution, np.ndarray]:
    from rbtr_cli.completion.motion.fill import fill_along_motion  # Pictures do without its imports.

    return fill_along_motion(start, missing, MOTION_PASSES[preset])


def _deep(missing: np.ndarray) -> np.ndarray:
    return erode(_wide_holes(missing), 5)


def _wide_holes(missing: np.ndarray) -> np.ndarray:
    lost = missing.all(axis=0)
    cores = erode(lost, _WIDE, square=True)
    return dilate(cores, _WIDE, square=True) if cores.any() else cores


def _start(planes: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The smooth fill of one frame, with structure and texture in its wide holes, from coarse to fine."""
    holes = _wide_holes(missing)
    if not holes.any() or min(planes.shape[2:]) < 4 * _WIDE:
        return smooth_fill(rough_fill(planes, missing), missing, 0.7).planes
    counts = halve(~missing)
    small, small_missing = halve(planes) / np.maximum(counts, 1), counts == 0
    small = refine(
        _start(small, small_missing),
        small_missing,
        small_missing & ~_deep(small_missing),
        plan(Preset.FAST, small_missing),
    )
    inner = erode(holes, 3)
    start = np.where(inner, double(small, planes.shape), rough_fill(planes, missing))
    start = smooth_fill(start, missing & ~inner, 0.7).planes
    return refine(start, missing, missing & holes, TEXTURE)
