"""Small steps on masks and planes that several detectors take."""

from collections.abc import Iterable
from functools import reduce

import cv2
import numpy as np


def grown(mask: np.ndarray, by: int) -> np.ndarray:
    """A mask (H, W), wider by so many pixels on all sides."""
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * by + 1, 2 * by + 1), np.uint8)).view(bool)


def strongest(values: np.ndarray) -> np.ndarray:
    """The largest of the channels. `max` over a short last axis is many times slower."""
    return reduce(np.maximum, np.moveaxis(values, -1, 0))


def around(box: Iterable[int], margin: int) -> tuple[slice, slice]:
    """The rows and columns of a box (left, top, width, height, ...) with a margin."""
    left, top, width, height, *_ = map(int, box)
    return np.s_[max(top - margin, 0) : top + height + margin, max(left - margin, 0) : left + width + margin]
