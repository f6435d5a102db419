"""Divide a window's damage into the solves that cost least."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbtr_cli.imaging.boxes import Box, area, widened
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.inpainting.windows.clusters import find_clusters
from rbtr_cli.inpainting.windows.tiling import STRIP_PIXELS, Strip, Tile, in_strips, plan_tiles

SPECK_FRAMES = 9  # A speck is filled from so many frames, its own among them.
_SPECK_MARGIN = 16
_SPECK_COST = 2  # Of a pixel around a speck, which has to be tracked, in pixels of a tile.


class TileTask(NamedTuple):
    """With a `frame`, the strip's tiles hold specks of that frame alone, and move with the scene."""

    strip: Strip
    pixels: int  # How many it fills in a frame.
    frame: int | None = None


def plan_tasks(problems: Sequence[Problem], frames: slice) -> tuple[list[TileTask], list[TileTask]]:
    """Large tasks, in the order to join them, and small ones."""
    damage = _damage(problems[frames])
    large, small = _tiled(damage, len(problems))
    if len(problems) == 1:
        return large, small
    budget = _cost(large + small, len(problems))
    specks, lasting = list[TileTask](), np.zeros_like(damage)
    for frame in range(len(problems))[frames]:
        if problems[frame].box:
            specks += _specks(problems, frame, lasting)
        if _cost(specks, len(problems)) >= budget:
            return large, small
    if not specks:
        return large, small
    rest = _tiled(lasting, len(problems)) if lasting.any() else ([], [])
    is_cheaper = _cost(rest[0] + rest[1] + specks, len(problems)) < budget
    return (rest[0], rest[1] + specks) if is_cheaper else (large, small)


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


def _tiled(damage: np.ndarray, frames: int) -> tuple[list[TileTask], list[TileTask]]:
    large, strips = plan_tiles(damage, frames)
    return [_task([tile], damage) for tile in large], [_task(strip, damage) for strip in strips]


def _task(strip: Strip, damage: np.ndarray, frame: int | None = None) -> TileTask:
    return TileTask(strip, sum(int(np.count_nonzero(damage[tile.core])) for tile in strip), frame)


def _cost(tasks: list[TileTask], frames: int) -> int:
    per_speck = _SPECK_COST * min(frames, SPECK_FRAMES)
    return sum(
        area(tile.box) * (frames if task.frame is None else per_speck)
        for task in tasks
        for tile in task.strip
    )


def _specks(problems: Sequence[Problem], frame: int, lasting: np.ndarray) -> list[TileTask]:
    """The tasks for what is small and in this frame only. All other damage is added to `lasting`."""
    problem, tiles = problems[frame], []
    damage = _damage([problem])
    neighbours = [problems[other] for other in (frame - 1, frame + 1) if 0 <= other < len(problems)]

    def stays(core: Box) -> bool:
        again = max(np.count_nonzero(damage[core] & in_any(one.missing[core], -1)) for one in neighbours)
        return bool(2 * again > np.count_nonzero(damage[core]))

    for core, margin in find_clusters(damage, _SPECK_MARGIN):
        box = widened(core, margin, damage.shape)
        if margin > _SPECK_MARGIN or area(box) > STRIP_PIXELS or stays(core) or problem.hidden[box].all():
            lasting[core] |= damage[core]
        else:
            tiles.append(Tile(box, core))
    return [_task(strip, damage, frame) for strip in in_strips(tiles, damage.shape, SPECK_FRAMES)]
