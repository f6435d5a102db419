"""The background around a thing, as it was last seen. What differs from it has come in front of it."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from rbtr_cli.tracking.following.window import SIDE, resampled

_FADING = 0.98


class Plate(NamedTuple):
    """Planes of one window. `known` is from 0 to 1, and `unrest` is how much a cell has differed of late."""

    pixels: np.ndarray
    known: np.ndarray
    unrest: np.ndarray

    @classmethod
    def of(cls, pixels: np.ndarray, thing: np.ndarray, within: np.ndarray) -> Self:
        return cls(pixels.astype(np.float32), clear_of(thing) * within, np.zeros_like(within))

    def moved(self, matrix: np.ndarray) -> Self:
        """In the cells that the matrix takes to these."""
        return type(self)(*(resampled(plane, matrix, (SIDE, SIDE)) for plane in self))

    def renewed(self, pixels: np.ndarray, differences: np.ndarray, clear: np.ndarray) -> Self:
        """A sudden change is taken in slowly, since it may be a limb that the tracker has missed."""
        is_sudden = differences > 2 * self.unrest + 0.3
        share = clear * (1 - np.where(is_sudden, np.float32(0.9), np.float32(0.6)) * self.known)
        return type(self)(
            cv2.blendLinear(pixels.astype(np.float32), self.pixels, share + 1e-3, (1 - share) * self.known),
            np.maximum(clear, _FADING * self.known),
            self.unrest + 0.15 * clear * self.known * (differences - self.unrest),
        )


def clear_of(thing: np.ndarray) -> np.ndarray:
    return np.maximum(1 - 3 * cv2.dilate(thing, np.ones((3, 3))), 0)
