"""How a thing looked in one frame, and the places of another frame that look the same."""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.jit import kernel
from rbtr_cli.motion.warping import is_inside, warp
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import CELLS, Picture, Window, moved_points

# In the search of a whole frame, and in the check of a place: the thing's least side, and its samples.
_ROUGH, _FINE = (6, 48), (16, 160)
_CANDIDATES = 8
_MOST_ERROR = 50  # Of one sample, in levels. Some samples are of the scene that lay behind the thing.
_NOISE = 2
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
        self.seen, self.side = seen, max(seen.area, 1) ** 0.5
        points = moved_points(CELLS[seen.chances >= 0.7 * seen.chances.max()], seen.window.to_frame())
        self.middle = np.rint(points.mean(axis=0))
        self._rough, self._fine = (self._sampled(picture, points, *scale) for scale in (_ROUGH, _FINE))

    def near(self, picture: Picture, place: np.ndarray) -> Match:
        return self._checked(picture, place[None], np.ones(2))[0]

    def anywhere(self, picture: Picture, stretch: tuple[float, float] = (1, 1)) -> list[Match]:
        """The likeliest places. `stretch` scales the thing across and down, and may mirror it."""
        depth, offsets, colours = self._rough
        planes = np.stack(cv2.split(picture.level(depth)))
        errors = mean_errors(planes, np.rint(offsets * stretch / 2**depth).astype(np.int64), colours)
        places, reach = [], int(self.side / 2 ** (depth + 1)) + 1
        for _ in range(_CANDIDATES):
            places.append(place := cv2.minMaxLoc(errors)[2])
            cv2.circle(errors, place, reach, 255, cv2.FILLED)
        return self._checked(picture, np.array(places) * 2.0**depth, np.array(stretch))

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
        errors = self._errors(picture, places[:, None] + _AROUND * max(self.side / 4, 2), stretch) + _NOISE
        window, chances = self.seen
        chances = np.ascontiguousarray(chances[:, :: int(np.sign(stretch[0]))])
        matches = []
        for place, (own, *beside) in zip(places, errors, strict=True):
            there = Window(place + (window.centre - self.middle) * stretch, window.size * np.abs(stretch))
            matches.append(Match(float(own / min(beside)), Sighting(there, chances)))
        return matches

    def _errors(self, picture: Picture, places: np.ndarray, stretch: np.ndarray) -> np.ndarray:
        """With the thing's middle at each of the places (..., 2), over the samples that are in the frame."""
        depth, offsets, colours = self._fine
        level = picture.level(depth)
        points = np.float32(places.reshape(-1, 1, 2) / 2**depth) + np.float32(offsets * stretch / 2**depth)
        gaps = cv2.absdiff(warp(level, points, cv2.INTER_LINEAR), np.tile(colours, (len(points), 1, 1)))
        errors = np.minimum(cv2.transform(gaps, np.full((1, 3), 1 / 3)), _MOST_ERROR)
        shown = is_inside(points, level.shape)
        counts = np.count_nonzero(shown, axis=1)
        means = (errors * shown).sum(axis=1) / np.maximum(counts, 1)
        return np.where(counts > _LEAST_SHOWN * len(offsets), means, _MOST_ERROR).reshape(places.shape[:-1])


@kernel
def mean_errors(planes: np.ndarray, offsets: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """For each pixel of planes (3, H, W), how much those at the offsets from it differ from the colours."""
    _, height, width = planes.shape
    errors = np.empty((height, width), np.float32)
    sums, counts = np.empty(width, np.uint16), np.empty(width, np.uint16)
    for y in range(height):
        for x in range(width):
            sums[x], counts[x] = 3 * _MOST_ERROR, 1
        for sample in range(len(offsets)):
            across, row = offsets[sample, 0], y + offsets[sample, 1]
            if not 0 <= row < height:
                continue
            red, green, blue = colours[sample, 0], colours[sample, 1], colours[sample, 2]
            reds, greens, blues = planes[0, row], planes[1, row], planes[2, row]
            first = max(-across, 0)
            for x in range(width - abs(across)):
                at, to = np.uintp(x + first + across), np.uintp(x + first)
                gap = np.uint16(np.uint8(max(reds[at], red) - min(reds[at], red)))
                gap = np.uint16(gap + np.uint8(max(greens[at], green) - min(greens[at], green)))
                gap = np.uint16(gap + np.uint8(max(blues[at], blue) - min(blues[at], blue)))
                sums[to] += min(gap, np.uint16(3 * _MOST_ERROR))
                counts[to] += 1
        for x in range(width):
            errors[y, x] = np.float32(sums[x]) / np.float32(3 * counts[x])
    return errors
