"""Follow the surroundings of a speck through the nearest frames, reading nothing else of them."""

from collections.abc import Sequence

import numpy as np

from rbtr_cli.imaging.boxes import Box, overlap, shifted, whole, widened
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.inpainting.windows.tiling import Tile
from rbtr_cli.motion.template import REACH, best_offset

_TEMPLATE_MARGIN = 12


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
    rows, columns = (slice(int(span.start) - REACH, int(span.stop) + REACH) for span in box)
    return best_offset(template, _brightness(problem, (rows, columns), scale))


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
