"""Follow the surroundings of a speck through the nearest frames, reading nothing else of them."""

from collections.abc import Sequence

import numpy as np

from rbtr_cli.completion.known import Marks, Problem
from rbtr_cli.completion.scale import Scale
from rbtr_cli.completion.tiling import Tile
from rbtr_cli.imaging.boxes import Box, overlap, shifted, whole, widened
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.jit import inner_kernel
from rbtr_cli.jit.simd import LANES, aligned_zeros, load, peek, splat, store

_REACH = 32  # Pixels searched each way, around where the last move would lead.
_TEMPLATE_MARGIN = 12
_SAMPLES = 600  # About so many of a template's pixels are compared.
_OFFSETS = np.arange(-_REACH, _REACH)
_DOUBT = 1 + 0.01 * np.hypot(_OFFSETS[:, None], _OFFSETS)  # Flat surroundings fit anywhere.


def steadied(problems: Sequence[Problem], frame: int, tile: Tile, scale: Scale) -> list[Problem]:
    """The tile's box of one frame, and from each other frame the box that shows the same."""
    around = widened(tile.core, _TEMPLATE_MARGIN, problems[frame].shape)
    template = _brightness(problems[frame], around, scale)
    moves, step = np.zeros((len(problems), 2), int), np.zeros(2, int)
    for others, back in ((range(frame + 1, len(problems)), -1), (range(frame - 1, -1, -1), 1)):
        for other in others:
            guess = moves[other + back] + step
            moves[other] = guess + _search(template, problems[other], shifted(around, *guess), scale)
            step = moves[other] - moves[other + back]
        step = -moves[min(frame + 1, len(problems) - 1)]
    return [
        _cut_out(one, shifted(tile.box, *move)) for one, move in zip(problems, moves.tolist(), strict=True)
    ]


def _search(template: np.ndarray, problem: Problem, box: Box, scale: Scale) -> np.ndarray:
    """How far from `box` the template fits best."""
    rows, columns = (slice(int(span.start) - _REACH, int(span.stop) + _REACH) for span in box)
    scene, costs = _brightness(problem, (rows, columns), scale), aligned_zeros(*_DOUBT.shape)
    _compare(template, scene, max(round((template[0].size / _SAMPLES) ** 0.5), 1), costs)
    return _OFFSETS[list(divmod(int(((costs + 1) * _DOUBT).argmin()), len(_OFFSETS)))]


def _cut_out(problem: Problem, box: Box) -> Problem:
    """A box as a frame of its own."""
    pixels, missing, hidden = _read(problem, box)
    return Problem(pixels, Marks(missing, None if problem.marks.ignored is None else hidden & ~missing))


def _brightness(problem: Problem, box: Box, scale: Scale) -> np.ndarray:
    """(2, height, width): the mean of the channels, and 1 where they are all known."""
    pixels, _, hidden = _read(problem, box)
    planes = scale.to_planes(pixels[None], hidden[None])
    return np.array([planes.mean(axis=0)[0], ~in_any(hidden, -1)], np.float32)


def _read(problem: Problem, box: Box) -> list[np.ndarray]:
    """The pixels, what is missing and what is hidden. Outside the picture, its border is repeated."""
    if overlap(box, whole(problem.shape)) == box:
        return [problem.crop(box), problem.missing[box], problem.hidden[box]]
    down, across = (np.clip(np.r_[span], 0, side - 1) for span, side in zip(box, problem.shape, strict=False))
    inside = slice(int(down[0]), int(down[-1]) + 1), slice(int(across[0]), int(across[-1]) + 1)
    return [array.take(down - down[0], 0).take(across - across[0], 1) for array in _read(problem, inside)]


@inner_kernel
def _compare(template: np.ndarray, scene: np.ndarray, step: int, costs: np.ndarray) -> None:
    """The mean squared difference of what both know, for each place of the template in the scene."""
    _, height, width = template.shape
    _, rows, pitch = scene.shape
    for top in range(costs.shape[0]):
        for left in range(0, costs.shape[1], LANES):
            squares, mass = splat(1000), splat(0.01)  # A place that shares nothing known is a bad one.
            for y in range(0, height, step):
                for x in range(0, width, step):
                    at = (top + y) * pitch + left + x
                    gap = load(scene, at) - splat(peek(template, y * width + x))
                    weight = load(scene, at + rows * pitch) * splat(peek(template, (height + y) * width + x))
                    squares += weight * gap * gap
                    mass += weight
            store(costs, top * costs.shape[1] + left, squares / mass)
