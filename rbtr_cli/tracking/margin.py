"""From a sighting to a mask that is fit for a removal: it takes in what is doubtful, soft or blurred."""

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import box_at, inside, overlap, whole
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import Window

_LEAST_CHANCE = 0.04  # A missed pixel is carried into the fill, and one too many costs little.
_MARGIN = 0.035  # Of the root of the thing's area.
_LEAST_MARGIN = 2.5  # Pixels.
_DETAIL = 256  # The margin is drawn on a grid of at most this side.


def add_to_mask(mask: np.ndarray, seen: Sighting) -> None:
    if not (count := np.count_nonzero(seen.chances > _LEAST_CHANCE)):
        return
    margin = _margin(count * seen.window.cell_area)
    low, high = seen.window.centre + np.outer([-1, 1], seen.window.size / 2 + margin)
    step = int((high - low).max() / _DETAIL) + 1
    corner, cells = np.floor(low).astype(int), np.ceil((high - low) / step).astype(int) + 1
    size = cells * step
    chances = Window(corner + (size - 1) / 2, size).take(seen.chances, seen.window, tuple(cells[::-1]))
    distances = cv2.distanceTransform((chances <= _LEAST_CHANCE).view(np.uint8), cv2.DIST_L2, 5)
    drawn = box_at(*corner, *size)
    if box := overlap(drawn, whole(mask.shape)):
        mask[box] |= cv2.resize(distances, tuple(size))[inside(box, drawn)] <= margin / step


def without_margin(mask: np.ndarray) -> np.ndarray:
    """About the thing itself, from its mask. As a seed, the mask would grow with each correction."""
    depths = cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, 5)
    return depths > _margin(np.count_nonzero(depths > _margin(np.count_nonzero(mask))))


def _margin(area: float | np.integer) -> float:
    return _LEAST_MARGIN + _MARGIN * float(area) ** 0.5
