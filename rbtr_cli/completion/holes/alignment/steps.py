"""The step from a frame to its neighbour, around their holes: motion, doubt about it, light and focus."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.completion.holes.alignment.views import Look, View
from rbtr_cli.completion.holes.effort import Effort
from rbtr_cli.imaging.membrane import spread
from rbtr_cli.imaging.resampling import grid, remap
from rbtr_cli.motion.masked.flow import Motion, estimate_flow, light_between
from rbtr_cli.motion.masked.matching import CELL, EE, MASS, XX, YY
from rbtr_cli.motion.warping import reversed_flow

# The drift, in pixels, that a step adds: at least; for each pixel of shift that would explain the frames'
# disagreement; for each grey level of it; for each pixel that a cell moves against the scene; and if all
# cells disagree. They were fitted to clips from still to blurred by speed.
_LEAST, _PER_SHIFT, _PER_LEVEL, _PER_STRAY, _ALL_WRONG = 0.005, 0.6, 0.15, 2.7, 0.4
_PER_GAP = 1.0  # For each pixel between the motions found in the two directions.


@dataclass(eq=False)
class Step:
    view: View  # Where it leads.
    moves: np.ndarray  # For each cell of the same box in the frame that it leaves: across, down and drift.
    light: np.ndarray  # The gain and offset (2, channels) that bring the view into that frame's light.
    focus: np.ndarray  # How much sharper that frame is, across and down: the logarithm of an energy's ratio.


class Link(NamedTuple):
    forward: Step
    backward: Step
    likeness: float  # The share of the contrast that the motion explains.


def link(
    views: tuple[View, View], looks: tuple[Look, Look], units: np.ndarray, shrink: int, effort: Effort
) -> Link:
    """Join the same box of two frames. `units` are those of the looks' scale."""
    there = _one_way(views, looks, units, shrink, effort.rounds)
    if not effort.both_ways:
        return there
    back = _one_way(views[::-1], looks[::-1], units, shrink, effort.rounds)
    return Link(
        _agreed(there.forward, back.backward, shrink),
        _agreed(there.backward, back.forward, shrink),
        there.likeness,
    )


def _agreed(one: Step, other: Step, shrink: int) -> Step:
    moves, gap = (one.moves + other.moves) / 2, one.moves - other.moves
    moves[..., 2] += _PER_GAP / shrink * np.hypot(gap[..., 0], gap[..., 1])
    return Step(one.view, moves, (one.light + other.light) / 2, (one.focus + other.focus) / 2)


def _one_way(
    views: tuple[View, View], looks: tuple[Look, Look], units: np.ndarray, shrink: int, rounds: int
) -> Link:
    motion = estimate_flow(looks[0].levels, looks[1].levels, rounds)
    mass = cv2.blur(motion.sums[MASS], (3, 3)) + np.float32(1e-3)
    slope = cv2.blur(motion.sums[XX] + motion.sums[YY], (3, 3)) / mass
    error = cv2.blur(motion.sums[EE], (3, 3)) / mass
    stray = np.hypot(*np.moveaxis(motion.flow - motion.rigid, -1, 0))
    forward = np.dstack([motion.flow, _drift(motion, slope, error, stray)])
    backward = reversed_flow(forward, CELL)
    agreement = (motion.sums[MASS] > 8) / ((1 + (error / (0.1 * slope + 4)) ** 2) * (1 + 4 * stray**2))
    (gain, offset), focus, contrast = _changes(looks, motion, agreement, slope)
    light, focus = np.array([gain, offset * units[1] + units[0] * (1 - gain)], float), focus.astype(float)
    return Link(
        Step(views[1], forward * np.array([shrink, shrink, 1], np.float32), light, focus),
        Step(
            views[0],
            backward * np.array([-shrink, -shrink, 1], np.float32),
            np.array([1 / gain, -light[1] / gain]),
            -focus,
        ),
        1 - float(motion.sums[EE].sum() / (motion.sums[MASS].sum() + 1e-3) + 10) / (contrast + 10),
    )


def _drift(motion: Motion, slope: np.ndarray, error: np.ndarray, stray: np.ndarray) -> np.ndarray:
    """How far each cell may be led astray. In a hole, that is judged by the fit around it."""
    shift = np.sqrt(np.maximum(error - 0.02 * slope - 1, 0) / (slope + 4))
    levels = np.sqrt(np.maximum(error - 0.1 * slope - 2, 0))
    weights = motion.sums[MASS] / CELL**2 * (slope + 2) / (slope + 20) + np.float32(1e-5)
    wrong = float((weights * (error > 0.2 * slope + 4)).sum() / weights.sum())
    misfit = spread((_PER_SHIFT * shift + _PER_LEVEL * levels)[None], weights)[0]
    return np.maximum(misfit, 0) + _PER_STRAY * np.maximum(stray - 1, 0) + (_LEAST + _ALL_WRONG * wrong**2)


def _changes(
    looks: tuple[Look, Look], motion: Motion, agreement: np.ndarray, slope: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The light (2, channels) and focus of the second look against the first, and the first's contrast."""
    # Both looks move half way, so that both are blurred alike. Any bias would add up from step to step.
    first, second = (
        remap(
            np.concatenate([look.clear[None], look.sharpness, look.colours]),
            grid(slope.shape) + way * motion.flow / (2 * CELL),
        )
        for look, way in zip(looks, (-1, 1), strict=True)
    )
    clear = (first[0] * second[0] > 0.95) & (motion.sums[MASS] > 8)
    clear[:2] = clear[-2:] = clear[:, :2] = clear[:, -2:] = False
    first, second, agreement, slope = first[1:, clear], second[1:, clear], agreement[clear], slope[clear]
    weights, same = agreement.astype(np.float32), np.repeat([[1.0], [0.0]], len(first) - 2, axis=1)
    if not len(weights):
        return same, np.zeros(2), 0.0
    for _ in range(3):
        light = _fit_light(np.array([first[2:], second[2:]]), weights)
        misfit = np.square(light[0, :, None] * second[2:] + light[1, :, None] - first[2:]).mean(axis=0)
        weights = (agreement / (1 + misfit / (1 + 0.05 * slope))).astype(np.float32)
    sure = float(np.clip((weights.mean() - 0.15) / 0.2, 0, 1))  # Things that pass by are no change of light.
    edges = weights * np.minimum(np.minimum(first[:2], second[:2]), 50)
    focus = (edges * np.log((first[:2] + 1) / (light[0].mean() ** 2 * second[:2] + 1))).sum(axis=1) / (
        edges.sum(axis=1) + 1
    )
    return same + sure * (light - same), focus, float(first[2:].mean(axis=0).var())


def _fit_light(pair: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The gain and offset (2, channels) between weighted samples (2, channels, count)."""
    weights = weights / (weights.sum() + np.float32(1e-12))
    means = pair @ weights
    return np.array(light_between(means, np.square(pair - means[..., None]) @ weights), np.float32)
