"""A layer at every power of two, so that neither a tile nor a change costs more on a larger picture."""

import copy
from typing import Self

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, box_at, whole
from rbtr_cli.imaging.resampling import downscale_picture

TILE = 512


def level_count(shape: tuple[int, ...]) -> int:
    """The last level fits in one tile."""
    return ((max(shape[:2]) - 1) // TILE).bit_length() + 1


class Pyramid:
    """Of 8-bit RGBA, or of a mask of 0 and 255, in which no speck is lost on the way up."""

    def __init__(self, base: np.ndarray) -> None:
        height, width, *channels = base.shape
        self.base = base
        self._smaller = [
            np.zeros((-(-height >> level), -(-width >> level), *channels), np.uint8)
            for level in range(1, level_count(base.shape))
        ]
        self.refresh(whole(base.shape))

    def copy(self) -> Self:
        return copy.deepcopy(self)

    def refresh(self, box: Box) -> None:
        """Carry a change of `base` upwards."""
        below = self.base
        for level in self._smaller:
            rows, columns = (slice(span.start // 2, -(-span.stop // 2)) for span in box)
            box = rows, columns
            half = downscale_picture(
                below[2 * rows.start : 2 * rows.stop, 2 * columns.start : 2 * columns.stop], 2
            )
            level[box] = half if half.ndim == 3 else cv2.threshold(half, 0, 255, cv2.THRESH_BINARY)[1]
            below = level

    def tile(self, level: int, column: int, row: int) -> np.ndarray:
        """A copy. It is empty if there is no such tile."""
        levels = [self.base, *self._smaller]
        box = box_at(column * TILE, row * TILE, TILE, TILE)
        return levels[level][box].copy() if level < len(levels) else np.empty(0, np.uint8)
