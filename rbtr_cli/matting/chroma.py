"""Coding keeps colour at half the size, so that a coloured outline is a ramp some pixels wide.

Steps read across a ramp are too small. So each pixel on one takes the colour of its nearer end.
"""

import numpy as np

from rbtr_cli.matting.steps import luma, opponents

_REACHES = [(0, 2), (2, 0), (2, 2), (2, -2)]
_LUMA_SAY = 0.4  # In the choice of the nearer end.


def ramp_ends(picture: np.ndarray) -> np.ndarray:
    """For each pixel of a picture (H, W, C), the flat index of the one whose colour it takes."""
    height, width, channels = picture.shape
    chosen, steepest = np.arange(height * width), np.zeros(height * width, np.float32)
    if channels != 3:
        return chosen
    planes = (picture @ opponents(3) * np.array([_LUMA_SAY, 1, 1], np.float32)).reshape(-1, 3)
    numbers = np.pad(chosen.reshape(height, width), 2, "edge")
    for down, across in _REACHES:
        ends = [numbers[2 + way * down :, 2 + way * across :][:height, :width].ravel() for way in (1, -1)]
        ahead, behind = (planes.take(end, axis=0) - planes for end in ends)
        slope = np.square(ahead - behind)[:, 1:].sum(axis=1) / np.hypot(down, across) ** 0.5
        is_ramp = (slope > steepest) & ((ahead * behind)[:, 1:].sum(axis=1) < 0)
        nearer = np.where(np.square(ahead).sum(axis=1) < np.square(behind).sum(axis=1), *ends)
        chosen, steepest = np.where(is_ramp, nearer, chosen), np.where(is_ramp, slope, steepest)
    return chosen


def crisp(pictures: np.ndarray, ends: np.ndarray, places: np.ndarray | None = None) -> np.ndarray:
    """Pictures (..., H, W, C), or the flat `places` of each, in the colours of `ends` and their own luma."""
    pixels = pictures.reshape(*pictures.shape[:-3], -1, pictures.shape[-1])
    if places is None:
        return crisp(pictures, ends, np.arange(len(ends)).reshape(pictures.shape[-3:-1]))
    own, taken = pixels.take(places, axis=-2), pixels.take(ends[places], axis=-2)
    return taken + luma(own - taken)[..., None]
