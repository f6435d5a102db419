"""Dense motion between two frames that takes no notice of their holes, and carries on through them.

A flow is float32 (rows, columns, 2): how far across and down each cell of the first frame has moved.
It is a plane's motion plus a membrane, which known cells pull on and which may tear at objects' edges.
"""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.completion.holes.matching import (
    EE,
    MASS,
    XE,
    XX,
    XY,
    YE,
    YY,
    A,
    B,
    best_shift,
    cell_grid,
    match_cells,
)
from rbtr_cli.completion.holes.springs import settle

_TEAR = 0.02  # Beyond this difference in motion, the link between two cells slackens.
_HOLD = 0.02  # How firmly a cell without evidence keeps to the plane's motion.
_OFF_PLANE = 0.3  # A cell that moves so far against the plane has half a say in it.
_CYCLES = 2


class Motion(NamedTuple):
    flow: np.ndarray
    rigid: np.ndarray  # The part of the flow that a plane's motion explains.
    sums: np.ndarray  # From `match_cells`.


def estimate_motion(first: list[np.ndarray], second: list[np.ndarray], rounds: int) -> Motion:
    """The motion between two pyramids, with `rounds` of refinement on each level."""
    flow: np.ndarray = np.full((*cell_grid(first[-1]), 2), best_shift(first[-1], second[-1]), np.float32)
    light = np.array([1, 0], np.float32)
    for depth in reversed(range(len(first))):
        pair, (rows, columns) = (first[depth], second[depth]), cell_grid(first[depth])
        if flow.shape[:2] != (rows, columns):
            flow = 2 * cv2.resize(flow, None, fx=2, fy=2)[:rows, :columns]
        for number in range(rounds + min(depth, 2)):
            sums = match_cells(*pair, flow, light)
            weights = _cell_weights(sums)
            if depth or not number:
                greys = (sums[[A, B]] / (sums[MASS] + 1e-6)).reshape(2, -1)
                light = fit_light(greys[0], greys[1], (weights * sums[MASS]).ravel())
            if number < 2 or depth:
                rigid = _plane_motion(flow, weights * (sums[XX] + sums[YY]))
            flow = _refined(flow, rigid, sums * weights)
    return Motion(flow, rigid, match_cells(*pair, flow, light))


def fit_light(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The gain and offset (2, ...) that give `second` (..., count) the mean and spread of `first`."""
    weights, pair = weights / (weights.sum() + np.float32(1e-12)), np.array([first, second])
    means = pair @ weights
    spreads = np.square(pair - means[..., None]) @ weights + 25  # In a flat picture, the offset takes it all.
    gain = np.clip(np.sqrt(spreads[0] / spreads[1]), 0.5, 2)
    return np.array([gain, means[0] - gain * means[1]], np.float32)


def _cell_weights(sums: np.ndarray) -> np.ndarray:
    """Low where the frames disagree, and where strong edges would outweigh all else."""
    spread = sums[EE] + 0.02 * (sums[XX] + sums[YY])
    around = cv2.blur(spread, (3, 3)) / (cv2.blur(sums[MASS], (3, 3)) + 1e-3)
    return 2 / (around + spread / (sums[MASS] + 1e-3) + 2)


def _plane_motion(flow: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The affine motion that most of the weighted cells share."""
    y, x = np.indices(flow.shape[:2], np.float32).reshape(2, -1) / np.float32(max(flow.shape[:2]))
    x, y = x - x.mean(), y - y.mean()
    terms = np.stack([np.ones_like(x), x, y])
    moves, weights = flow.reshape(-1, 2), weights.ravel() + np.float32(1e-6)
    ridge, kept = np.diag([1e-9, 1e-5, 1e-5]), weights
    for _ in range(4):
        weighted = terms * (kept / kept.sum())
        rigid = terms.T @ np.linalg.solve(weighted @ terms.T + ridge, weighted @ moves).astype(np.float32)
        off = moves - rigid
        kept = weights / (off[:, 0] ** 2 + off[:, 1] ** 2 + np.float32(_OFF_PLANE**2))
    return rigid.reshape(flow.shape)


def _refined(flow: np.ndarray, rigid: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """One Gauss–Newton step."""
    own = flow - rigid
    links = np.zeros_like(own)
    across, down = np.diff(own, axis=1) ** 2, np.diff(own, axis=0) ** 2
    links[:, :-1, 0] = 1 / np.sqrt(across[..., 0] + across[..., 1] + _TEAR**2)
    links[:-1, :, 1] = 1 / np.sqrt(down[..., 0] + down[..., 1] + _TEAR**2)
    stiffness = cv2.merge([sums[XX] + _HOLD, sums[XY], sums[YY] + _HOLD])
    load = cv2.merge(
        [
            sums[XX] * own[..., 0] + sums[XY] * own[..., 1] - sums[XE],
            sums[XY] * own[..., 0] + sums[YY] * own[..., 1] - sums[YE],
        ]
    )
    settle(own, stiffness, load, links, _CYCLES)
    return np.clip(rigid + own, flow - 2, flow + 2)
