"""Hand planes to the solver of a method."""

from dataclasses import dataclass

import numpy as np

from rbtr_cli.clock import loading
from rbtr_cli.inpainting.windows.bands import solve_bands
from rbtr_cli.options import Method, Preset, Tune, TvOptions
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.pixels import COLOUR_CHANNELS
from rbtr_cli.solving import Progress, Solution, part_of, summarise


@dataclass(frozen=True)
class Recipe:
    method: Method
    preset: Preset
    tv: TvOptions
    tune: Tune
    measured: bool = False  # The values are no picture, and so get no made-up detail.
    field_order: str | None = None


def solve_planes(
    planes: np.ndarray, missing: np.ndarray, frames: slice, recipe: Recipe, progress: Progress
) -> Solution:
    """Complete `frames` of planes with any number of channels, with the help of the other frames."""
    if len(planes) not in COLOUR_CHANNELS and missing.any():
        with single_threaded_blas():
            return solve_bands(
                lambda some, lost, step: solve_planes(some, lost, frames, recipe, step),
                planes,
                missing,
                progress,
            )
    if not missing.any():
        progress(1)
        return Solution(planes, 0, True)
    # The imports are late because each method can do without the other's slow ones.
    if recipe.method is Method.RBTR_TV:
        with loading():
            from rbtr_cli.lowrank.rbtr_tv.admm import solve_rbtr_tv

        with single_threaded_blas():
            return solve_rbtr_tv(planes, missing, recipe.tv, progress)
    if len(planes) == 4:  # CMY or RGB is a colour picture, and K or alpha a grey one.
        halves = [
            solve_planes(planes[inks], missing[inks], frames, recipe, part_of(progress, 0.5))
            for inks in (np.s_[:3], np.s_[3:])
        ]
        return Solution(
            np.concatenate([half.planes for half in halves]), *summarise([half[1:] for half in halves])
        )
    if recipe.method is Method.SMOOTH:
        with loading():
            from rbtr_cli.inpainting.smooth.method import solve_smooth

        return solve_smooth(planes, missing, progress)
    with loading():
        from rbtr_cli.inpainting.rb_nonlocal.method import solve_nonlocal

    return solve_nonlocal(planes, missing, frames, recipe.preset, progress, textured=not recipe.measured)
