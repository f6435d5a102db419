"""Part the motion around a hole into the background's and the subjects'.

The background is what a smooth sheet can join to the camera's own motion. So parallax and water belong to
it, and what a break in the motion sets apart does not. Each layer's flow carries on behind the other's.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.membrane import spread
from rbtr_cli.motion.masked.flow import Motion, refine_flow
from rbtr_cli.motion.masked.matching import CELL

_APART, _APART_PER_SPEED = 0.2, 0.08  # A cell that moves so far against the sheet is half a subject.
_FEWEST = 0.02  # With a smaller share of the evidence against one plane, there is one layer.
_GRIP, _SAG = 0.15, 5e-4  # How firmly the sheet holds to the cells, and to the camera's motion.
_GROWINGS = 4
_ROUNDS = 2
_BACK_HOLD, _FRONT_HOLD = 0.02, 0.1  # How firmly each layer keeps to a plane where it is out of sight.
_UNEXPLAINED, _UNEXPLAINED_PER_SLOPE = 10.0, 0.4  # A greater error is a subject's, whatever its motion.
_ODD = 0.6
_GUESS = 0.003  # The weight of the motion that was carried into a hole, against a clear vote.
_SQUARE = np.ones((3, 3), np.uint8)


class Layer(NamedTuple):
    motion: Motion
    say: np.ndarray  # From 0 to 1, how far each cell belongs to it.


class Parting(NamedTuple):
    background: Layer
    subjects: Layer | None
    votes: np.ndarray | None  # The weights (2, rows, columns) for a cell being background, and subject.


def part(
    pair: tuple[np.ndarray, np.ndarray], dense: Motion, camera: Callable[[], np.ndarray | None]
) -> Parting:
    """`pair` are the finest levels. `camera` gives its flow, and is asked only if something moves apart."""
    slope, error = dense.slope_and_error()
    sure = dense.mass / CELL**2 * slope / (slope + 10 + 4 * error) + np.float32(1e-5)
    apart = _APART + _APART_PER_SPEED * float(_length(dense.rigid).mean())
    single = Parting(Layer(dense, np.ones_like(sure)), None, None)
    if np.vdot(sure, 1 - _nearness(dense.flow, dense.rigid, apart)) < _FEWEST * sure.sum():
        return single
    sheet = plane = dense.rigid if (own := camera()) is None else own
    for _ in range(_GROWINGS):
        grip = _GRIP * sure * _nearness(dense.flow, sheet, apart)
        sheet = plane + _spread((dense.flow - plane) * (grip / (grip + _SAG))[..., None], grip + _SAG)
    behind = _nearness(dense.flow, sheet, apart)
    back_say, front_say = cv2.erode(behind, _SQUARE), cv2.erode(1 - behind, _SQUARE)
    back = refine_flow(pair, sheet, dense.light, back_say, _BACK_HOLD, _ROUNDS)
    start = _spread(dense.flow, 3 * front_say * sure + np.float32(1e-6))
    front = refine_flow(pair, start, dense.light, front_say, _FRONT_HOLD, _ROUNDS)
    noise = 1.5 + 0.03 * slope
    least = np.minimum(error, _UNEXPLAINED + _UNEXPLAINED_PER_SLOPE * slope)
    gain = np.clip(np.log((back.slope_and_error()[1] + noise) / (least + noise)), 0, 2) * dense.mass / CELL**2
    votes = np.array([behind * (sure + _GUESS), (1 - behind) * (gain / 2 + _GUESS) + _ODD * gain**2 / 4])
    return Parting(Layer(back, back_say), Layer(front, front_say), votes)


def _length(flow: np.ndarray) -> np.ndarray:
    return np.hypot(flow[..., 0], flow[..., 1])


def _nearness(flow: np.ndarray, other: np.ndarray, apart: float) -> np.ndarray:
    ratio = np.square(_length(flow - other) / np.float32(apart))
    return 1 / (1 + ratio * ratio * ratio)


def _spread(flow: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.moveaxis(spread(np.moveaxis(flow, -1, 0), weights), 0, -1)
