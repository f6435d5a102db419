"""The peers of `--detect`: filters that need no mask."""

from collections.abc import Callable
from functools import partial

import cv2
import numpy as np

from rbtr_cli.benchmark.peers import ffmpeg_filtered


def median(picture: np.ndarray, side: int) -> np.ndarray:
    return cv2.medianBlur(picture, side)


def tmedian(clip: np.ndarray, radius: int) -> np.ndarray:
    """ffmpeg's median over time. It needs `radius` frames on each side, so the ends are mirrored."""
    padded = np.pad(clip, [(radius, radius), (0, 0), (0, 0), (0, 0)], "reflect")
    return ffmpeg_filtered(padded, clip.shape[1:3], "rgb24", f"format=gbrp,tmedian=radius={radius}")


Filter = Callable[[np.ndarray], np.ndarray]

MEDIANS: dict[str, Filter] = {f"median {side}×{side}": partial(median, side=side) for side in (3, 5, 7, 9)}
TMEDIANS: dict[str, Filter] = {f"tmedian of {2 * one + 1}": partial(tmedian, radius=one) for one in (1, 2)}
UNTOUCHED = "untouched"
FILTERS: dict[str, Filter] = {UNTOUCHED: np.copy, **MEDIANS, **TMEDIANS}
