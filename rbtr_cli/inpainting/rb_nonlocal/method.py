"""The `rb-nonlocal` method, for one tile."""

from functools import reduce
from operator import iadd

import numpy as np

from rbtr_cli.clock import loading
from rbtr_cli.inpainting.rb_nonlocal.rounds import refine
from rbtr_cli.inpainting.rb_nonlocal.schedule import plan
from rbtr_cli.inpainting.rb_nonlocal.start import textured_start
from rbtr_cli.options import Preset
from rbtr_cli.solving import Context, Solution, part_of

_MOTION_SHARE = 0.3  # Of a clip's work, for the progress shown.


def solve_nonlocal(
    planes: np.ndarray, missing: np.ndarray, context: Context, *, preset: str, tune: str
) -> Solution:
    """Only the context's frames are refined; those before must be complete. `tune` is the stages' matter."""
    frames, progress, preset = context.frames, context.progress, Preset(preset)
    if planes.shape[1] == 1:
        (start, wanted), flow = textured_start(planes, missing, lend=context.textured), None
    else:
        with loading():
            from rbtr_cli.inpainting.rb_nonlocal.clips import moving_start  # Pictures do without SciPy.

        start, wanted, flow = moving_start(planes, missing, frames, preset, part_of(progress, _MOTION_SHARE))
        progress = part_of(progress, 1 - _MOTION_SHARE)
    schedules = plan(preset, missing)
    progress = part_of(progress, 1 / len(schedules))
    total = reduce(iadd, (refine(start, missing, wanted, one, flow, progress) for one in schedules))
    return Solution(total / len(schedules), sum(len(one.sizes) for one in schedules), None)
