"""What stays in place while the scene moves.

Fine detail changes its sign as the scene passes by, so it cancels in a mean over frames. An overlay's
does not, be it opaque or translucent.
"""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import around
from rbtr_cli.imaging.eight_bits import brightness
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.imaging.pieces import labelled, measured

_NOISE = 1.5  # Detail this faint has no say.
_CELLS = 24  # Along the longer side.


class Means(NamedTuple):
    """Over all frames, each (H, W) but the first."""

    colours: np.ndarray
    picture: np.ndarray
    spread: np.ndarray  # The standard deviation of the colour.
    lasting: np.ndarray  # The size of the mean detail.
    passing: np.ndarray  # The mean size of the detail.
    agreement: np.ndarray  # From 0, where the detail's direction is random, to 1.


def find_fixed(means: Means, sensitivity: float) -> np.ndarray | None:
    """A mask (H, W). None if the scene itself is still, as that of a single frame is."""
    if _is_still(means):
        return None
    unit = _unit(means.picture.shape)
    weak = (means.agreement > 1 - 0.4 * sensitivity**0.5) & (means.lasting > 2.5 / sensitivity)
    sure = (means.agreement > 1 - 0.2 * sensitivity**0.5) & (means.lasting > 8 / sensitivity)
    weak &= ~grow(_rules(weak, unit), unit)
    found = np.zeros(weak.shape, bool)
    labels, boxes = measured(grow(weak, unit))
    for label in np.unique(labels[sure & weak]):
        box = around(boxes[label], 12 * unit)
        part, near = labels[box] == label, Means(*(plane[box] for plane in means))
        ring = grow(part, 12 * unit) & ~grow(part, unit) & ~grow(sure[box], 2 * unit)
        if ring.any() and _stands_out(near, part, sure[box], ring, sensitivity):
            found[box] |= _with_interior(near, part, ring, unit)
    return found


def _unit(size: tuple[int, ...]) -> int:
    """About the width of the sharpest edge in a frame of this size."""
    return max(round(min(size[:2]) / 600), 1)


def means_of(frames: Iterable[np.ndarray]) -> Means:
    """From frames of bytes spread over a clip."""
    count = 0
    sums: list[np.ndarray] = []
    for frame in frames:
        values = frame.astype(np.float32)
        side = 2 * _unit(frame.shape) + 1
        detail = values - cv2.blur(values, (side, side)).reshape(values.shape)
        size = _length(detail)
        terms = [values, values * values, detail, size, detail / (size + _NOISE)[..., None]]
        sums = (
            [np.add(total, term, out=total) for total, term in zip(sums, terms, strict=True)]
            if sums
            else terms
        )
        count += 1
    mean, square, detail, size, direction = (np.divide(total, count, out=total) for total in sums)
    spread = np.sqrt(np.maximum(brightness(square - mean * mean), 0))
    return Means(mean, brightness(mean), spread, _length(detail), size, _length(direction))


def _length(values: np.ndarray) -> np.ndarray:
    return np.sqrt(brightness(values * values))


def _is_still(means: Means) -> bool:
    """Whether the detail lasts in much of the area that has any."""
    step = max(max(means.picture.shape) // _CELLS, 1)
    cells = [max(side // step, 1) for side in means.picture.shape[::-1]]
    lasting, passing = (
        cv2.resize(plane**2, cells, interpolation=cv2.INTER_AREA) for plane in (means.lasting, means.passing)
    )
    moving = (lasting < 0.5 * passing) & (passing > 0.1)
    still = (lasting > 0.75 * passing) & (passing > 0.1)
    return bool(still.sum() >= 0.6 * moving.sum())


def _rules(edges: np.ndarray, unit: int) -> np.ndarray:
    """Long, thin, level or upright lines: the edges of black bars, or the horizon in a pan."""
    height, width = edges.shape
    shapes = [(1, max(width // 3, 24) | 1), (max(height // 2, 24) | 1, 1)]
    lines = [cv2.morphologyEx(edges.view(np.uint8), cv2.MORPH_OPEN, np.ones(one, np.uint8)) for one in shapes]
    block = np.ones((6 * unit + 1, 6 * unit + 1), np.uint8)
    text = cv2.morphologyEx(edges.view(np.uint8), cv2.MORPH_OPEN, block).view(bool)
    return np.logical_or(*lines) & ~grow(text, 6 * unit)


def _stands_out(
    means: Means, part: np.ndarray, sure: np.ndarray, ring: np.ndarray, sensitivity: float
) -> bool:
    """An overlay ends at once. A still part of the scene fades out, or is a line along the motion."""
    lasting, passing = (float(np.mean(plane[ring] ** 2)) for plane in (means.lasting, means.passing))
    if lasting > 0.3 * sensitivity * passing + 0.5:
        return False
    if np.mean(means.lasting[part & sure] ** 2) * sensitivity**2 < 40 * lasting:
        return False
    if part.sum() > 100 and sure[part].mean() * sensitivity < 0.12:  # The still centre of a zoom.
        return False
    slopes = np.stack([cv2.Sobel(means.picture, -1, *axis)[part] for axis in ((1, 0), (0, 1))])
    least, most = np.linalg.eigvalsh(slopes @ slopes.T)
    return bool(least > 0.08 * most)


def _with_interior(means: Means, part: np.ndarray, ring: np.ndarray, unit: int) -> np.ndarray:
    """Add the flat inside, where the scene shows less than it does around."""
    usual = float(np.median(means.spread[ring]))
    part = part | (grow(part, 2 * unit) & (means.spread < 0.15 * usual))
    count, holes = labelled(~part, connectivity=4)
    areas = np.maximum(np.bincount(holes.ravel(), minlength=count), 1)
    spreads = np.bincount(holes.ravel(), means.spread.ravel(), count) / areas
    covered = (spreads < 0.8 * usual + 0.5) | (areas < 12 * unit**2)
    covered[areas > 0.5 * part.size] = False
    # What touches the border is outside, unless nothing at all shows through it.
    rim = np.concatenate([holes[0], holes[-1], holes[:, 0], holes[:, -1]])
    covered[rim] &= spreads[rim] < 0.1 * usual
    return part | covered[holes]
