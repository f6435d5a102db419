"""Specks, hairs, scratches and creases in one picture.

The scorer sees only a mark's surroundings. Which marks to believe also depends on the whole picture.
"""

from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.levels import levels, score
from rbtr_cli.parallel import parallel_map

# All in log odds.
_EXTENT = -1.5  # A mark reaches as far as its score stays above this.
_CLEAN, _DIRTY = 4.5, 0.5  # What a mark needs in a picture with no other damage, and in one with much.
_PLAIN = 3.0  # A mark above this shows that the picture is dirty.
_DOUBT = 1.2  # Taken off for each doubling of the relief around a mark.
_EDGE = 0.5

_CALM = 9  # Relief, in grey levels, up to which the ground is plain.


class _Marks(NamedTuple):
    """The connected patches of one polarity at one level."""

    shape: tuple[int, ...]
    pixels: np.ndarray  # Flat indices.
    owners: np.ndarray  # The mark that each of those belongs to.
    odds: np.ndarray  # Of each mark.


def find_dust(picture: np.ndarray, *, sensitivity: float = 1.0) -> np.ndarray:
    """A mask (H, W), ready to be filled, of the light and dark damage in a picture (H, W, C)."""
    by_level = [
        parallel_map(partial(_marks, doubt=_doubt(colours)), score(colours)) for colours in levels(picture)
    ]
    found = np.zeros(picture.shape[:2], bool)
    for polarity in zip(*by_level, strict=True):
        bar = _bar(polarity) - 2 * np.log(sensitivity)
        for marks in polarity:
            found |= _drawn(marks, marks.odds > bar, found.shape)
    return found


def _doubt(colours: np.ndarray) -> np.ndarray:
    """For each block of 4×4 pixels: a busy scene holds more that looks like dust, and is harder to fill."""
    half = cv2.blur(cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY), (2, 2))[::2, ::2]
    relief = cv2.morphologyEx(half, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    usual = cv2.medianBlur(relief[::2, ::2], 13)
    return _DOUBT * np.log2(np.maximum(usual, np.float32(_CALM)) / _CALM)


def _marks(scores: np.ndarray, doubt: np.ndarray) -> _Marks:
    inside = scores > _EXTENT
    pixels = np.flatnonzero(inside)
    rows, columns = np.divmod(pixels, scores.shape[1])
    odds, doubts = scores.ravel()[pixels], doubt[rows // 4, columns // 4]
    firm = odds - _EDGE * doubts > _EXTENT
    inside.ravel()[pixels[~firm]] = False
    count, labels = cv2.connectedComponents(inside.view(np.uint8))
    owners, peaks = labels.ravel()[pixels[firm]] - 1, np.full(count - 1, -np.inf, np.float32)
    np.maximum.at(peaks, owners, (odds - doubts)[firm])
    return _Marks(scores.shape, pixels[firm], owners, peaks)


def _bar(polarity: tuple[_Marks, ...]) -> float:
    """The odds that a mark needs. Dust comes in numbers, and on one scan is mostly of one polarity."""
    return float(np.interp(max(map(_evidence, polarity)), [1, 6], [_CLEAN, _DIRTY]))


def _evidence(marks: _Marks) -> float:
    """The plain marks, less those that chance gives among so many doubtful ones, in so large a picture."""
    surplus = np.sum(marks.odds > _PLAIN) - 0.05 * np.sum(marks.odds > 0)
    return surplus / max(1, np.prod(marks.shape) / 1e6) ** 0.5


def _drawn(marks: _Marks, chosen: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    plane = np.zeros(marks.shape, np.uint8)
    plane.ravel()[marks.pixels[chosen[marks.owners]]] = 255
    return cv2.resize(plane, shape[::-1]) > 127
