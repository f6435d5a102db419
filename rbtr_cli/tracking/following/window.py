"""A grid of fixed size around a thing, so that a step costs the same for any thing in any frame."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from rbtr_cli.imaging.resampling import grid

SIDE = 96
CELLS = grid((SIDE, SIDE))
_MARGIN = 0.3  # On each side, of the thing's size.
_LEAST_MARGIN = 12  # Pixels.
_STRAY = 0.002  # The share of a thing that may lie beyond each side of its extent.


class Window(NamedTuple):
    """Pairs are (across, down), in the frame's pixels."""

    centre: np.ndarray
    size: np.ndarray

    @classmethod
    def around(cls, low: np.ndarray, high: np.ndarray, slack: float = 1) -> Self:
        """With a margin around these corners, which `slack` multiplies."""
        extent = high - low
        margin = max(_MARGIN * float(np.sqrt(extent.prod())), _LEAST_MARGIN, 0.15 * float(extent.max()))
        return cls((low + high) / 2, extent + 2 * slack * margin)

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> Self:
        """A frame's own pixels."""
        size = np.array(shape[1::-1], float)
        return cls((size - 1) / 2, size)

    def moved(self, shift: np.ndarray) -> Self:
        return self._replace(centre=self.centre + shift)

    def joined(self, other: "Window") -> Self:
        """The least window that holds both."""
        corners = [one.centre + side * one.size / 2 for one in (self, other) for side in (-1, 1)]
        low, high = np.min(corners, axis=0), np.max(corners, axis=0)
        return type(self)((low + high) / 2, high - low)

    def to_frame(self, shape: tuple[int, ...] = (SIDE, SIDE)) -> np.ndarray:
        """The 3×3 matrix from the cells of a plane of this shape to the frame's pixels."""
        step = self.size / shape[1::-1]
        left, top = self.centre - (self.size - step) / 2
        return np.array([[step[0], 0, left], [0, step[1], top], [0, 0, 1]])

    def to_cells(self, shape: tuple[int, ...] = (SIDE, SIDE)) -> np.ndarray:
        return np.linalg.inv(self.to_frame(shape))

    @property
    def cell_area(self) -> float:
        return float(self.size.prod()) / SIDE**2

    def take(self, plane: np.ndarray, source: "Window", shape: tuple[int, ...] = (SIDE, SIDE)) -> np.ndarray:
        """What a plane that lies in another window holds in this one. Zero beyond it."""
        return resampled(plane, source.to_cells(plane.shape) @ self.to_frame(shape), shape)

    def extent(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The corners, in the frame, of what a plane of weights holds."""
        ends = []
        for axis in range(2):
            running = np.cumsum(weights.sum(axis=axis, dtype=np.float64))
            ends.append(np.searchsorted(running, running[-1] * np.array([_STRAY, 1 - _STRAY])))
        low, high = moved_points(np.transpose(ends) + np.array([[-0.5], [0.5]]), self.to_frame(weights.shape))
        return low, high

    def within(self, shape: tuple[int, ...]) -> np.ndarray:
        """1 in the cells that lie in a frame of this shape."""
        across, down = moved_points(CELLS.diagonal().T, self.to_frame()).T
        return np.outer((down > -1) & (down < shape[0]), (across > -1) & (across < shape[1])).astype("f4")


class Picture:
    """A frame of RGB bytes, with the reductions that windows have asked of it."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels, self._levels = pixels, [pixels]
        self.follows_cut = False  # In the direction in which it is read.

    def level(self, depth: int) -> np.ndarray:
        """The pixels, halved so many times."""
        while len(self._levels) <= depth:
            self._levels.append(cv2.pyrDown(self._levels[-1]))
        return self._levels[depth]

    def cut(self, window: Window, side: int = SIDE, motion: np.ndarray | None = None) -> np.ndarray:
        """The window's pixels. With `motion`, those at the places to which that matrix takes them."""
        depth = max(int(np.log2(np.sqrt(window.size.prod()) / side) + 0.4), 0)
        matrix = window.to_frame((side, side))
        matrix = matrix if motion is None else motion @ matrix
        return resampled(self.level(depth), matrix / 2**depth, (side, side), cv2.BORDER_REPLICATE)


def resampled(
    plane: np.ndarray, matrix: np.ndarray, shape: tuple[int, ...], border: int = cv2.BORDER_CONSTANT
) -> np.ndarray:
    """An array of this height and width, whose entries a matrix takes to their places in the plane."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(plane, matrix[:2], (shape[1], shape[0]), flags=flags, borderMode=border)


def moved_points(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Points (..., 2) under an affine matrix."""
    return cv2.transform(points.reshape(1, -1, 2).astype(np.float32), matrix[:2]).reshape(points.shape)


def translation(shift: np.ndarray) -> np.ndarray:
    return np.array([[1, 0, shift[0]], [0, 1, shift[1]], [0, 0, 1.0]])
