"""The `smooth` method, for one tile."""

import numpy as np

from rbtr_cli.clock import loading
from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.inpainting.smooth.fill import MAX_ITERATIONS, smooth_fill, smooth_start
from rbtr_cli.options import Preset
from rbtr_cli.solving import Context, Solution


def solve_smooth(planes: np.ndarray, missing: np.ndarray, context: Context) -> Solution:
    if planes.shape[1] > 1:
        with loading():
            from rbtr_cli.inpainting.temporal.fill import MOTION_PASSES, fill_along_motion

        passes = (*MOTION_PASSES[Preset.BALANCED][:-1], MAX_ITERATIONS)
        return fill_along_motion(smooth_start(planes, missing), missing, passes, context.progress)[0]
    solution = smooth_fill(rough_fill(planes, missing), missing, 0.05)
    context.progress(1)
    return solution
