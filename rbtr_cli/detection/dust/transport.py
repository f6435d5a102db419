"""Transport scratches: thin lines along the film, which may be fainter than its grain.

Grain cancels in a sum along a line, and a scratch does not. So the picture is averaged over strips of rows,
and ridges are followed from strip to strip. A scene has such lines too, and each is weighed by its looks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.ridges import FEWEST_STRIPS, STRIP, Course, Ridges, across
from rbtr_cli.parallel import parallel_map

_SHORTEST = 0.15  # Of the picture.
_REACH = 8  # The columns to either side that a line is judged by.
_RIM = 0.3  # A scratch is marked as far as it has this share of its height.
_OPINION = (-6, 4)  # The limits of the scorer's say, in log odds.
_SCENERY = -4  # With lower odds, a line is plainly of the scene.


class Line(NamedTuple):
    """The rows and columns of a line's pixels, and the log odds that it is a scratch."""

    pixels: tuple[np.ndarray, np.ndarray]
    odds: float


def find_lines(grey: np.ndarray, scores: np.ndarray) -> Iterator[Line]:
    """The upright and level lines in a plane of bytes, whose light and dark `scores` are the scorer's."""
    views = [(grey, scores), (cv2.transpose(grey), scores.swapaxes(1, 2))]
    upright, level = parallel_map(lambda view: list(_upright(*view)), views)
    yield from upright
    for (columns, rows), odds in level:
        yield Line((rows, columns), odds)


def _upright(grey: np.ndarray, scores: np.ndarray) -> Iterator[Line]:
    count, width = len(grey) // STRIP, grey.shape[1]
    if count < FEWEST_STRIPS or width < 4 * _REACH:
        return
    strips = grey[: count * STRIP].reshape(count, STRIP, width).mean(axis=1, dtype=np.float32)
    light, dark = _weighed(strips, scores[0]), _weighed(-strips, scores[1])
    # Where many lines of the scene run this way, as in a building, another is no surprise.
    scenery = np.log2(1 + sum(line.odds < _SCENERY for line in light + dark) / 4)
    # Most film is negative, and scratches on it print light. Wires and seams are dark.
    for lines, prior in ((light, 0), (dark, -3)):
        plain = np.array([line.odds + prior - scenery > 0 for line in lines])
        # What scratches a film mostly does so more than once.
        for line, others in zip(lines, plain.sum() - plain, strict=True):
            yield line._replace(odds=line.odds + prior - scenery + 1.5 * min(others, 3))


def _weighed(strips: np.ndarray, scores: np.ndarray) -> list[Line]:
    lines = []
    for course in Ridges(strips).courses():
        if len(course.whole) < _SHORTEST * len(strips):
            continue
        cuts = across(strips, course.clear, course.centres[course.clear], _REACH)
        sides = cuts[:, [_REACH - 3, _REACH + 3]]
        profile = np.median(cuts - sides.mean(axis=1, keepdims=True), axis=0)
        if profile[_REACH] <= 0.5:
            continue
        if (odds := _looks(course, profile, sides)) + 0.5 * _OPINION[1] < _SCENERY:
            lines.append(Line((np.zeros(0, int),) * 2, odds))  # Most are such, and need no pixels.
        else:
            pixels = _pixels(course, profile, scores.shape)
            lines.append(Line(pixels, odds + 0.5 * np.clip(np.percentile(scores[pixels], 75), *_OPINION)))
    return lines


def _looks(course: Course, profile: np.ndarray, sides: np.ndarray) -> float:
    """Log odds, from the mean cut across a line and from each strip's tones to its left and right."""
    height = profile[_REACH]
    width = np.maximum(profile[_REACH - 2 : _REACH + 3], 0).sum() / height
    flanks = np.r_[: _REACH - 2, _REACH + 3 : len(profile)]
    ripple = np.std(profile[flanks] - np.polyval(np.polyfit(flanks, profile[flanks], 1), flanks)) / height
    step = np.median(np.abs(sides[:, 0] - sides[:, 1])) / height
    variety = np.ptp(np.percentile(sides.mean(axis=1), [10, 90])) / height
    return (
        2 * np.log2(min(course.clarity, 60) / 18)
        + 1.5 * np.log2(np.clip(variety, 0.5, 4))  # A scratch crosses whatever the scene holds,
        - 3 * max(step - 0.5, 0)  # and divides nothing.
        - 15 * max(ripple - 0.1, 0)
        - 4 * max(width - 2.4, 0)  # No lens has softened it.
        - 6 * max(course.wander - 0.3, 0)
        - 150 * max(abs(course.slope) - 0.012, 0)
        - 2 * np.log2(max(height / 30, 1))  # More is at stake.
    )


def _pixels(course: Course, profile: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    count = len(course.centres)
    rows = np.arange(
        course.whole.start * STRIP, shape[0] if course.whole.stop == count else course.whole.stop * STRIP
    )
    centres = np.interp((rows + 0.5) / STRIP - 0.5, np.arange(count), course.centres)[:, None]
    columns = np.clip(np.rint(centres).astype(int) + np.arange(-2, 3), 0, shape[1] - 1)
    marked = np.interp(columns - centres, np.arange(-_REACH, _REACH + 1), profile) > _RIM * profile[_REACH]
    marked[:, 2] = True
    return np.broadcast_to(rows[:, None], marked.shape)[marked], columns[marked]
