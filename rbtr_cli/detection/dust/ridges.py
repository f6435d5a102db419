"""Follow thin, light, nearly upright lines through the means of a picture's strips of rows."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

STRIP = 16  # Rows.
FEWEST_STRIPS = 6
_RIDGE = np.array([[-0.5, -0.125, 0.25, 0.75, 0.25, -0.125, -0.5]])
_BORDER = 0.025  # A frame's edge may lie within this share of the width from either side.
_CLEAR_SHARE = 0.06  # Of the strips, at least.
_MOST = 80

# In log odds against grain.
_CLEAR = 12.0
_SIDESTEP = 2.0


class Course(NamedTuple):
    """Where a line runs."""

    centres: np.ndarray  # Its column in every strip of the picture, were it that long.
    clear: np.ndarray  # The strips in which it was found.
    whole: range  # Those, and the strips in which it goes on.
    clarity: float  # Log odds against grain.
    wander: float  # How far the ridge strays from `centres`, in pixels.
    slope: float  # Columns for each row.


class Ridges:
    """How far each column of each strip stands above its sides, and how far chance would take it."""

    def __init__(self, strips: np.ndarray) -> None:
        self.heights = cv2.filter2D(strips, -1, _RIDGE)
        sizes = np.abs(self.heights)
        # Capped, so that a line does not count as its own noise.
        self.noise = 1.4 * cv2.blur(np.minimum(sizes, 1.9 * cv2.blur(sizes, (41, 1)) + 0.45), (31, 1)) + 0.3

    def courses(self) -> Iterator[Course]:
        """The lines, from the clearest on."""
        sums = self._best_sums()
        ends = np.argwhere((sums > _CLEAR) & (sums == cv2.dilate(sums, np.ones((5, 5), np.uint8))))
        taken, count = np.zeros(sums.shape, bool), 0
        # Where each run came from, in the strip before.
        aside = sums - _SIDESTEP
        left, here, right = np.roll(aside, 1, axis=1), sums, np.roll(aside, -1, axis=1)
        steps = np.where(left >= np.maximum(here, right), np.int8(-1), right > here)
        for end, column in ends[np.argsort(-sums[*ends.T], kind="stable")].tolist():
            strip, total, columns = end, sums[end, column], []
            while sums.item(strip, column) > 0 and not taken.item(strip, column):
                taken[strip, column - 2 : column + 3] = True
                columns.append(column)
                strip -= 1
                column += steps.item(strip, column)
            clarity = float(total - sums[strip, column])
            if clarity > _CLEAR and len(columns) >= FEWEST_STRIPS:
                if len(columns) >= _CLEAR_SHARE * len(sums):
                    yield self._course(np.arange(strip, end), np.array(columns[::-1]), clarity)
                if (count := count + 1) == _MOST:
                    return

    def _best_sums(self) -> np.ndarray:
        """Row n holds the log odds of the best run that ends at each column of strip n - 1."""
        votes = 2 * np.clip(self.heights / self.noise, -0.5, 3) - 2.2
        border = max(round(_BORDER * votes.shape[1]), _RIDGE.size)
        votes[:, :border] = votes[:, -border:] = -np.inf
        sums = np.zeros((len(votes) + 1, votes.shape[1]), np.float32)
        for strip, vote in enumerate(votes):
            aside = cv2.dilate(sums[strip : strip + 1], np.ones((1, 3), np.uint8))[0] - _SIDESTEP
            sums[strip + 1] = np.maximum(np.maximum(sums[strip], aside) + vote, 0)
        return sums

    def _course(self, clear: np.ndarray, columns: np.ndarray, clarity: float) -> Course:
        left, peak, right = across(self.heights, clear, columns, 1).T
        crests = columns + np.clip((right - left) / np.maximum(2 * (2 * peak - left - right), 1e-3), -1, 1)
        weights = np.clip(peak / self.noise[clear, columns], 0.1, 3)
        powers = np.vander(np.linspace(-1, 1, len(clear)), min(2 + len(clear) // 15, 7))
        curve = powers @ np.linalg.lstsq(powers * weights[:, None], crests * weights)[0]
        slope, every = (curve[-1] - curve[0]) / (len(clear) - 1), np.arange(len(self.heights))
        centres = np.interp(every, clear, curve) + slope * (every - np.clip(every, clear[0], clear[-1]))
        wander = float(np.median(np.abs(curve - crests)))
        return Course(centres, clear, self._whole(centres, clear), clarity, wander, slope / STRIP)

    def _whole(self, centres: np.ndarray, clear: np.ndarray) -> range:
        """With its height known, a line can be followed on. A strip too busy to show it says nothing."""
        every = np.arange(len(centres))
        heights, noise = (across(values, every, centres, 0)[:, 0] for values in (self.heights, self.noise))
        height = np.median(heights[clear])
        votes = np.clip(height * (np.minimum(heights, 1.5 * height) - 0.4 * height) / noise**2, -3, 3) - 0.2
        before, after = (
            int(np.argmax(np.r_[0, part.cumsum()]))
            for part in (votes[: clear[0]][::-1], votes[clear[-1] + 1 :])
        )
        return range(clear[0] - before, clear[-1] + 1 + after)


def across(values: np.ndarray, rows: np.ndarray, centres: np.ndarray, reach: int) -> np.ndarray:
    """For each row, the values from `reach` columns left of its centre to as many right of it."""
    places = np.clip(centres[:, None] + np.arange(-reach, reach + 1), 0, values.shape[1] - 1.001)
    left = places.astype(int)
    before, after = values[rows[:, None], left], values[rows[:, None], left + 1]
    return before + (places - left) * (after - before)
