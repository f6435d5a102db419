"""Opaque specks: flat, near black or white, and cut off from the scene on every side."""

import numpy as np

from rbtr_cli.imaging.boxes import around
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.imaging.pieces import labelled

_LEAST_AREA, _WIDEST = 10, 22
# In grey levels, with the speck as the light part.
_OPAQUE, _CLEAR = 185, 45
_DARKEST_GROUND = 60  # On a darker one it may be a catchlight, or in the negative a full stop.


def are_blots(grey: np.ndarray, boxes: np.ndarray, brightest: np.ndarray) -> np.ndarray:
    """For marks with these boxes (left, top, width, height, area) and peak tones: which are light blots."""
    blots = (brightest > _OPAQUE) & (boxes[:, 4] >= _LEAST_AREA) & (boxes[:, 2:4].max(axis=1) <= _WIDEST)
    for mark in np.flatnonzero(blots):
        blots[mark] = _is_blot(grey[around(boxes[mark], 5)], int(brightest[mark]))
    return blots


def _is_blot(patch: np.ndarray, peak: int) -> bool:
    ground = float(np.median(patch))
    if not _DARKEST_GROUND < ground < peak - _CLEAR:
        return False
    labels = labelled(patch > (peak + ground) / 2)[1]
    middle = labels[patch.shape[0] // 2, patch.shape[1] // 2]
    body = labels == middle
    if not middle or not _LEAST_AREA <= body.sum() == body[1:-1, 1:-1].sum():
        return False
    rim, tone = patch[grow(body, 3) & ~grow(body, 1)], np.median(patch[body])
    flat = tone > peak - 0.15 * (peak - ground)
    return bool(flat and rim.size and tone - np.percentile(rim, 90) > _CLEAR)
