"""Complete a picture, or a few frames together, reading only the surroundings of the damage."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from rbtr_cli.clock import loading, work_time
from rbtr_cli.imaging.boxes import Box, Patch, bounding_box, inside, outside, paste, whole
from rbtr_cli.imaging.morphology import dilate, in_any
from rbtr_cli.imaging.pyramid import block_sums, local_means, rough_fill
from rbtr_cli.inpainting.channels import solve_planes
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.inpainting.recipe import Recipe
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.scale import Scale, as_planes, read_planes
from rbtr_cli.inpainting.windows.stream import in_windows
from rbtr_cli.inpainting.windows.tasks import SPECK_FRAMES, TileTask, plan_tasks
from rbtr_cli.inpainting.windows.tiling import Tile
from rbtr_cli.parallel import parallel_stream, thread_count
from rbtr_cli.solving import Context, Progress, Solution, ignore_progress, part_of, summarise

_IGNORED_REACH = 12  # Ignored entries this near to the damage are solved with it.


def in_tiles(problems: Iterable[Problem], recipe: Recipe, progress: Progress) -> Iterator[Filled]:
    """Yield the patches of each frame, in order, by a method of tiles. `progress` counts frames."""
    return in_windows(problems, partial(complete_window, recipe=recipe), progress)


def complete_window(
    problems: Sequence[Problem], frames: slice, progress: Progress, recipe: Recipe
) -> list[Filled]:
    """The patches for `frames` of a run of frames, found with the help of the others."""
    began, wanted = work_time(), problems[frames]
    if not any(problem.box for problem in wanted):
        progress(1)
        return [Filled([], 0, True, 0.0) for _ in wanted]
    scale = Scale.of(problems)
    large, small = plan_tasks(problems, frames)
    solve = partial(_solve, problems, frames, scale, recipe, cache(partial(_thumbnail, problems, scale)))
    patches: list[list[Patch]] = [[] for _ in problems]
    outcomes = []
    for task, (solved, *outcome) in _solutions(solve, large, small, progress):
        filled, left = range(len(problems))[frames] if task.frame is None else [task.frame], 0
        for tile in task.strip:
            right = left + tile.box[1].stop - tile.box[1].start
            for number, frame in enumerate(filled):
                planes = solved[:, number : number + 1, :, left:right]
                patches[frame] += _patch(planes, problems[frame], patches[frame], tile, scale)
            left = right
        outcomes.append(outcome)
    seconds = (work_time() - began) / len(wanted)
    return [Filled(some, *summarise(outcomes), seconds) for some in patches[frames]]


def _solutions(
    solve: Callable[[TileTask, Progress], Solution],
    large: list[TileTask],
    small: list[TileTask],
    progress: Progress,
) -> Iterator[tuple[TileTask, Solution]]:
    """Many small tasks take a thread each. All others are solved in turn, on all threads."""
    total = sum(task.pixels for task in large + small)
    at_once = small if len(small) >= 2 * thread_count() else []
    for task in large + small[len(at_once) :]:
        yield task, solve(task, part_of(progress, task.pixels / total))
    for task, solution in parallel_stream(lambda task: (task, solve(task, ignore_progress)), at_once):
        progress(task.pixels / total)
        yield task, solution


def _solve(
    problems: Sequence[Problem],
    frames: slice,
    scale: Scale,
    recipe: Recipe,
    distant: Callable[[], np.ndarray],
    task: TileTask,
    progress: Progress,
) -> Solution:
    """The planes of the frames that the task fills, with its tiles side by side."""
    if task.frame is None:
        posed = [_pose(problems, tile.box, scale, distant) for tile in task.strip]
    else:
        with loading():
            from rbtr_cli.inpainting.temporal.specks import steadied  # Pictures do without its imports.

        first = max(min(task.frame - SPECK_FRAMES // 2, len(problems) - SPECK_FRAMES), 0)
        near, frames = (
            problems[first : first + SPECK_FRAMES],
            slice(task.frame - first, task.frame - first + 1),
        )
        clips = [steadied(near, frames.start, tile, scale) for tile in task.strip]
        posed = [_pose(clip, whole(clip[0].shape), scale, distant) for clip in clips]
    planes, unknown = map(_side_by_side, zip(*posed, strict=True))
    del posed
    solution = solve_planes(
        planes, unknown, recipe, Context(progress, frames=frames, textured=not recipe.measured)
    )
    return solution._replace(planes=solution.planes[:, frames])


def _side_by_side(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]


def _pose(
    problems: Sequence[Problem], box: Box, scale: Scale, distant: Callable[[], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The planes for a solver, and the entries that it is to find."""
    planes, hidden = read_planes(problems, box, scale)
    if hidden.all():
        return np.ascontiguousarray(distant()[:, :, np.r_[box[0]] // 8][..., np.r_[box[1]] // 8]), ~hidden
    if all(problem.marks.ignored is None for problem in problems):
        return planes, hidden
    # Farther off, a blur of the known values stands in for what is ignored, and costs no solving.
    missing = as_planes([problem.missing[box] for problem in problems], len(planes))
    unknown = hidden & dilate(in_any(in_any(missing)), _IGNORED_REACH, square=True)
    return rough_fill(planes, hidden) * ~unknown, unknown


def _patch(
    planes: np.ndarray, problem: Problem, earlier: list[Patch], tile: Tile, scale: Scale
) -> list[Patch]:
    """The damaged part of one frame of a solved tile, if it has any, faded into the earlier patches."""
    inner = bounding_box(problem.missing[tile.core]) if problem.box else None
    if inner is None:
        return []
    box = outside(inner, tile.core)
    inner = inside(box, tile.box)
    planes = planes[..., inner[0], inner[1]]
    if any(tile.fade):
        under = np.zeros((*planes.shape[2:], len(planes)), problem.dtype)
        paste(earlier, under, box)
        under = scale.to_planes(under[None], ~problem.missing[box][None])
        planes = under + tile.opacity()[inner] * (planes - under)
    return [Patch(box, scale.to_clip(planes, problem.dtype)[0])]


def _thumbnail(problems: Sequence[Problem], scale: Scale) -> np.ndarray:
    """The whole frames at an eighth of their size, for tiles in which nothing is known."""
    sums, counts = [], []
    for problem in problems:
        planes, hidden = read_planes([problem], whole(problem.shape), scale)
        sums.append(block_sums(planes))
        counts.append(block_sums(~hidden))
    return local_means(np.concatenate(sums, axis=1), np.concatenate(counts, axis=1), 0)
