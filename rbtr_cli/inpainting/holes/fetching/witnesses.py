"""What a mask missed of a thing lies just outside it, where a hidden pixel first comes into view.

So each find is checked against a witness: the first sighting that is well clear of all masks. The find is
nearer in time, and stays unless it has something that the witness lacks. With no witness, it serves.
"""

import cv2
import numpy as np

from rbtr_cli.imaging.resampling import blur, downscale, slopes, upscale

_SAME = 20.0  # Levels by which two sightings may differ in any case.
_PER_SLOPE = 2.0  # And by so many times the squared slope, since they may lie a little apart.
_STRANGER = 5.0  # A find gives way only if it stands out so many times more than the witness does.
_AROUND = 8  # From the colours within so many pixels of the motion's scale.
_BORROWED = 1.0  # The drift that is added where the witness is from the other way in time.


def overrule(
    values: np.ndarray, drift: np.ndarray, seen: np.ndarray, witnesses: tuple[np.ndarray, ...], shrink: int
) -> None:
    """Change the finds' values and drift in place. The witnesses are those of this way and of the other."""
    is_own = witnesses[0][-1] > 0
    witness = np.where(is_own, *witnesses)
    attested = seen & (witness[-1] > 0)
    gap = (witness[:-1] - values) * attested
    error = _energy(small_gap := downscale(gap, shrink), 1)
    if error.max() < _SAME**2:
        return
    mass, clear = downscale(attested.astype(np.float32), shrink), downscale(witness[:-1] * attested, shrink)
    usual = blur(downscale(clear, 4), _AROUND / 4) / (blur(downscale(mass, 4), _AROUND / 4) + 1e-6)
    clear = clear - mass * upscale(usual, 4, mass.shape)
    allowed = _SAME**2 + _PER_SLOPE * sum(_energy(slope, 1.5) for slope in slopes(clear))
    strangeness = _energy(clear - small_gap, 1) / (_STRANGER * _energy(clear, 2) + _SAME**2)
    share = cv2.dilate(np.clip(np.minimum(error / allowed, strangeness) - 1, 0, 1), np.ones((5, 5), np.uint8))
    share = upscale(share, shrink, drift.shape) * attested
    values += share * gap
    drift += share * ~is_own * (np.maximum(witness[-1] - drift, 0) + _BORROWED)


def _energy(planes: np.ndarray, sigma: float) -> np.ndarray:
    return blur(np.square(planes).mean(axis=0), sigma)
