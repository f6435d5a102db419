"""The halo of a crease: lifted emulsion, a shadow, and the colour that JPEG smears.

A fill starts from the rim of its hole, so a halo that stays tints the whole of it.
"""

import cv2
import numpy as np

from rbtr_cli.imaging.morphology import dilate
from rbtr_cli.imaging.pieces import measured

_REACH = 4  # Pixels.
_LEAST_AREA = 12  # Of the part of a mark that is three pixels wide.
_TILE, _MARGIN = 128, 24
_AROUND = (19, 19)
_STANDS_OUT = 3.0  # Times the ground's own deviation.
_VISIBLE = 6, 2.5  # In levels: of any difference, and of one in tint alone.


def with_halos(colours: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The mask, and what adjoins its broad marks and differs from the ground around them."""
    broad = cv2.morphologyEx(found.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    rows, columns = np.divmod(np.flatnonzero(broad), found.shape[1])
    result = found.copy()
    for top, left in _TILE * np.unique(np.c_[rows, columns] // _TILE, axis=0):
        part = tuple(slice(max(start - _MARGIN, 0), start + _TILE + _MARGIN) for start in (top, left))
        labels, boxes = measured(broad[part])
        large = (boxes[:, 4] >= _LEAST_AREA)[labels] & (labels > 0)
        if large.any():
            result[part] |= _halo(colours[part].astype(np.float32), found[part], large)
    return result


def _halo(colours: np.ndarray, found: np.ndarray, broad: np.ndarray) -> np.ndarray:
    near = dilate(broad, _REACH, square=True)
    clear = (~(near | found)).astype(np.float32)
    share = cv2.blur(clear, _AROUND) + 1e-4
    ground = cv2.blur(colours * clear[..., None], _AROUND) / share[..., None]
    gaps, unlike = colours - ground, np.zeros_like(near)
    for part, visible in zip((gaps, gaps - gaps.mean(axis=2, keepdims=True)), _VISIBLE, strict=True):
        errors = np.square(part).mean(axis=2)
        usual = cv2.blur(errors * clear, _AROUND) / share
        unlike |= near & (share > 0.05) & (errors > _STANDS_OUT**2 * usual + visible**2)
    halo = broad
    for _ in range(_REACH):
        halo = halo | (dilate(halo, 1, square=True) & (unlike | found))
    return halo
