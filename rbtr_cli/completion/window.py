"""Complete a picture, or a few frames together, reading only the surroundings of the damage."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.completion.arrays.morphology import dilate, in_any
from rbtr_cli.completion.arrays.pyramid import block_sums, local_means, rough_fill
from rbtr_cli.completion.boxes import Box, Patch, bounding_box, paste, shifted, whole
from rbtr_cli.completion.known import Problem
from rbtr_cli.completion.planes import Recipe, solve_planes
from rbtr_cli.completion.scale import Scale
from rbtr_cli.completion.solution import Filled, Progress, Solution, ignore_progress, part_of, summarise
from rbtr_cli.completion.tiling import Strip, Tile, plan_tiles
from rbtr_cli.options import Method
from rbtr_cli.parallel import parallel_stream, thread_count

_IGNORED_REACH = 12  # Ignored entries this near to the damage are solved with it.


def complete_window(
    problems: Sequence[Problem], frames: slice, recipe: Recipe, progress: Progress
) -> list[Filled]:
    """The patches for `frames` of a run of frames, found with the help of the others."""
    began, wanted = work_time(), problems[frames]
    if not any(problem.box for problem in wanted):
        progress(1)
        return [Filled([], 0, True, 0.0) for _ in wanted]
    scale, damage = Scale.of(problems), _damage(wanted)
    if recipe.method is Method.RBTR_TV:  # Its model is of the whole picture.
        box = _unignored(problems)
        large, strips = [Tile(box, box)], list[Strip]()
    else:
        large, strips = plan_tiles(damage, len(problems))
    distant = cache(partial(_thumbnail, problems, scale))
    total = _damaged_pixels(damage, chain(large, *strips))

    def solve(strip: Strip, step: Progress = ignore_progress) -> Solution:
        posed = [_pose(problems, tile.box, scale, recipe, distant) for tile in strip]
        planes, unknown = map(_side_by_side, zip(*posed, strict=True))
        del posed
        return solve_planes(planes, unknown, frames, recipe, step)

    def solutions() -> Iterator[tuple[Strip, Solution]]:
        """Many strips take a thread each. All else is solved in turn, on all threads."""
        side_by_side = strips if len(strips) >= 2 * thread_count() else []
        for strip in [[tile] for tile in large] + strips[len(side_by_side) :]:
            yield strip, solve(strip, part_of(progress, _damaged_pixels(damage, strip) / total))
        for strip, solution in zip(side_by_side, parallel_stream(solve, side_by_side), strict=True):
            progress(_damaged_pixels(damage, strip) / total)
            yield strip, solution

    patches: list[list[Patch]] = [[] for _ in wanted]
    outcomes = []
    for strip, (solved, *outcome) in solutions():
        left = 0
        for tile in strip:
            planes = solved[:, frames, :, left : left + tile.box[1].stop - tile.box[1].start]
            for number, problem in enumerate(wanted):
                patches[number] += _patch(
                    planes[:, number : number + 1], problem, patches[number], tile, scale
                )
            left += planes.shape[3]
        outcomes.append(outcome)
    seconds = (work_time() - began) / len(wanted)
    return [Filled(some, *summarise(outcomes), seconds) for some in patches]


def read_planes(problems: Sequence[Problem], box: Box, scale: Scale) -> tuple[np.ndarray, np.ndarray]:
    """A box of some frames as planes (channels, frames, height, width), and which entries are hidden."""
    clip = np.stack([problem.crop(box) for problem in problems])
    hidden = _as_planes([problem.hidden[box] for problem in problems], clip.shape[3])
    return scale.to_planes(clip, np.moveaxis(hidden, 0, -1)), hidden


def _as_planes(masks: list[np.ndarray], channels: int) -> np.ndarray:
    planes = np.empty((channels, len(masks), *masks[0].shape[:2]), bool)
    for frame, mask in enumerate(masks):
        planes[:, frame] = np.moveaxis(mask, -1, 0)
    return planes


def _damage(problems: Sequence[Problem]) -> np.ndarray:
    """The pixels (height, width) of which something is missing in some frame."""
    if len(problems) == 1 and problems[0].missing.shape[2] == 1:
        return problems[0].missing[..., 0]
    damage = np.zeros(problems[0].shape[:2], bool)
    for marks in {problem.marks for problem in problems}:
        if marks.box:
            for channel in np.moveaxis(marks.missing[marks.box], -1, 0):
                damage[marks.box] |= channel
    return damage


def _damaged_pixels(damage: np.ndarray, tiles: Iterable[Tile]) -> int:
    return sum(int(np.count_nonzero(damage[tile.core])) for tile in tiles)


def _side_by_side(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]


def _unignored(problems: Sequence[Problem]) -> Box:
    matters = np.zeros(problems[0].shape[:2], bool)
    for marks in {problem.marks for problem in problems}:
        matters |= True if marks.ignored is None else in_any(marks.missing | ~marks.ignored, -1)
    return bounding_box(matters) or whole(matters.shape)


def _pose(
    problems: Sequence[Problem], box: Box, scale: Scale, recipe: Recipe, distant: Callable[[], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The planes for a solver, and the entries that it is to find."""
    planes, hidden = read_planes(problems, box, scale)
    if hidden.all():
        return np.ascontiguousarray(distant()[:, :, np.r_[box[0]] // 8][..., np.r_[box[1]] // 8]), ~hidden
    if recipe.method is Method.RBTR_TV or all(problem.marks.ignored is None for problem in problems):
        return planes, hidden
    # Farther off, a blur of the known values stands in for what is ignored, and costs no solving.
    missing = _as_planes([problem.missing[box] for problem in problems], len(planes))
    unknown = hidden & dilate(in_any(in_any(missing)), _IGNORED_REACH, square=True)
    return rough_fill(planes, hidden) * ~unknown, unknown


def _patch(
    planes: np.ndarray, problem: Problem, earlier: list[Patch], tile: Tile, scale: Scale
) -> list[Patch]:
    """The damaged part of one frame of a solved tile, if it has any, faded into the earlier patches."""
    inner = bounding_box(problem.missing[tile.core]) if problem.box else None
    if inner is None:
        return []
    box = shifted(inner, tile.core[0].start, tile.core[1].start)
    inner = shifted(box, -tile.box[0].start, -tile.box[1].start)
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
