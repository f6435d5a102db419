"""Holes too wide for patches to bridge: structure from a smaller picture, texture from the surroundings."""

import math
from itertools import pairwise

import numpy as np

from rbtr_cli.imaging.morphology import dilate, erode, in_all
from rbtr_cli.imaging.pyramid import double, halve, rough_fill
from rbtr_cli.inpainting.rb_nonlocal.rounds import refine
from rbtr_cli.inpainting.rb_nonlocal.schedule import TEXTURE, plan
from rbtr_cli.inpainting.smooth.fill import START_TOLERANCE, smooth_fill, smooth_start
from rbtr_cli.options import Preset
from rbtr_cli.parallel import parallel_map

_LEAST_RADIUS = 10
_STRIP_ROWS = 128
_RIM = 5  # This near to known pixels, conditioning on them beats borrowed texture.


def wide_holes(missing: np.ndarray, least_radius: int = _LEAST_RADIUS) -> np.ndarray:
    """The parts (frames, height, width) of the lost pixels that squares of at least this radius can cover."""
    lost = in_all(missing)
    radius = max(least_radius, _chance_radius(lost))
    cores = erode(lost, radius, square=True)
    return dilate(cores, radius, square=True) if cores.any() else cores


def depths(holes: np.ndarray) -> np.ndarray:
    """The holes without their rims."""
    return erode(holes, _RIM) if holes.any() else holes


def textured_start(
    planes: np.ndarray, missing: np.ndarray, *, lend: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """As `smooth_start` for one frame, but with its wide holes filled. Returns what is left to refine too.

    Unless it may `lend` them texture, edges are all that is carried into them.
    """
    if (start := _start_in_strips(planes, missing)) is not None:
        return start, missing
    holes = wide_holes(missing)
    if not holes.any() or min(planes.shape[2:]) < 4 * _LEAST_RADIUS:
        return smooth_start(planes, missing), missing
    counts = halve(~missing)
    small_missing = counts == 0
    small, wanted = textured_start(halve(planes) / np.maximum(counts, 1), small_missing, lend=lend)
    small = refine(small, small_missing, wanted, plan(Preset.FAST, small_missing)[0])
    inner = erode(holes, 3)
    start = np.where(inner, double(small, planes.shape), rough_fill(planes, missing))
    start = smooth_fill(start, missing & ~inner, START_TOLERANCE).planes
    return refine(start, missing, missing & holes, TEXTURE) if lend else start, missing & ~depths(holes)


def _chance_radius(lost: np.ndarray) -> int:
    """Sparse random samples leave gaps of up to this radius by chance. Those are no holes."""
    return round(2.5 / math.sqrt(max(1 - np.count_nonzero(lost) / lost.size, 1e-3)))


def _start_in_strips(planes: np.ndarray, missing: np.ndarray) -> np.ndarray | None:
    """`smooth_start` in strips of rows, a thread to each. None if a gap is too wide for their overlap."""
    height, radius = planes.shape[2], _chance_radius(missing)
    overlap = 2 * radius
    count = height // max(_STRIP_ROWS, 5 * overlap)
    if count < 2 or erode(missing, radius, square=True).any():
        return None
    start = np.empty_like(planes)

    def fill(rows: tuple[int, int]) -> None:
        top = max(rows[0] - overlap, 0)
        strip = np.s_[:, :, top : rows[1] + overlap]
        filled = smooth_start(np.ascontiguousarray(planes[strip]), np.ascontiguousarray(missing[strip]))
        start[:, :, rows[0] : rows[1]] = filled[:, :, rows[0] - top : rows[1] - top]

    parallel_map(fill, pairwise(height * number // count for number in range(count + 1)))
    return start
