"""Move the finds from before and after a frame to meet each other.

An error in the motion leads the two astray in opposite directions, each as far as it has come. The truth
thus lies between them, where their mean would show both as ghosts.
"""

import cv2
import numpy as np

from rbtr_cli.imaging.resampling import blur, downscale, grid, remap, upscale
from rbtr_cli.inpainting.holes.fetching.search import LOST, Finds
from rbtr_cli.motion.masked.flow import estimate_flow
from rbtr_cli.motion.masked.matching import CELL, pyramid

_FARTHEST = 40  # Finds with more drift are not compared.
_LEAST_SHARE = 0.15  # Of what is found, both ways.
_ROUNDS = 3
_MISFIT = 3.0  # An error of so many times the squared slopes halves the move.


def met(first: Finds, second: Finds, shrink: int) -> tuple[Finds, Finds]:
    both = (first.drift < _FARTHEST) & (second.drift < _FARTHEST)
    if np.count_nonzero(both) < _LEAST_SHARE * both.size or min(both.shape) < 6 * CELL * shrink:
        return first, second
    pair = [
        pyramid(*downscale(np.array([one.values[:3].mean(axis=0) * seen, seen], np.float32), shrink))
        for one in (first, second)
        for seen in [one.drift < _FARTHEST]
    ]
    motion = estimate_flow(pair[0], pair[1], _ROUNDS)
    slope, error = (blur(one, 1.5) for one in motion.slope_and_error())
    sure = blur(motion.mass / CELL**2, 1) / (1 + (error / (_MISFIT * slope + 4)) ** 2)
    gap = upscale(blur(np.moveaxis(motion.flow, -1, 0) * sure * shrink, 0.7), CELL * shrink, both.shape)
    drifts = [blur(np.minimum(one.drift, _FARTHEST), shrink) + np.float32(1e-3) for one in (first, second)]
    way, places = drifts[0] / (drifts[0] + drifts[1]), grid(both.shape)
    return (
        _moved(first, places - np.moveaxis(way * gap, 0, -1)),
        _moved(second, places + np.moveaxis((1 - way) * gap, 0, -1)),
    )


def _moved(finds: Finds, places: np.ndarray) -> Finds:
    """Pixels that would come from beyond what was found stay as they are."""
    whole = (
        remap(cv2.erode((finds.drift < LOST).astype(np.float32), np.ones((3, 3), np.uint8)), places) > 0.99
    )
    return finds._replace(values=np.where(whole, remap(finds.values, places, cv2.INTER_CUBIC), finds.values))
