"""Specks, hairs, scratches and creases in one picture.

The scorer sees only a mark's surroundings. Which marks to believe also depends on the whole picture.
"""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.blots import are_blots
from rbtr_cli.detection.dust.halos import with_halos
from rbtr_cli.detection.dust.levels import coarser, finest, score
from rbtr_cli.detection.dust.transport import find_lines
from rbtr_cli.imaging.pieces import measured
from rbtr_cli.parallel import parallel_map

# All in log odds.
_EXTENT = -1.7  # A mark reaches as far as its score stays above this.
_CLEAN, _DIRTY = 4.0, 0.0  # What a mark needs in a picture with no other damage, and in one with much.
_PLAIN = 2.0  # A mark above this shows that the picture is dirty.
_DOUBT = 1.2  # Taken off for each doubling of the relief around a mark.
_EDGE = 0.75  # The share of that doubt which also narrows the mark.

_LINE = 4.0  # What a transport scratch needs.
_LONG = 0.75  # Taken off for each doubling of a mark's length: more is at stake, and its peak is luckier.
_BLOT = 3.0  # Added to an opaque speck, which the scorer doubts in a sharp scene.
_STARRY = 2.0  # Taken off a light, round mark on a dark ground.

# In grey levels.
_CALM = 9  # The relief of plain ground.
_NIGHT = 55


class _Marks(NamedTuple):
    """The connected patches of one polarity at one level."""

    shape: tuple[int, ...]
    pixels: np.ndarray  # Flat indices.
    owners: np.ndarray  # The mark that each of those belongs to.
    odds: np.ndarray  # Of each mark.
    starlike: np.ndarray


def find_dust(picture: np.ndarray, *, sensitivity: float = 1.0) -> np.ndarray:
    """A mask (H, W), ready to be filled, of the light and dark damage in a picture (H, W, C)."""
    found = np.zeros(picture.shape[:2], bool)
    colours: np.ndarray | None = finest(picture)
    evidence = np.zeros(2)
    while colours is not None:
        # In a reduced copy, whole things of the scene look like opaque specks.
        scores = score(colours)
        polarities = _light_and_dark(colours, scores, _BLOT if colours.shape[:2] == found.shape else 0)
        # Fine dust makes coarse dust likelier, up to a point.
        evidence = np.clip(evidence, 0, 3) + [_evidence(marks) for marks in polarities]
        bars = np.interp(evidence, [1, 6], [_CLEAN, _DIRTY])
        here = _chosen(polarities, bars - 2 * np.log(sensitivity), colours.shape[:2])
        if colours.shape[:2] == found.shape:
            here = with_halos(colours, here)
        for line in find_lines(cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY), scores):
            here[line.pixels] |= line.odds > _LINE - 2 * np.log(sensitivity)
        found |= cv2.resize(here.view(np.uint8) * 255, found.shape[::-1]) > 127
        colours = coarser(colours, here)
    return found


def _light_and_dark(colours: np.ndarray, scores: np.ndarray, blot_bonus: float) -> list[_Marks]:
    # The surroundings are judged in blocks of 4×4 pixels.
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
    half = cv2.blur(grey, (2, 2))[::2, ::2]
    relief = cv2.morphologyEx(half, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    # A busy scene holds more that looks like dust, and is harder to fill.
    busy = np.maximum(cv2.medianBlur(relief[::2, ::2], 13), np.float32(_CALM))
    doubt, night = _DOUBT * np.log2(busy / _CALM), cv2.medianBlur(half[::2, ::2], 13) < _NIGHT
    light, dark = scores
    return parallel_map(
        lambda job: _marks(*job, blot_bonus),
        [(light, grey, doubt, night), (dark, cv2.bitwise_not(grey), doubt, np.zeros_like(night))],
    )


def _marks(
    scores: np.ndarray, grey: np.ndarray, doubt: np.ndarray, night: np.ndarray, blot_bonus: float
) -> _Marks:
    inside = scores > _EXTENT
    pixels = np.flatnonzero(inside)
    rows, columns = np.divmod(pixels, scores.shape[1])
    odds, doubts = scores.ravel()[pixels], doubt[rows // 4, columns // 4]
    firm = odds - _EDGE * doubts > _EXTENT
    inside.ravel()[pixels[~firm]] = False
    labels, boxes = measured(inside)
    owners, peaks = labels.ravel()[pixels[firm]] - 1, np.full(len(boxes) - 1, -np.inf, np.float32)
    np.maximum.at(peaks, owners, (odds - doubts)[firm])
    left, top, width, height, area = boxes[1:].T
    starlike = night[(top + height // 2) // 4, (left + width // 2) // 4]
    starlike &= area > 0.45 * np.maximum(width, height) ** 2
    brightest = np.zeros(len(boxes) - 1, np.uint8)
    np.maximum.at(brightest, owners, grey.ravel()[pixels[firm]])
    peaks -= _STARRY * starlike
    if blot_bonus:
        peaks += blot_bonus * (are_blots(grey, boxes[1:], brightest) & ~starlike)
    long = _LONG * np.log2(np.clip(np.maximum(width, height) / 12, 1, 4))
    return _Marks(scores.shape, pixels[firm], owners, peaks - long, starlike)


def _evidence(marks: _Marks) -> float:
    """Dust comes in numbers, mostly of one polarity. Chance gives a few plain marks among many doubtful."""
    odds = marks.odds[~marks.starlike]
    surplus = np.sum(odds > _PLAIN) - 0.05 * np.sum(odds > 0)
    return surplus / max(1, np.prod(marks.shape) / 1e6) ** 0.5


def _chosen(polarities: list[_Marks], bars: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.zeros(shape, bool)
    for marks, bar in zip(polarities, bars, strict=True):
        mask.ravel()[marks.pixels[marks.odds[marks.owners] > bar]] = True
    # The flat middle of a large speck may score low, and would spoil the fill.
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
    return cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, disc).view(bool)
