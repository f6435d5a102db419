"""Holes too wide for patches to bridge: structure from a smaller picture, texture from the surroundings."""

import math

import numpy as np

from rbtr_cli.completion.arrays.morphology import dilate, erode, in_all
from rbtr_cli.completion.arrays.pyramid import double, halve, rough_fill
from rbtr_cli.completion.patches.rounds import refine
from rbtr_cli.completion.patches.schedule import TEXTURE, plan
from rbtr_cli.completion.smooth.fill import START_TOLERANCE, smooth_fill, smooth_start
from rbtr_cli.options import Preset

_LEAST_RADIUS = 10
_RIM = 5  # This near to known pixels, conditioning on them beats borrowed texture.


def wide_holes(missing: np.ndarray, least_radius: int = _LEAST_RADIUS) -> np.ndarray:
    """The parts (frames, height, width) of the lost pixels that squares of at least this radius can cover."""
    lost = in_all(missing)
    # Sparse random samples leave wide gaps by chance. Those are no holes.
    density = max(1 - np.count_nonzero(lost) / lost.size, 1e-3)
    radius = max(least_radius, round(2.5 / math.sqrt(density)))
    cores = erode(lost, radius, square=True)
    return dilate(cores, radius, square=True) if cores.any() else cores


def depths(holes: np.ndarray) -> np.ndarray:
    """The holes without their rims."""
    return erode(holes, _RIM) if holes.any() else holes


def textured_start(planes: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `smooth_start` for one frame, but with its wide holes filled. Returns what is left to refine too."""
    holes = wide_holes(missing)
    if not holes.any() or min(planes.shape[2:]) < 4 * _LEAST_RADIUS:
        return smooth_start(planes, missing), missing
    counts = halve(~missing)
    small_missing = counts == 0
    small, wanted = textured_start(halve(planes) / np.maximum(counts, 1), small_missing)
    small = refine(small, small_missing, wanted, plan(Preset.FAST, small_missing)[0])
    inner = erode(holes, 3)
    start = np.where(inner, double(small, planes.shape), rough_fill(planes, missing))
    start = smooth_fill(start, missing & ~inner, START_TOLERANCE).planes
    return refine(start, missing, missing & holes, TEXTURE), missing & ~depths(holes)
