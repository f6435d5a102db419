"""Bring frames of any type to the one scale on which thresholds are stated."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from rbtr_cli.imaging.tones import sample, unit_range


def eight_bits(frames: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Frames (H, W, C) as bytes. White is that of the brightest frame so far, so that they do not flicker."""
    peak = 0.0
    for frame in frames:
        if frame.dtype == np.uint8:
            yield np.ascontiguousarray(frame)
            continue
        levels = unit_range(frame)
        shown = (sample(levels) > 0) & (sample(levels) < 1) & (sample(frame) > 0)
        white = float(np.median(sample(frame)[shown] / sample(levels)[shown])) if shown.any() else peak
        peak = max(peak, white)
        levels *= 255 * (white / peak if peak else 1)
        yield np.rint(levels, out=levels).astype(np.uint8)


def colours(frame: np.ndarray) -> np.ndarray:
    """The three channels that make the picture, or else the first alone."""
    return frame[..., : 3 if frame.shape[2] >= 3 else 1]


def brightness(frame: np.ndarray) -> np.ndarray:
    """The mean (H, W) of one or three channels."""
    return frame[..., 0] if frame.shape[2] == 1 else cv2.transform(frame, np.full((1, 3), 1 / 3))
