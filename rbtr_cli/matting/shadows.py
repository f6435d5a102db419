"""The shadow of dust on a sensor: a soft disc that takes a share of the light, and has no outline."""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, box_at, widened
from rbtr_cli.imaging.resampling import downscale, grid

_KNOTS = 6  # Of the profile, from the middle to the rim.
_GRID = 24  # A larger disc is fitted on cells, of which about so many lie across it.
_AROUND = 1.45  # The scene is read up to so many radii from the middle.
_LOPSIDED = 0.3  # How firmly a disc is held to be round.
_PLAIN = 0.035  # With a greater misfit the scene is busy, and some of it looks like a disc by chance.
_FLOOR = 2.0  # Added to each level, so that black has a logarithm.


class Shadow(NamedTuple):
    box: Box
    dip: np.ndarray  # The logarithm of the light that is lost, at each pixel of the box.
    depth: float  # That in the middle.
    misfit: float  # The RMS of what the disc does not explain, beyond the finest grain.
    steepness: float  # The steepest fall of the profile, in depths for each radius.


def log_levels(plane: np.ndarray) -> np.ndarray:
    """Of a plane from 0 to 255."""
    return np.log(np.maximum(plane, 0) + np.float32(_FLOOR))


def fit_shadow(logs: np.ndarray, centre: tuple[float, float], radius: float) -> Shadow:
    """A round dip that ends within `radius` of a point (across, down), on a scene that bends gently."""
    left, top = (int(place) for place in centre)
    box = widened(box_at(left, top, 1, 1), int(_AROUND * radius) + 1, logs.shape)
    cell = max(int(2 * radius / _GRID), 1)
    places = grid(logs[box].shape, box[1].start - centre[0], box[0].start - centre[1]) / np.float32(radius)
    values, across, down = downscale(np.array([logs[box], places[..., 0], places[..., 1]]), cell)
    dips = _dips(across, down)
    terms = np.concatenate([-dips, [across**0, across, down, across**2, across * down, down**2]])
    terms, flat = terms.reshape(len(terms), -1).astype(float), values.ravel()
    within = (np.hypot(across, down) < _AROUND).ravel()
    weights, stiffness = within.astype(float), _stiffness(len(terms)) * within.sum()
    for _ in range(3):
        amounts = np.linalg.solve((terms * weights) @ terms.T + stiffness, terms @ (weights * flat))
        errors = flat - amounts @ terms
        weights = within / (1 + (errors / (3 * np.median(np.abs(errors[within])) + 1e-4)) ** 2)
    coarse = cv2.GaussianBlur((errors * within).reshape(values.shape), (0, 0), radius / cell / 8)
    dip = np.tensordot(amounts[: len(dips)].astype(np.float32), _dips(places[..., 0], places[..., 1]), 1)
    profile = np.append(amounts[:_KNOTS], 0)
    depth = float(profile[:3].mean())
    steepness = float(np.abs(np.diff(profile[1:])).max() * _KNOTS / max(depth, 1e-6))
    return Shadow(
        box, np.maximum(dip, 0), depth, float(np.sqrt(np.mean(coarse.ravel()[within] ** 2))), steepness
    )


def gains_under(mean: np.ndarray, area: np.ndarray) -> np.ndarray | None:
    """The share of the light that is left at each pixel, if each piece of an area holds a soft disc."""
    _, _, pieces, centres = cv2.connectedComponentsWithStats(area.view(np.uint8))
    logs, dips = log_levels(mean), np.zeros(area.shape, np.float32)
    for (*_, width, height, pixels), centre in zip(pieces[1:].tolist(), centres[1:].tolist(), strict=True):
        if (
            min(width, height) < 7
            or max(width, height) > 2 * min(width, height)
            or pixels < 0.6 * width * height
        ):
            return None
        shadow = fit_shadow(logs, centre, (pixels / np.pi) ** 0.5)
        if not is_soft_disc(shadow, 2.5 if shadow.misfit < _PLAIN else 5):
            return None
        dips[shadow.box] += shadow.dip
    return np.exp(-dips * area)


def is_soft_disc(shadow: Shadow, clarity: float) -> bool:
    return 0.01 < shadow.depth < 0.7 and shadow.depth > clarity * shadow.misfit and shadow.steepness < 3.6


def _dips(across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Rings, and then the four ways in which a disc may lie aside or be oval."""
    reach = np.hypot(across, down)
    rings = np.maximum(1 - np.abs(reach * _KNOTS - np.arange(_KNOTS, dtype=np.float32)[:, None, None]), 0)
    flank = np.square(np.maximum(1 - reach**2, 0))
    return np.concatenate(
        [rings, flank * 3 * np.array([across, down, across**2 - down**2, 2 * across * down])]
    )


def _stiffness(count: int) -> np.ndarray:
    """The few pixels in the middle follow their neighbours, and a disc is round unless it shows otherwise."""
    matrix = np.eye(count) * 1e-7
    matrix[:2, :2] += 0.02 * np.array([[1, -1], [-1, 1]])
    matrix[_KNOTS : _KNOTS + 4, _KNOTS : _KNOTS + 4] += 0.02 * _LOPSIDED * np.eye(4)
    return matrix
