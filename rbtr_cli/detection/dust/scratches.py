"""Line scratches: thin, nearly upright, long, and not carried along with the scene."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.alignment import Witness

_STRIPS = 24
_SHORTEST, _PLAINLY_LONG = (
    0.3,
    0.4,
)  # Of the frame's height. One in between must go on faintly to both ends.
_FAINT = 0.2  # Of its contrast, for the rest of a line.
_SLANT = 0.02
_WANDER = 1.0  # From frame to frame, in widths of the widest scratch.
_MOST = 16  # Of each sign, in a frame.

# The rows that a line crosses, and its column in each.
Path = tuple[np.ndarray, np.ndarray]


class Streak(NamedTuple):
    """A line that looks like a scratch."""

    pixels: Path
    place: float  # Its column, in widths of the widest scratch.
    sign: int
    follows_scene: bool
    is_whole: bool  # It runs from the top to the bottom.


def find_streaks(grey: np.ndarray, pair: list[Witness], sensitivity: float) -> list[Streak]:
    """The streaks in a plane of bytes."""
    height, width = grey.shape
    if height < 3 * _STRIPS:
        return []
    widest = 2 + max(round(width / 400), 1)
    ridges = _ridges(grey, widest)
    ridges *= sensitivity / (cv2.blur(np.abs(ridges), (15 * widest, 1)) + 1.5)
    return [
        streak
        for sign in (1, -1)
        for path in _lines(sign * ridges, height, widest)
        if (streak := _streak(grey, _centred(grey, path, sign, widest), sign, pair, widest, 3 / sensitivity))
    ]


def _streak(
    grey: np.ndarray, path: Path, sign: int, pair: list[Witness], widest: int, faintest: float
) -> Streak | None:
    """None if the line is too faint, broken or soft."""
    height, width = grey.shape
    room = _room(sign * _across(grey, path, widest), sign)
    has_room = room >= 0.25 * np.percentile(room, 80)
    lit = path[0][has_room], path[1][has_room]
    rise = _rise(across := sign * _across(grey, lit, widest))
    strength = float(np.median(rise))
    shown = np.mean(rise > 0.2 * strength)
    profile = np.median(across - (across[:, :1] + across[:, -1:]) / 2, axis=0)
    if strength < faintest or shown < 0.7 or np.sum(profile > 0.5 * profile.max()) > widest:
        return None
    rows, columns = _prolonged(grey, path, sign * strength, widest)
    is_whole = len(rows) > 0.98 * height
    if not is_whole and (len(path[0]) < _PLAINLY_LONG * height or shown < 0.8):
        return None
    # A line as still as the scene must cross the frame, with the same scene on both sides.
    runs_through = is_whole and bool(np.median(np.abs(across[:, 0] - across[:, -1])) < 0.7 * strength)
    moves = any(_is_scene(lit, sign * strength, one, widest, runs_through) for one in pair)
    offsets = np.flatnonzero(profile > 0.25 * profile.max()) - widest
    offsets = np.arange(offsets.min(initial=0) - 1, offsets.max(initial=0) + 2)
    pixels = (rows[:, None], np.clip(columns[:, None] + offsets, 0, width - 1))
    return Streak(pixels, float(columns.mean()) / widest, sign, moves, is_whole)


def scratches_among(near: dict[int, list[Streak]]) -> Iterator[Streak]:
    """Those of frame 0 that are scratches. The test of motion may err in one frame, so the frames vote."""
    for streak in near[0]:
        votes = [
            other.follows_scene
            for at, frame in near.items()
            for other in frame
            if other.sign == streak.sign and abs(other.place - streak.place) <= abs(at) * _WANDER
        ]
        if np.mean([*votes, streak.follows_scene]) < 0.5 and len(votes) > (0 if streak.is_whole else 2):
            yield streak


def _ridges(grey: np.ndarray, widest: int) -> np.ndarray:
    """(strips, W): by how much each column is lighter or darker than both its sides, in most of a strip."""
    starts = np.arange(_STRIPS) * len(grey) // _STRIPS
    rows = grey[starts[:, None] + np.linspace(0, len(grey) // _STRIPS - 1, 5).astype(int)].astype(np.float32)
    padded = np.pad(rows, ((0, 0), (0, 0), (widest, widest)), mode="edge")
    left, right = (
        cv2.medianBlur((rows - side).swapaxes(1, 2).reshape(1, -1), 5)[0, 2::5].reshape(_STRIPS, -1)
        for side in (padded[..., : -2 * widest], padded[..., 2 * widest :])
    )
    return np.maximum(np.minimum(left, right), 0) + np.minimum(np.maximum(left, right), 0)


def _lines(ridges: np.ndarray, height: int, widest: int) -> Iterator[Path]:
    """The straight runs along which the ridges are clearest. The frame's own edges are left out."""
    width, strips = ridges.shape[1], np.arange(_STRIPS)
    votes = np.clip(ridges, 0, 1.5) - 0.6
    slants = np.linspace(-_SLANT, _SLANT, 9) * height
    shifts = np.rint(slants[:, None] * ((strips + 0.5) / _STRIPS - 0.5)).astype(int)
    reach = int(shifts.max())
    shifted = np.lib.stride_tricks.sliding_window_view(np.pad(votes, ((0, 0), (reach, reach))), width, axis=1)
    sums = np.zeros((_STRIPS + 1, len(slants), width), np.float32)
    lowest, gains = sums[0].copy(), sums.copy()
    for strip in strips:
        sums[strip + 1] = sums[strip] + shifted[strip, shifts[:, strip] + reach]
        gains[strip + 1] = sums[strip + 1] - np.minimum(lowest, sums[strip + 1], out=lowest)
    scores = gains.max(axis=0)
    best = scores.max(axis=0)
    best[: width // 30] = best[width - width // 30 :] = 0
    for _ in range(_MOST):
        column = int(best.argmax())
        if best[column] < 0.6 * _SHORTEST * _STRIPS:
            return
        best[max(column - widest, 0) : column + widest + 1] = 0
        slant = scores[:, column].argmax()
        stop = int(gains[:, slant, column].argmax())
        start = int(sums[:stop, slant, column].argmin())
        if stop - start >= _SHORTEST * _STRIPS:
            rows = np.arange(start * height // _STRIPS, stop * height // _STRIPS)
            yield rows, column + np.rint(slants[slant] * (rows / height - 0.5)).astype(int)


def _centred(grey: np.ndarray, path: Path, sign: int, widest: int) -> Path:
    """With each end moved aside to where the line is sharpest. Ridges are too broad to say."""
    rows, columns = path
    straight = np.linspace(columns[0], columns[-1], len(rows))
    ends = np.mgrid[-widest : widest + 1, -widest : widest + 1].reshape(2, -1, 1)
    step = max(len(rows) // 60, 1)
    tried = np.rint(straight + ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, len(rows))).astype(int)
    tried = tried.clip(widest, grey.shape[1] - 1 - widest)
    left, middle, right = (
        sign * grey[rows[::step], tried[:, ::step] + aside].astype(np.float32) for aside in (-2, 0, 2)
    )
    return rows, tried[np.cbrt(2 * middle - left - right).sum(axis=1).argmax()]


def _prolonged(grey: np.ndarray, path: Path, contrast: float, widest: int) -> Path:
    """On to the top and the bottom, as far as the line shows faintly there."""
    every = np.arange(len(grey))
    columns = np.rint(np.polyval(np.polyfit(*path, 1), every)).astype(int).clip(0, grey.shape[1] - 1)
    columns[path[0]] = path[1]
    cuts = np.sign(contrast) * _across(grey, (every, columns), widest)
    ground = (cuts[:, 0] + cuts[:, -1]) / 2
    votes = np.clip((cuts[:, widest] - ground) / abs(contrast), -1, 1) - _FAINT
    room = _room(cuts, np.sign(contrast))
    votes *= np.minimum(room / (np.median(room[path[0]]) + 1), 1) ** 2
    above, below = (
        int(np.argmax(np.append(0, part.cumsum())))
        for part in (votes[: path[0][0]][::-1], votes[path[0][-1] + 1 :])
    )
    rows = every[path[0][0] - above : path[0][-1] + 1 + below]
    return rows, columns[rows]


def _room(cuts: np.ndarray, sign: int) -> np.ndarray:
    """The contrast that a line could have in each row. A dark one cannot show on black."""
    return 255 * (sign > 0) - (cuts[:, 0] + cuts[:, -1]) / 2


def _across(grey: np.ndarray, path: Path, widest: int) -> np.ndarray:
    """For each row of a line, the values from `widest` pixels to its left to as many to its right."""
    rows, columns = path
    places = np.clip(columns[:, None] + np.arange(-widest, widest + 1), 0, grey.shape[1] - 1)
    return grey[rows[:, None], places].astype(np.float32)


def _rise(across: np.ndarray) -> np.ndarray:
    """In each row, how far the middle stands above the higher side. It may wander by a pixel."""
    smooth, middle = cv2.blur(across, (1, 5)), across.shape[1] // 2
    return smooth[:, middle - 1 : middle + 2].max(axis=1) - np.maximum(smooth[:, 0], smooth[:, -1])


def _is_scene(path: Path, contrast: float, witness: Witness, widest: int, runs_through: bool) -> bool:
    """Whether another frame has the line where the motion on either side of it leads."""
    rows, columns = path
    grey = witness.grey
    for away in (-8 * widest, 8 * widest):
        shift = witness.flow[rows, np.clip(columns + away, 0, grey.shape[1] - 1), 0]
        there = np.rint(columns + shift).astype(int)
        if runs_through and abs(np.median(shift)) < widest:
            continue
        if not 0 <= np.median(there) < grey.shape[1]:
            return True
        if np.median(_rise(np.sign(contrast) * _across(grey, (rows, there), widest))) > 0.5 * abs(contrast):
            return True
    return False
