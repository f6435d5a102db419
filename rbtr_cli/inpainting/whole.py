"""Give whole frames to a method whose model is of all of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import Box, Patch, bounding_box, inside, whole
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.inpainting.channels import solve_planes
from rbtr_cli.inpainting.known import NOTHING_KNOWN, Problem
from rbtr_cli.inpainting.recipe import Recipe
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.scale import Scale, read_planes
from rbtr_cli.inpainting.windows.stream import in_windows
from rbtr_cli.methods.entry import Scope
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.solving import Context, Iteration, Progress, Solution


def solve_whole(problems: Iterable[Problem], recipe: Recipe, progress: Progress) -> Iterator[Filled]:
    """Yield the patches of each frame. Only a clip, and only for a method of pictures, goes in windows."""
    problems = iter(problems)
    first = list(problems if recipe.method.scope is Scope.TENSOR else islice(problems, 2))
    if recipe.method.scope is Scope.PICTURE and len(first) > 1:
        return in_windows(chain(first, problems), partial(_solve_together, recipe=recipe), progress)
    return iter(_solve_together(first, slice(None), lambda share: progress(share * len(first)), recipe))


def _solve_together(
    problems: Sequence[Problem], frames: slice, progress: Progress, recipe: Recipe
) -> list[Filled]:
    began, wanted = work_time(), problems[frames]
    if not any(problem.box for problem in wanted):
        progress(1)
        return [Filled([], 0, True, 0.0) for _ in wanted]
    if not any(problem.marks.known_share for problem in problems):
        raise RbtrError(NOTHING_KNOWN)
    is_tensor, scale = recipe.method.scope is Scope.TENSOR, Scale.of(problems)
    box = whole(problems[0].shape) if is_tensor or recipe.noise else _unignored(problems)

    def patches(values: np.ndarray) -> list[list[Patch]]:
        dtype, shape = problems[0].dtype, (len(problems), *problems[0].shape)
        clip = scale.clipped(values.reshape(shape), dtype) if is_tensor else scale.to_clip(values, dtype)
        return [
            [Patch(problem.box, pixels[inside(problem.box, box)])] if problem.box else []
            for problem, pixels in zip(wanted, clip[frames], strict=True)
        ]

    def record(step: Iteration) -> None:
        assert recipe.history
        numbers = (problem.number for problem in wanted)
        estimate = None if step.estimate is None else dict(zip(numbers, patches(step.estimate), strict=True))
        recipe.history(step._replace(estimate=estimate))

    watch = record if recipe.history else None
    if is_tensor:
        solution = _solve_tensor(problems, recipe, partial(Context, progress, watch, noise=recipe.noise))
    else:
        noise = recipe.noise * 255 / (float(np.max(scale.white - scale.black)) or 1)
        with single_threaded_blas():
            solution = solve_planes(
                *read_planes(problems, box, scale), recipe, Context(progress, watch, noise=noise)
            )
    found, seconds = patches(solution.planes), (work_time() - began) / len(wanted)
    return [Filled(some, solution.iterations, solution.converged, seconds) for some in found]


def _solve_tensor(problems: Sequence[Problem], recipe: Recipe, context: Callable[..., Context]) -> Solution:
    """The tensor has no axis for a single frame or a single channel."""
    clip = np.stack([problem.crop(whole(problem.shape)) for problem in problems], dtype=np.float64)
    hidden = np.stack([np.broadcast_to(problem.hidden, problem.shape) for problem in problems])
    kept = [axis for axis, size in enumerate(clip.shape) if size > 1 or axis in (1, 2)]
    shape, axes = [clip.shape[axis] for axis in kept], "".join("tyxc"[axis] for axis in kept)
    if not np.isfinite(clip).all():
        raise RbtrError("some known values are NaN or infinite; mark them as missing")
    solver = recipe.method.load(recipe.parameters, clip=len(problems) > 1)
    return solver(clip.reshape(shape), hidden.reshape(shape), context(axes=axes))


def _unignored(problems: Sequence[Problem]) -> Box:
    matters = np.zeros(problems[0].shape[:2], bool)
    for marks in {problem.marks for problem in problems}:
        matters |= True if marks.ignored is None else in_any(marks.missing | ~marks.ignored, -1)
    return bounding_box(matters) or whole(matters.shape)
