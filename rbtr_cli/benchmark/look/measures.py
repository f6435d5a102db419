"""The figures of a fill's look. Clips are 8-bit RGB (T, H, W, 3), and `scored` is a mask (T, H, W)."""

from statistics import fmean

import cv2
import numpy as np

from rbtr_cli.benchmark.look.features import feature_distance
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.resampling import grid
from rbtr_cli.motion.warping import warp
from rbtr_cli.reports.metrics import psnr
from rbtr_cli.reports.rows import Row

_FRAME_STEP, _PAIR_STEP = 8, 3


def score_look(truth: np.ndarray, result: np.ndarray, scored: np.ndarray, *, with_distance: bool) -> Row:
    """The truth stands in for the result wherever that is not scored. A ratio to nothing is None."""
    result = np.where(scored[..., None], result, truth)
    frames = [number for number in range(0, len(truth), _FRAME_STEP) if scored[number].any()]
    if not frames:
        raise RbtrError("its subject covers the whole hole in the frames that are scored; move the hole")
    row: Row = {
        "hole_psnr": psnr(truth[scored], result[scored], 255),
        "detail": _ratio(*(_summed_gradient(clip[frames], scored[frames]) for clip in (result, truth))),
    }
    if len(truth) > 1:
        row["unrest"] = _ratio(*(_unexplained_change(clip, scored) for clip in (result, truth)))
    if with_distance:
        row["distance"] = fmean(feature_distance(truth[at], result[at], scored[at]) for at in frames)
    return row


def _summed_gradient(clip: np.ndarray, scored: np.ndarray) -> float:
    down, across = np.gradient(clip.mean(axis=3), axis=(1, 2))
    return float(np.hypot(down[scored], across[scored]).sum())


def _unexplained_change(clip: np.ndarray, scored: np.ndarray) -> float:
    """The summed difference in grey between a frame and the next, laid over it along the clip's own flow."""
    search, total = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM), 0.0
    for number in range(0, len(clip) - 1, _PAIR_STEP):
        first, second = (cv2.cvtColor(clip[number + step], cv2.COLOR_RGB2GRAY) for step in (0, 1))
        places = grid(first.shape) + search.calc(first, second, None)  # type: ignore[call-overload]
        total += float(cv2.absdiff(first, warp(second, places))[scored[number]].sum())
    return total


def _ratio(of_result: float, of_truth: float) -> float | None:
    return of_result / of_truth if of_truth else None
