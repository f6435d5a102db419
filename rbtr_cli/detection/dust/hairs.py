"""The rest of a hair that is marked in part. Half a hair looks worse than a whole one."""

import numpy as np

from rbtr_cli.imaging.boxes import around
from rbtr_cli.imaging.morphology import dilate, grow, square_corners
from rbtr_cli.imaging.pieces import labelled
from rbtr_cli.imaging.scraps import Scraps

_SHORTEST, _REACH, _THICKEST = 6, 48, 5  # Pixels.
_LEAST_CONTRAST = 50
_FAINTEST, _CALM = 0.3, 0.15  # Of its contrast: for the hair itself, and for the ground beside it.


def with_whole_hairs(grey: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The mask, and all of each thin thing that it touches and that lies alone on plain ground."""
    marks, result = Scraps.of(found), found.copy()
    for number in np.flatnonzero(marks.table[:, 2:4].max(axis=1) >= _SHORTEST).tolist():
        box = around(marks.table[number], _REACH)
        gaps = grey[box] - np.float32(np.median(grey[box][::4, ::4]))
        own = gaps[mark := marks.piece_in(box, number)]
        if abs(contrast := own[np.abs(own).argmax()]) < _LEAST_CONTRAST:
            continue
        count, pieces = labelled(gaps / contrast > _FAINTEST)
        is_touched = np.bincount(pieces[mark], minlength=count) > 0
        is_touched[0] = False
        body = is_touched[pieces]
        if not (body > mark).any() or body[[0, -1]].any() or body[:, [0, -1]].any():
            continue
        rim = np.abs(gaps[grow(body, 4) & ~grow(body, 2)])
        if np.mean(rim < _CALM * abs(contrast)) > 0.9 and not square_corners(body, _THICKEST + 1).any():
            result[box] |= dilate(body, 1)
    return result
