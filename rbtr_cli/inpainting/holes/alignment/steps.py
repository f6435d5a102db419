"""The step from a frame to its neighbour, around their holes: motion, doubt about it, light and focus."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, distance
from rbtr_cli.imaging.membrane import spread
from rbtr_cli.imaging.resampling import grid, remap, spread_over
from rbtr_cli.inpainting.holes.alignment.views import Look, View
from rbtr_cli.inpainting.holes.effort import Effort
from rbtr_cli.inpainting.holes.layers.motions import Layer, part
from rbtr_cli.motion.masked.flow import Motion, estimate_flow, light_between
from rbtr_cli.motion.masked.matching import CELL, EE, MASS, XX, YY
from rbtr_cli.motion.warping import reversed_flow

# The drift, in pixels, that a step adds: at least; for each pixel of shift that would explain the frames'
# disagreement; for each grey level of it; for each pixel that a cell moves against the scene; and if all
# cells disagree. They were fitted to clips from still to blurred by speed.
_LEAST, _PER_SHIFT, _PER_LEVEL, _PER_STRAY, _ALL_WRONG = 0.005, 0.6, 0.15, 0.7, 0.4
_PER_BEND, _UNSTEADY = 0.5, 0.1  # The same as the fourth and the first, for subjects.
_PER_GAP = 1.0  # For each pixel between the motions found in the two directions.


@dataclass(eq=False)
class Step:
    view: View  # Where it leads.
    # For the background, and for the subjects if there are any. For each cell of the same box in the frame
    # that it leaves: across, down and drift.
    moves: list[np.ndarray]
    light: np.ndarray  # The gain and offset (2, channels) that bring the view into that frame's light.
    # How much sharper that frame is, as the logarithm of an energy's ratio: across, down, and how much more
    # on the falling slant than on the rising one.
    focus: np.ndarray

    def at(self, zoom: int) -> "Step":
        """Of reduced frames: the same step at a larger size."""
        sizes = np.array([zoom, zoom, 1], np.float32)
        return Step(self.view.at(zoom), [moves * sizes for moves in self.moves], self.light, self.focus)

    def flow_in(self, box: Box, layer: int, cell: int) -> np.ndarray:
        """A layer's motion at each pixel of a box: (height, width, 2). With no subjects, the background's."""
        return spread_over(self.moves[min(layer, len(self.moves) - 1)][..., :2], self.view.box, box, cell)


def nearest_step(steps: Sequence[Step], place: np.ndarray) -> Step:
    return steps[0] if len(steps) == 1 else min(steps, key=lambda step: distance(step.view.box, place))


class Link(NamedTuple):
    forward: Step
    backward: Step
    likeness: float  # The share of the contrast that the motion explains.
    votes: np.ndarray | None  # On the layers in the first frame, as in `Parting`.


def link(
    views: tuple[View, View],
    looks: tuple[Look, Look],
    camera: Callable[[int], np.ndarray | None],
    units: np.ndarray,
    shrink: int,
    effort: Effort,
) -> Link:
    """Join the same box of two frames. `units` are those of the looks' scale.

    `camera` gives its flow forwards for 1, and backwards for −1.
    """
    there = _one_way(views, looks, partial(camera, 1), units, shrink, effort.rounds)
    if not effort.both_ways:
        return there
    back = _one_way(views[::-1], looks[::-1], partial(camera, -1), units, shrink, effort.rounds)
    return there._replace(
        forward=_agreed(there.forward, back.backward, shrink),
        backward=_agreed(there.backward, back.forward, shrink),
    )


def _agreed(one: Step, other: Step, shrink: int) -> Step:
    layers = list(one.moves)
    for layer, (own, others) in enumerate(zip(one.moves, other.moves, strict=False)):
        layers[layer], gap = (own + others) / 2, own - others
        layers[layer][..., 2] += _PER_GAP / shrink * np.hypot(gap[..., 0], gap[..., 1])
    return Step(one.view, layers, (one.light + other.light) / 2, (one.focus + other.focus) / 2)


def _one_way(
    views: tuple[View, View],
    looks: tuple[Look, Look],
    camera: Callable[[], np.ndarray | None],
    units: np.ndarray,
    shrink: int,
    rounds: int,
) -> Link:
    dense = estimate_flow(looks[0].levels, looks[1].levels, rounds)
    background, subjects, votes = part((looks[0].levels[0], looks[1].levels[0]), dense, camera)
    fits = [_Fit.of(layer.motion) for layer in (background, subjects) if layer]
    forward = [np.dstack([background.motion.flow, _drift(background, fits[0], _PER_STRAY)])]
    if subjects:
        forward.append(np.dstack([subjects.motion.flow, _drift(subjects, fits[1], _PER_BEND) + _UNSTEADY]))
    slope, error, stray = fits[0]
    agreement = background.say / ((1 + (error / (0.1 * slope + 4)) ** 2) * (1 + 4 * stray**2))
    (gain, offset), focus, contrast = _changes(looks, background.motion, agreement, slope)
    light, focus = np.array([gain, offset * units[1] + units[0] * (1 - gain)], float), focus.astype(float)
    sizes = np.array([[shrink, shrink, 1], [-shrink, -shrink, 1]], np.float32)
    return Link(
        Step(views[1], [moves * sizes[0] for moves in forward], light, focus),
        Step(
            views[0],
            [reversed_flow(moves, CELL) * sizes[1] for moves in forward],
            np.array([1 / gain, -light[1] / gain]),
            -focus,
        ),
        1 - float(dense.sums[EE].sum() / (dense.mass.sum() + 1e-3) + 10) / (contrast + 10),
        votes,
    )


class _Fit(NamedTuple):
    """Around each cell: the mean squared slope and error, and how far it moves against the plane."""

    slope: np.ndarray
    error: np.ndarray
    stray: np.ndarray

    @classmethod
    def of(cls, motion: Motion) -> "_Fit":
        mass = cv2.blur(motion.mass, (3, 3)) + np.float32(1e-3)
        return cls(
            cv2.blur(motion.sums[XX] + motion.sums[YY], (3, 3)) / mass,
            cv2.blur(motion.sums[EE], (3, 3)) / mass,
            np.hypot(*np.moveaxis(motion.flow - motion.rigid, -1, 0)),
        )


def _drift(layer: Layer, fit: _Fit, per_stray: float) -> np.ndarray:
    """How far each cell may be led astray. Where the layer is out of sight, the fit around it tells."""
    slope, error, stray = fit
    shift = np.sqrt(np.maximum(error - 0.02 * slope - 1, 0) / (slope + 4))
    levels = np.sqrt(np.maximum(error - 0.1 * slope - 2, 0))
    weights = layer.say * layer.motion.mass / CELL**2 * (slope + 2) / (slope + 20) + np.float32(1e-5)
    wrong = float((weights * (error > 0.2 * slope + 4)).sum() / weights.sum())
    misfit = spread((_PER_SHIFT * shift + _PER_LEVEL * levels)[None], weights)[0]
    return np.maximum(misfit, 0) + per_stray * np.maximum(stray - 1, 0) + (_LEAST + _ALL_WRONG * wrong**2)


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
    pair, agreement, slope = np.array([first[1:, clear], second[1:, clear]]), agreement[clear], slope[clear]
    sharpness, colours = pair[:, :4], pair[:, 4:]
    weights, same = agreement.astype(np.float32), np.repeat([[1.0], [0.0]], colours.shape[1], axis=1)
    if not len(weights):
        return same, np.zeros(3), 0.0
    for _ in range(3):
        light = _fit_light(colours, weights)
        misfit = np.square(light[0, :, None] * colours[1] + light[1, :, None] - colours[0]).mean(axis=0)
        weights = (agreement / (1 + misfit / (1 + 0.05 * slope))).astype(np.float32)
    sure = float(np.clip((weights.mean() - 0.15) / 0.2, 0, 1))  # Things that pass by are no change of light.
    edges = weights * np.minimum(sharpness.min(axis=0), 50)
    ratios = np.log((sharpness[0] + 1) / (light[0].mean() ** 2 * sharpness[1] + 1))
    across, down, falling, rising = (edges * ratios).sum(axis=1) / (edges.sum(axis=1) + 1)
    focus = np.array([across, down, falling - rising])
    return same + sure * (light - same), focus, float(colours[0].mean(axis=0).var())


def _fit_light(pair: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The gain and offset (2, channels) between weighted samples (2, channels, count)."""
    weights = weights / (weights.sum() + np.float32(1e-12))
    means = pair @ weights
    return np.array(light_between(means, np.square(pair - means[..., None]) @ weights), np.float32)
