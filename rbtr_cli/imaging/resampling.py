"""Float32 planes (..., height, width) at other scales and places, by OpenCV.

`pyramid` halves and doubles with NumPy alone, so that random loss and specks start without OpenCV.
"""

from collections.abc import Callable

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, shape_of


def downscale(planes: np.ndarray, factor: int) -> np.ndarray:
    """The means of squares of this side. The last row and column fill up those that stick out."""
    return planes if factor == 1 else by_plane(lambda plane: downscale_picture(plane, factor), planes)


def downscale_picture(picture: np.ndarray, factor: int) -> np.ndarray:
    """As `downscale`, for (height, width) or (height, width, up to four channels)."""
    below, beside = (-side % factor for side in picture.shape[:2])
    if below or beside:
        picture = cv2.copyMakeBorder(picture, 0, below, 0, beside, cv2.BORDER_REPLICATE)
    size = picture.shape[1] // factor, picture.shape[0] // factor
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def upscale(planes: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    """Back from `downscale`, smoothly, to planes of this height and width."""
    if factor == 1:
        return planes
    return by_plane(
        lambda plane: cv2.resize(plane, None, fx=factor, fy=factor)[: shape[-2], : shape[-1]], planes
    )


def spread_over(cells: np.ndarray, own: Box, box: Box, side: int) -> np.ndarray:
    """Values (rows, columns, up to four channels) for the cells of one box, at each pixel of another."""
    down, across = (
        (span.start - first.start + 0.5) / side - 0.5 for span, first in zip(box, own, strict=True)
    )
    to_cells, flags = (
        np.array([[1 / side, 0, across], [0, 1 / side, down]]),
        cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
    )
    return cv2.warpAffine(cells, to_cells, shape_of(box)[::-1], None, flags, cv2.BORDER_REPLICATE)


def blur(planes: np.ndarray, sigma: float) -> np.ndarray:
    side = 2 * int(2.5 * sigma + 0.5) + 1
    return by_plane(lambda plane: cv2.GaussianBlur(plane, (side, side), sigma), planes)


def slopes(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The central differences across and down."""
    return (
        by_plane(lambda plane: cv2.Sobel(plane, -1, 1, 0, ksize=1, scale=0.5), planes),
        by_plane(lambda plane: cv2.Sobel(plane, -1, 0, 1, ksize=1, scale=0.5), planes),
    )


def remap(planes: np.ndarray, places: np.ndarray, interpolation: int = cv2.INTER_LINEAR) -> np.ndarray:
    """The values at places (height, width, 2), across and down. The planes' edges go on for ever."""
    places = np.ascontiguousarray(places, np.float32)
    return by_plane(
        lambda plane: cv2.remap(plane, places, None, interpolation, None, cv2.BORDER_REPLICATE), planes
    )


def grid(shape: tuple[int, ...], left: float = 0, top: float = 0) -> np.ndarray:
    """Each pixel's own place: (height, width, 2)."""
    places = np.empty((*shape[:2], 2), np.float32)
    places[..., 0], places[..., 1] = left + np.arange(shape[1]), top + np.arange(shape[0])[:, None]
    return places


def by_plane(function: Callable[[np.ndarray], np.ndarray], planes: np.ndarray) -> np.ndarray:
    return function(planes) if planes.ndim == 2 else np.array([function(plane) for plane in planes])
