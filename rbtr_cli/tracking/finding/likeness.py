"""How a thing looked in one frame, and the places of another frame that look the same."""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.morphology import without_holes
from rbtr_cli.imaging.resampling import grid
from rbtr_cli.jit import kernel
from rbtr_cli.motion.warping import is_inside, warp
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import CELLS, Picture, Window, moved_points

# In the search of a whole frame, and in the check of a place: the thing's least side, and its samples.
_ROUGH, _FINE = (8, 64), (16, 256)
_CANDIDATES = 8
_NOISE = 15**2  # A variance that is added to that of the samples, for a thing without any contrast.
_LEAST_ERROR, _MOST_ERROR = 0.04, 1.1
_CHANGE = 25
_LEAST_SHOWN = 0.45
_AROUND = np.array([(0, 0), (-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1)], np.float32)


class Match(NamedTuple):
    """`misfit` is the error at a place over the least beside it: near 0 for the thing, and 1 for scene."""

    misfit: float
    seen: Sighting


class _Samples(NamedTuple):
    depth: int  # How often the frame is halved.
    offsets: np.ndarray  # From the thing's middle, in the frame's pixels.
    colours: np.ndarray


class Likeness:
    def __init__(self, picture: Picture, seen: Sighting) -> None:
        self.picture, self.seen, self.side = picture, seen, max(seen.area, 1) ** 0.5
        # Of a white pointer on a white page, only the outline stands out.
        solid = without_holes(seen.chances >= 0.6 * seen.chances.max())
        points = moved_points(CELLS[solid], seen.window.to_frame())
        self.middle = np.rint(points.mean(axis=0))
        self.is_inside = bool(is_inside(points[None], picture.pixels.shape, -2).all())
        self._rough, self._fine = (self._sampled(picture, points, *scale) for scale in (_ROUGH, _FINE))

    def as_revealed(self, picture: Picture) -> "Likeness":
        """Only what has changed in a frame from which the thing is gone. The rest was scene."""
        window, chances = self.seen
        own = without_holes(self._changed(picture) & (chances > 0.1))
        is_enough = np.count_nonzero(own) > 0.15 * chances.sum()
        return Likeness(self.picture, Sighting(window, own.astype(np.float32))) if is_enough else self

    def is_alone_in_changing(self, picture: Picture) -> bool:
        """Whether its place has changed in another frame, and its surroundings have not."""
        changed, chances = self._changed(picture), self.seen.chances
        return bool(
            np.vdot(changed, chances) > 0.2 * chances.sum() and np.mean(changed & (chances < 0.1)) < 0.04
        )

    def near(self, picture: Picture, place: np.ndarray) -> Match:
        """At the best of the places around one, as a tracker's middle is rough."""
        tried = place + grid((5, 5), -2, -2).reshape(-1, 2) * max(self.side / 10, 1.5)
        best = self._errors(picture, tried, np.ones(2)).argmin()
        return self._checked(picture, tried[best, None], np.ones(2))[0]

    def anywhere(self, picture: Picture, stretch: tuple[float, float] = (1, 1)) -> list[Match]:
        """The likeliest places. `stretch` scales the thing across and down, and may mirror it."""
        depth, offsets, colours = self._rough
        planes = np.stack(cv2.split(picture.level(depth) >> 3))
        errors = rough_errors(planes, np.rint(offsets * stretch / 2**depth).astype(np.int64), colours >> 3)
        places, reach = [], int(self.side / 2 ** (depth + 1)) + 1
        for _ in range(_CANDIDATES):
            places.append(place := cv2.minMaxLoc(errors)[2])
            cv2.circle(errors, place, reach, 255, cv2.FILLED)
        return self._checked(picture, np.array(places) * 2.0**depth, np.array(stretch))

    def _changed(self, picture: Picture) -> np.ndarray:
        window = self.seen.window
        return cv2.absdiff(self.picture.cut(window), picture.cut(window)).max(axis=2) > _CHANGE

    def _sampled(self, picture: Picture, points: np.ndarray, side: int, count: int) -> _Samples:
        depth = max(int(np.log2(self.side / side)), 0)
        level = picture.level(depth)
        across, down = np.clip(np.rint(points / 2**depth), 0, np.array(level.shape[1::-1]) - 1).astype(int).T
        taken = np.random.default_rng(0).permutation(np.unique(down * level.shape[1] + across))[:count]
        down, across = np.divmod(taken, level.shape[1])
        return _Samples(depth, np.column_stack([across, down]) * 2**depth - self.middle, level[down, across])

    def _checked(self, picture: Picture, places: np.ndarray, stretch: np.ndarray) -> list[Match]:
        """Each place slides to where the thing fits best, to half a pixel."""
        for depth in range(self._rough.depth, self._fine.depth - 2, -1):
            tried = places[:, None] + _AROUND * 2.0**depth
            places = tried[np.arange(len(places)), self._errors(picture, tried, stretch).argmin(axis=1)]
        errors = self._errors(picture, places[:, None] + _AROUND * max(self.side / 4, 2), stretch)
        window, chances = self.seen
        chances = np.ascontiguousarray(chances[:, :: int(np.sign(stretch[0]))])
        matches = []
        for place, (own, *beside) in zip(places, errors, strict=True):
            there = Window(place + (window.centre - self.middle) * stretch, window.size * np.abs(stretch))
            matches.append(
                Match(
                    float((own + _LEAST_ERROR) / (min(*beside, _MOST_ERROR) + _LEAST_ERROR)),
                    Sighting(there, chances),
                )
            )
        return matches

    def _errors(self, picture: Picture, places: np.ndarray, stretch: np.ndarray) -> np.ndarray:
        """With the thing's middle at places (..., 2): the squared error over the variance of both sides.

        By the plain error, a blank page would be most like a thing that is drawn in thin lines.
        """
        depth, offsets, colours = self._fine
        level = picture.level(depth)
        points = ((places.reshape(-1, 1, 2) + offsets * stretch) / 2**depth).astype(np.float32)
        shown = is_inside(points, level.shape).astype(np.float32)
        counts, own = 3 * shown.sum(axis=1) + 1e-3, colours.astype(np.float32)
        there = (warp(level, points, cv2.INTER_LINEAR) * shown[..., None]).reshape(len(points), -1)
        squares = (shown @ (own * own).sum(axis=1) + np.einsum("ij,ij->i", there, there)) / counts
        spread = squares - ((shown @ own.sum(axis=1)) ** 2 + there.sum(axis=1) ** 2) / counts**2
        errors = (squares - 2 * (there @ own.ravel()) / counts) / (spread + _NOISE)
        errors += 0.3 * (1 - counts / own.size)  # A part fits by chance more easily.
        return np.where(counts > _LEAST_SHOWN * own.size, errors, 9).reshape(places.shape[:-1])


@kernel
def rough_errors(planes: np.ndarray, offsets: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """As `Likeness._errors` at each pixel of planes (3, H, W), with the channels taken in turn.

    Values have five bits, so that the sums of 64 samples fit in sixteen.
    """
    _, height, width = planes.shape
    errors, totals = np.empty((height, width), np.float32), np.empty((4, width), np.uint16)
    counts, sums, squares, gaps = totals[0], totals[1], totals[2], totals[3]
    own_sum = own_squares = 0.0
    for sample in range(len(offsets)):
        own_sum += colours[sample, sample % 3] / len(offsets)
        own_squares += float(colours[sample, sample % 3]) ** 2 / len(offsets)
    floor = np.float32(own_squares - own_sum**2 + _NOISE / 64)
    for y in range(height):
        totals.fill(0)
        for sample in range(len(offsets)):
            across, row = offsets[sample, 0], y + offsets[sample, 1]
            if 0 <= row < height:
                line, own, first = planes[sample % 3, row], colours[sample, sample % 3], max(-across, 0)
                for x in range(width - abs(across)):
                    value, to = np.int16(line[np.uintp(x + first + across)]), np.uintp(x + first)
                    counts[to] += 1
                    sums[to] += value
                    squares[to] += value * value
                    gaps[to] += (value - own) * (value - own)
        for x in range(width):
            count = np.float32(counts[x]) + np.float32(1e-3)
            spread = np.float32(squares[x]) - np.float32(sums[x]) ** 2 / count
            errors[y, x] = (np.float32(gaps[x]) + floor * np.float32(4)) / (spread + floor * count)
    return errors
