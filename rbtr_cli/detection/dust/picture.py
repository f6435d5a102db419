"""Specks, hairs, scratches and creases in one picture.

The scorer sees only a mark's surroundings. Which marks to believe also depends on the whole picture.
"""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.blots import are_blots
from rbtr_cli.detection.dust.hairs import with_whole_hairs
from rbtr_cli.detection.dust.halos import with_halos
from rbtr_cli.detection.dust.levels import coarser, finest, score
from rbtr_cli.detection.dust.transport import find_lines
from rbtr_cli.imaging.scraps import Scraps
from rbtr_cli.parallel import parallel_map

# All in log odds.
_EXTENT = -1.2  # A mark reaches as far as its score stays above this.
_NEEDED = (5.0, -0.3, -1.5)  # By a mark in a clean picture, in a dirty one, and in a very dirty one.
_PLAIN = 2.0  # A mark above this shows that the picture is dirty.
_DOUBT = 1.0  # Taken off for each doubling of the relief around a mark. That also narrows it.

_LINE = 4.0  # What a transport scratch needs.
_LONG = 0.75  # Taken off for each doubling of a mark's length: more is at stake, and its peak is luckier.
_SLIGHT = 0.3  # That is waived for a mark on plain ground, where the doubt is below this.
_BLOT = 4.0  # Added to an opaque speck, which the scorer doubts in a sharp scene.
_STARRY = 2.0  # Taken off a light, round mark on a dark ground.

# A picture is cut into 6×6 parts, and those with a plain mark count.
_PARTS = 6
_EVIDENCE = (1.1, 5.5, 16)  # The counts at which `_NEEDED` holds.
_CHANCE = 0.09  # Taken off the count for each doubtful mark,
_BOTH = 0.8  # and this share of what both polarities have.
_KNOWN = 0.5  # A mark does not count if finer levels have found more than this share of it.

# In grey levels.
_CALM = 9  # The relief of plain ground.
_NIGHT = 55


class _Marks(NamedTuple):
    """The connected patches of one polarity at one level."""

    scraps: Scraps
    odds: np.ndarray  # Of each mark.
    starlike: np.ndarray


def find_dust(picture: np.ndarray, *, sensitivity: float = 1.0) -> np.ndarray:
    """A mask (H, W), ready to be filled, of the light and dark damage in a picture (H, W, C)."""
    found = np.zeros(picture.shape[:2], bool)
    colours: np.ndarray | None = finest(picture)
    evidence, finer = np.zeros(2), np.zeros(found.shape, bool)
    while colours is not None:
        scores, grey = score(colours), cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
        is_finest = grey.shape == found.shape
        # In a reduced copy, whole things of the scene look like opaque specks.
        polarities = _light_and_dark(grey, scores, _BLOT if is_finest else 0)
        # Fine dust makes coarse dust likelier, up to a point.
        evidence = np.clip(evidence, 0, 2) + _evidence(polarities, finer)
        here = _chosen(polarities, evidence, sensitivity)
        if is_finest:
            here = with_halos(colours, with_whole_hairs(grey, here))
        for line in find_lines(grey, scores):
            here[line.pixels] |= line.odds > _LINE - 2 * np.log(sensitivity)
        found |= cv2.resize(here.view(np.uint8) * 255, found.shape[::-1]) > 127
        if (colours := coarser(colours, here)) is not None:
            finer = cv2.resize((finer | here).view(np.uint8) * 255, colours.shape[1::-1]) > 0
    return found


def _light_and_dark(grey: np.ndarray, scores: np.ndarray, blot_bonus: float) -> list[_Marks]:
    # The surroundings are judged in blocks of 4×4 pixels.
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
    pixels = np.flatnonzero(scores > _EXTENT)
    rows, columns = np.divmod(pixels, scores.shape[1])
    odds, doubts = scores.ravel()[pixels], doubt[rows // 4, columns // 4]
    firm = odds - doubts > _EXTENT
    scraps = Scraps(pixels[firm], scores.shape)
    owners, boxes, peaks = scraps.owners, scraps.table, np.full(len(scraps.table), -np.inf, np.float32)
    np.maximum.at(peaks, owners, (odds - doubts)[firm])
    left, top, width, height, area = boxes.T
    starlike = night[(top + height // 2) // 4, (left + width // 2) // 4]
    starlike &= area > 0.45 * np.maximum(width, height) ** 2
    brightest = np.zeros(len(boxes), np.uint8)
    np.maximum.at(brightest, owners, grey.ravel()[scraps.pixels])
    peaks -= _STARRY * starlike
    if blot_bonus:
        peaks += blot_bonus * (are_blots(grey, boxes, brightest) & ~starlike)
    is_calm = np.bincount(owners, doubts[firm] > _SLIGHT, len(area)) < 0.1 * area
    peaks -= _LONG * ~is_calm * np.log2(np.clip(np.maximum(width, height) / 12, 1, 4))
    return _Marks(scraps, peaks, starlike)


def _evidence(polarities: list[_Marks], finer: np.ndarray) -> np.ndarray:
    """Dust is mostly of one polarity. A scene's fine detail is of both."""
    counts = np.array([_dusty_parts(marks, finer) for marks in polarities])
    return (counts - _BOTH * max(counts.min(), 0)) / max(1, finer.size / 1e6) ** 0.5


def _dusty_parts(marks: _Marks, finer: np.ndarray) -> float:
    """Dust lies all over a picture, where glints crowd in one place. So each part of it counts once."""
    # What a finer level has found says nothing of coarser dust.
    tells = ~marks.starlike & (marks.scraps.shares_in(finer) <= _KNOWN)
    is_plain, is_doubtful = ((marks.odds > bar) & tells for bar in (_PLAIN, 0))
    places, shape = np.zeros(len(is_plain), int), marks.scraps.shape
    places[marks.scraps.owners] = marks.scraps.pixels
    parts = np.transpose(np.unravel_index(places[is_plain], shape)) * _PARTS // shape
    by_chance = _CHANCE * max(is_doubtful.sum() - 2 * is_plain.sum(), 0)
    return float(len(np.unique(parts, axis=0)) - by_chance)


def _chosen(polarities: list[_Marks], evidence: np.ndarray, sensitivity: float) -> np.ndarray:
    bars = np.interp(evidence, _EVIDENCE, _NEEDED) - 2 * np.log(sensitivity)
    mask, dark = (one.scraps.mask_of(one.odds > bar) for one, bar in zip(polarities, bars, strict=True))
    mask |= dark
    # The flat middle of a large speck may score low, and would spoil the fill.
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
    return cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, disc).view(bool)
