"""Choose the stages that a picture or clip goes through, for a method of tiles."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, islice

from rbtr_cli.clock import loading, work_time
from rbtr_cli.inpainting.holes.stream import complete_clip
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.inpainting.recipe import Recipe
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.scale import is_picture
from rbtr_cli.inpainting.stages.fields import by_fields
from rbtr_cli.inpainting.stages.solid import solid_loss
from rbtr_cli.inpainting.windows.window import in_tiles
from rbtr_cli.options import Preset, Tune
from rbtr_cli.relay import relay
from rbtr_cli.solving import Progress, part_of

# Patches mend dirt a little better than the nearest frames do, and in small frames they take no longer.
_PATCHES_UP_TO = {Preset.FAST: 150_000, Preset.BALANCED: 300_000, Preset.BEST: math.inf}


def solve_in_stages(problems: Iterable[Problem], recipe: Recipe, progress: Progress) -> Iterator[Filled]:
    """Yield the patches of each frame, in order. `progress` counts frames."""
    problems = iter(problems)
    first = list(islice(problems, 2))
    if not recipe.method.staged or not first:
        return in_tiles(chain(iter(first), problems), recipe, progress)
    if recipe.field_order and first[0].shape[0] > 1:
        whole = replace(recipe, field_order=None, frame_rate=2 * recipe.frame_rate)
        fields = partial(solve_in_stages, recipe=whole, progress=part_of(progress, 0.5))
        return by_fields(fields, chain(iter(first), problems), recipe.field_order)
    if recipe.measured or not is_picture(first[0]):
        recipe = replace(recipe, tune=Tune.PSNR, measured=True)
    scattered = partial(_with_grain if recipe.tune is Tune.VISUAL else in_tiles, recipe=recipe)
    if len(first) > 1:
        rest = partial(complete_clip, scattered=scattered, recipe=recipe, progress=progress)
        if math.prod(first[0].shape[:2]) <= _PATCHES_UP_TO[recipe.preset]:
            return rest(chain(iter(first), problems))
        with loading():
            from rbtr_cli.inpainting.blemishes.stream import blemishes_first

        return blemishes_first(chain(iter(first), problems), rest, grain=recipe.tune is Tune.VISUAL)
    if recipe.tune is Tune.PSNR or not (loss := solid_loss(first[0].marks)):
        return in_tiles(first, recipe, progress)
    with loading():
        from rbtr_cli.inpainting.synthesis.picture import complete_picture

    return iter([complete_picture(first[0], loss, scattered, recipe.preset, progress)])


def _with_grain(problems: Iterable[Problem], recipe: Recipe, progress: Progress) -> Iterator[Filled]:
    """As `in_tiles`, and what is no random loss gets the grain of its surroundings."""
    loss_of, solve = lru_cache(1)(solid_loss), partial(in_tiles, recipe=recipe, progress=progress)
    for problem, done in relay(solve, ((problem, problem) for problem in problems)):
        began = work_time()
        if done.patches and problem.marks.known_share and (loss := loss_of(problem.marks)):
            with loading():
                from rbtr_cli.inpainting.synthesis.specks import grain_patches

            patches = done.patches + grain_patches(problem, done.patches, loss)
            done = replace(done, patches=patches, seconds=done.seconds + work_time() - began)
        yield done
