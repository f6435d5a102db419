"""Fill a wide hole with patches of its surroundings, from coarse to fine (after Wexler et al., 2007).

One run may settle on a wrong layout, and its fit does not always show that. So several run, with different
patches and scales, and the finer scales start from their weighted mean.
"""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.inpainting.synthesis.field import Field
from rbtr_cli.inpainting.synthesis.levels import Level, colour_matrix, pyramid
from rbtr_cli.inpainting.synthesis.rendering import rendered
from rbtr_cli.inpainting.synthesis.shading import ease
from rbtr_cli.options import Preset
from rbtr_cli.parallel import parallel_map
from rbtr_cli.solving import Progress, ignore_progress

SIDE = 8
_DEPTH = 20  # The hole is at most so deep at the scale where most runs start.
_BELIEF = 0.25  # In what has been made up, against a known pixel.
_FALLOFF, _STEEP_FALLOFF = 1.3, 2.0
_RUN_PIXELS = 6000  # A hole with more, where the runs start, gets fewer of them.
_MANY_PIXELS = 100_000  # From so many on, a level only refines the offsets of the one before.
_DIM = 100  # A picture whose lights are darker, as linear ones are, is matched as if they were this bright.
_ROUGHER = 1.15  # Calm patches match a mean too well, so rougher ones are asked for.


class Start(NamedTuple):
    coarser: int  # Levels beyond the usual.
    side: int
    guide: float  # The belief in the smooth fill, before patches have reached a pixel.


class Effort(NamedTuple):
    starts: tuple[Start, ...]
    advances: int  # The steps in which a start works from the rim inwards.
    rounds: int  # At each scale.


_STARTS = (
    Start(0, 14, 0.002),
    Start(1, 8, 0.002),
    Start(0, 18, 0.05),
    Start(1, 12, 0.002),
    Start(0, 10, 0.002),
    Start(1, 6, 0.05),
)
EFFORTS = {
    Preset.FAST: Effort(_STARTS[:2], 8, 3),
    Preset.BALANCED: Effort(_STARTS, 12, 5),
    Preset.BEST: Effort(_STARTS * 4, 16, 8),
}


def depth_of(hole: np.ndarray) -> int:
    """How far the middle of a mask (height, width) is from its rim, at most."""
    step = max(min(hole.shape) // 200, 1)
    small = np.pad(hole[::step, ::step], 1).view(np.uint8)
    return step * int(cv2.distanceTransform(small, cv2.DIST_L2, 3).max())


def margin_for(depth: int) -> int:
    """How far around a hole of this depth patches are looked for."""
    return max(min(48 + 3 * depth, 128), 2 * depth // 3)


def synthesise(
    planes: np.ndarray,
    hole: np.ndarray,
    hidden: np.ndarray,
    preset: Preset,
    progress: Progress = ignore_progress,
) -> bool:
    """Fill the hole of planes (1, 3 or 4 channels, height, width) in place, from what is not hidden.

    Returns False, with nothing done, if too little is known to copy from.
    """
    effort, known = EFFORTS[preset], ~hidden[::3, ::3]
    if min(hole.shape) < SIDE or not known.any():
        return False
    lights = np.quantile(planes[:, ::3, ::3].mean(axis=0)[known], 0.98)
    matrix = colour_matrix(len(planes)) * np.float32(max(_DIM / max(lights, 1e-3), 1))
    levels = pyramid(np.tensordot(matrix[:3], planes, 1), hole, hidden, _DEPTH / 2)
    while levels and not levels[-1].has_sources(SIDE):
        levels.pop()
    if not levels:
        return False
    usual = next((index for index, level in enumerate(levels) if level.deepest <= _DEPTH), len(levels) - 1)
    meeting = max(usual - 1, min(usual, 1))
    field = _consensus(levels, usual, meeting, effort)
    progress(0.5)
    for level in reversed(levels[:meeting]):
        is_large = np.count_nonzero(level.hole) > _MANY_PIXELS
        field = field.moved(level, SIDE, 4 if is_large else 2, shared=False)
        _improve(field, *((2, 0, 2) if is_large else (effort.rounds, 1, 16)))
    np.copyto(planes[:, *field.box], rendered(field, planes, matrix), where=hole[field.box])
    progress(0.5)
    return True


def _consensus(levels: list[Level], usual: int, meeting: int, effort: Effort) -> Field:
    """Run the starts down to the level of the meeting, and match patches to their mean."""
    for level in levels[usual:]:
        rough = rough_fill(
            np.moveaxis(level.features * ~level.hidden[..., None], -1, 0), level.hidden[None].repeat(8, 0)
        )
        level.features[..., :-1] = np.moveaxis(rough[:-1], 0, -1)

    def run(number: int) -> Field:
        start = effort.starts[number]
        first = min(usual + start.coarser, len(levels) - 1)
        side = start.side if levels[first].has_sources(start.side) else SIDE
        field = Field(
            levels[first], levels[first].features.copy(), side, 2 if side > SIDE else 1, 1000 * number
        )
        _advance(field, start.guide, effort.advances)
        for level in reversed(levels[meeting : first + 1]):
            field = field.moved(level, SIDE, 2, shared=True)
            _improve(field, effort.rounds, 2, 32)
        return field

    share = min(_RUN_PIXELS / np.count_nonzero(levels[usual].hole), 1)
    share *= min(max(levels[0].deepest / _DEPTH, 1 / 3), 1)  # In a stroke, little is left to choose.
    fields = parallel_map(run, range(max(round(share * len(effort.starts)), 1)))
    hole = levels[meeting].hole
    fills = np.array([field.features[hole] for field in fields])
    misfits = np.array([np.mean(field.costs**2) for field in fields]) + 1e-6
    mean = np.average(fills, axis=0, weights=1 / misfits)
    field = fields[int(np.argmin(np.square(fills - mean).mean(axis=(1, 2))))]
    mean[:, 3:-1] *= _ROUGHER
    field.features[hole] = mean
    for _ in range(3):
        field.search(_belief(field.level, 1), 4, 32)
    if ease(field):
        for _ in range(3):
            field.search(_belief(field.level, 1), 4, 32)
    field.settle(field.weights(1))
    _improve(field, 2, 2, 32)
    return field


def _advance(field: Field, guide: float, steps: int) -> None:
    """Fill from the rim inwards: the belief in the fill follows a front, so lines lead and do not fade."""
    level, steps = field.level, min(steps, int(field.level.deepest) + 3)
    for step in range(steps):
        behind = np.clip((level.deepest * step / (steps - 2) - level.depth) / 2 + 0.5, 0, 1)
        belief = _belief(level, guide + _BELIEF * behind * bool(step))
        for _ in range(1 if step else 3):
            field.search(belief, 12, 32)
        field.settle(field.weights(_STEEP_FALLOFF))


def _improve(field: Field, rounds: int, guesses: int, radius: int) -> None:
    belief = _belief(field.level, _BELIEF)
    for _ in range(rounds):
        field.search(belief, guesses, radius)
        field.settle(field.weights(_FALLOFF))


def _belief(level: Level, in_hole: float | np.ndarray) -> np.ndarray:
    belief = (~level.hidden).astype(np.float32)
    np.copyto(belief, in_hole, where=level.hole)
    return belief
