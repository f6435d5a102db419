"""Clean noisy known values. This is the one place that lets them change, and only `noise` leads here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rbtr_cli.imaging.boxes import Patch, whole
from rbtr_cli.inpainting.known import Marks, Pixels, Problem, guarded
from rbtr_cli.inpainting.recipe import Recipe
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.whole import solve_whole
from rbtr_cli.methods.entry import Scope
from rbtr_cli.methods.table import CLEANER
from rbtr_cli.relay import relay
from rbtr_cli.solving import Progress, part_of

Frames = Iterable[tuple[Pixels, Marks]]


def cleaning(
    solve: Callable[..., Iterator[Filled]], frames: Frames, recipe: Recipe, progress: Progress
) -> Iterator[Filled]:
    """A method of tiles reads only the damage's surroundings, so `CLEANER` goes before it."""
    if recipe.method.scope is not Scope.TILE:
        return (done for _, done in _cleaned(frames, recipe, progress))
    half = part_of(progress, 0.5)
    first = _cleaned(frames, replace(recipe, method=CLEANER, parameters={}), half)
    fill = partial(guarded, partial(solve, recipe=replace(recipe, noise=0), progress=half))
    return (
        replace(done, patches=before.patches + done.patches, seconds=before.seconds + done.seconds)
        for before, done in relay(fill, ((one, (one.patches[0].pixels, marks)) for marks, one in first))
    )


def _cleaned(frames: Frames, recipe: Recipe, progress: Progress) -> Iterator[tuple[Marks, Filled]]:
    """Each frame as one patch, in which only what is ignored is as it was."""

    def problems() -> Iterator[tuple[tuple[Pixels, Marks], Problem]]:
        for number, (pixels, marks) in enumerate(frames):
            everywhere = Marks(marks.missing, marks.ignored)
            everywhere.box = whole(pixels.shape)
            yield (pixels, marks), Problem(pixels, everywhere, number=number)

    for (pixels, marks), done in relay(partial(solve_whole, recipe=recipe, progress=progress), problems()):
        [(box, cleaned)] = done.patches
        kept = marks.solved.ignored
        patch = Patch(box, cleaned if kept is None else np.where(kept, pixels[box], cleaned))
        yield marks, replace(done, patches=[patch])
