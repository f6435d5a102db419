"""Tuning for the eye: finer steps for broad shapes and for calm or dark places, coarser ones for the rest."""

import numpy as np

from rbtr_cli.codec.container import Header
from rbtr_cli.codec.reconstruction.emphasis import COARSEST, PATCH, WEIGHTS, Emphasis
from rbtr_cli.codec.syntax.emphasis import pack_emphasis

# All were fitted on crops of photographs, to SSIMULACRA 2 and a little squared error, which that measure
# alone would let grow in fine detail. None is part of the file format.
CURVES = np.array([(24, 24, 30, 45, 65, 88, 112), (36, 42, 49, 82, 149, 197, 250)], np.uint8)
_REDUCTION, _SURROUND = 4, 1.3  # Contrast is taken in a reduced picture, under a Gaussian of this σ.
_CALM_VARIANCE, _DARKNESS_GAIN, _CALM_BLACK_WEIGHT = 0.0015, 0.8, 84
_BRIGHTNESS = np.array([0.265, 0.657, 0.078], np.float32)
_MAP_SHARE = 0.015  # Of a group's bytes.
_GRADE_BORDERS = np.sqrt(WEIGHTS[:-1] * WEIGHTS[1:])


def patch_weights(pixels: np.ndarray) -> np.ndarray:
    """How much an error in luma shows in each patch of a group (frames, height, width, colours)."""
    import cv2  # Late, since the default tuning does without it.

    # 16-bit files often hold only 10 or 12 bits.
    white = (1 << max(int(pixels.max()).bit_length(), 8)) - 1
    padding = [(0, -side % PATCH) for side in pixels.shape[1:3]] + [(0, 0)]

    def reduced(picture: np.ndarray, factor: int) -> np.ndarray:
        return cv2.resize(picture, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)

    def weigh(frame: np.ndarray) -> np.ndarray:
        small = np.atleast_3d(reduced(np.pad(frame, padding, "edge"), _REDUCTION))
        light = _brightness(small / np.float32(white))
        mean, square = (cv2.GaussianBlur(plane, (0, 0), _SURROUND) for plane in (light, light**2))
        # Contrast hides errors. The calmest part of a patch counts most, since ringing shows there.
        exposure = reduced(1 / (1 + (square - mean**2) / _CALM_VARIANCE), PATCH // _REDUCTION)
        return np.sqrt(exposure) * np.exp(-_DARKNESS_GAIN * reduced(mean, PATCH // _REDUCTION))

    return _CALM_BLACK_WEIGHT * np.mean([weigh(frame) for frame in pixels], axis=0)


def visual_emphasis(header: Header, weights: np.ndarray, expected_bytes: float) -> Emphasis:
    """With the finest map of the weights that a group of this size can afford."""
    least = len(pack_emphasis(Emphasis.even(header)))
    for coarseness in range(COARSEST + 1):
        emphasis = Emphasis(header, CURVES, coarseness, _GRADE_BORDERS.searchsorted(weights).astype(np.uint8))
        if weights.size == 1 or len(pack_emphasis(emphasis)) - least <= _MAP_SHARE * expected_bytes:
            break
        weights = np.pad(weights, [(0, side % 2) for side in weights.shape], "edge")
        weights = weights.reshape(len(weights) // 2, 2, -1, 2).mean(axis=(1, 3))
    return emphasis


def _brightness(picture: np.ndarray) -> np.ndarray:
    if picture.shape[2] == 1:
        return picture[..., 0]
    grey = picture[..., :3] @ _BRIGHTNESS
    return grey if picture.shape[2] == 3 else (1 - grey) * (1 - picture[..., 3])
