"""Morphology of boolean arrays: on their last two axes, unless a function says otherwise."""

from functools import reduce

import numpy as np


def dilate(mask: np.ndarray, steps: int, *, square: bool = False) -> np.ndarray:
    """Grow by `steps` pixels: to the four nearest neighbours in each step, or to all eight."""
    if square:
        return _spread(_spread(mask, steps).swapaxes(-1, -2), steps).swapaxes(-1, -2)
    for _ in range(steps):
        grown = mask.copy()
        grown[..., 1:, :] |= mask[..., :-1, :]
        grown[..., :-1, :] |= mask[..., 1:, :]
        grown[..., 1:] |= mask[..., :-1]
        grown[..., :-1] |= mask[..., 1:]
        mask = grown
    return mask


def grow(mask: np.ndarray, distance: int) -> np.ndarray:
    """A new mask (height, width, ...), wider by `distance` pixels on all sides, diagonals included."""
    if not distance:
        return mask.copy()
    return dilate(mask.T, distance, square=True).T


def _spread(mask: np.ndarray, steps: int) -> np.ndarray:
    """Grow along the last axis, doubling the reach in each pass."""
    reached = 0
    while reached < steps:
        step, grown = min(reached + 1, steps - reached), mask.copy(order="K")
        grown[..., step:] |= mask[..., :-step]
        grown[..., :-step] |= mask[..., step:]
        mask, reached = grown, reached + step
    return mask


def erode(mask: np.ndarray, steps: int, *, square: bool = False) -> np.ndarray:
    """Shrink by `steps` pixels, though not from the picture's border."""
    return ~dilate(~mask, steps, square=square)


def without_holes(mask: np.ndarray) -> np.ndarray:
    """A mask (height, width) with all that it encloses."""
    from rbtr_cli.imaging.pieces import labelled  # Filling a picture does without OpenCV.

    _, pieces = labelled(np.pad(~mask, 1, constant_values=True), connectivity=4)
    return pieces[1:-1, 1:-1] != pieces[0, 0]


def square_corners(mask: np.ndarray, side: int) -> np.ndarray:
    """Whether each square of this side that fits in a plane is wholly set, by its top left corner."""
    reached = 1
    while reached < side and mask.any():
        step = min(reached, side - reached)
        mask = mask[step:] & mask[:-step]
        mask, reached = mask[:, step:] & mask[:, :-step], reached + step
    return mask


def box_counts(mask: np.ndarray, size: int) -> np.ndarray:
    """How many entries are set in each square of this side that fits, by its top left corner."""
    height, width = mask.shape[-2] - size + 1, mask.shape[-1] - size + 1
    rows = np.zeros((*mask.shape[:-2], height, mask.shape[-1]), np.uint8)
    for shift in range(size):
        rows += mask[..., shift : shift + height, :]
    counts = np.zeros((*mask.shape[:-2], height, width), np.uint16)
    for shift in range(size):
        counts += rows[..., shift : shift + width]
    return counts


def in_any(mask: np.ndarray, axis: int = 0) -> np.ndarray:
    """Where some entry along an axis, by default the channels, is set."""
    return np.asarray(mask.any(axis=axis))


def in_all(mask: np.ndarray, axis: int = 0) -> np.ndarray:
    """Where every entry along an axis, by default the channels, is set."""
    return np.asarray(mask.all(axis=axis))


def differs_by_channel(missing: np.ndarray) -> bool:
    """Whether some pixel of (channels, ...) is known only in part."""
    return bool((missing[:-1] != missing[1:]).any())


def strongest(values: np.ndarray) -> np.ndarray:
    """The largest of the channels. `max` over a short last axis is many times slower."""
    return reduce(np.maximum, np.moveaxis(values, -1, 0))
