"""Hand planes to the solver of a method, in groups of as many channels as it takes."""

from dataclasses import replace

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.inpainting.bands import solve_bands
from rbtr_cli.inpainting.recipe import Recipe
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.solving import Context, Progress, Solution, part_of, summarise


def solve_planes(planes: np.ndarray, missing: np.ndarray, recipe: Recipe, context: Context) -> Solution:
    """Complete planes with any number of channels."""
    if not (missing.any() or context.noise):
        context.progress(1)
        return Solution(planes, 0, True)
    if recipe.method.channels is None or len(planes) in recipe.method.channels:
        return recipe.method.load(recipe.parameters, clip=planes.shape[1] > 1)(planes, missing, context)

    def solve(some: np.ndarray, lost: np.ndarray, progress: Progress) -> Solution:
        # A group's estimate is no picture to score.
        record = (whole := context.record) and (lambda step: whole(step._replace(estimate=None)))
        return solve_planes(some, lost, recipe, replace(context, progress=progress, record=record))

    if len(planes) != 4:
        if context.noise:
            raise RbtrError(
                f"{recipe.method.name} cleans no bands; use the method low-rank, or drop the noise"
            )
        with single_threaded_blas():
            return solve_bands(solve, planes, missing, context.progress)
    # CMY or RGB is a colour picture, and K or alpha a grey one.
    halves = [solve(planes[inks], missing[inks], part_of(context.progress, 0.5)) for inks in np.s_[:3, 3:]]
    return Solution(
        np.concatenate([half.planes for half in halves]), *summarise([half[1:] for half in halves])
    )
