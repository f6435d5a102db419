"""What is in one frame only: brighter or darker than both aligned witnesses.

That holds for dirt, and for whatever the flow failed to follow. Each blotch is measured, so that the two
can be told apart.
"""

import math
from operator import mul
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.alignment import Witness
from rbtr_cli.detection.dust.outliers import compared, outliers
from rbtr_cli.imaging.boxes import Box, box_at, outside
from rbtr_cli.jit import kernel

_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
_RIM = 4
_MOST_COMPARED = 150  # Pixels of a blotch.


class Blotch(NamedTuple):
    box: Box
    mask: np.ndarray  # Within the box, with its soft edge.
    place: tuple[float, float]  # Row and column.
    radii: tuple[float, float]  # Along its short and its long axis.
    colour: list[float]
    contrast: float  # Against the nearer witness; negative if it is darker.
    tint: float  # Its colour beyond what grey dirt would leave of the scene's.
    clarity: float  # How far it stands above the witnesses' usual error there, and above all that is like it.


def find_blotches(
    frame: np.ndarray, grey: np.ndarray, pair: list[Witness], sensitivity: float
) -> list[Blotch]:
    """The blotches in a frame of bytes, whose brightness is `grey`."""
    seen, blotches = compared(frame, *pair), []
    for sign, excess in zip((1, -1), seen.excess, strict=True):
        for box, whole in outliers(seen, sign, _RIM, sensitivity):
            corner = box[0].start, box[1].start
            near, unrest, means = measure(whole, corner, excess, seen.mismatch, *seen[:3], sign)
            contrast, row, column, down, both, across, *tones = means.tolist()
            if contrast * sensitivity < 2 * unrest:
                continue
            colour, ground = tones[: frame.shape[2]], tones[frame.shape[2] :]
            blotches.append(
                Blotch(
                    box,
                    cv2.dilate(whole.view(np.uint8), _CROSS).view(bool),
                    (corner[0] + row, corner[1] + column),
                    _radii(down - row**2, both - row * column, across - column**2),
                    colour,
                    sign * contrast,
                    _tint(colour, ground),
                    (_novelty(grey, pair, box, near) * contrast) ** 0.5 / unrest,
                )
            )
    return blotches


@kernel
def measure(
    whole: np.ndarray,
    corner: tuple[int, int],
    excess: np.ndarray,
    mismatch: np.ndarray,
    frame: np.ndarray,
    one: np.ndarray,
    other: np.ndarray,
    sign: int,
) -> tuple[np.ndarray, float, np.ndarray]:
    """A blotch's core grown by a pixel, the witnesses' error on its rim, and some means over the core.

    They are of the excess, of y, x, yy, yx and xx, of each channel, and of each of the nearer witness.
    """
    (height, width), (top, left), channels = whole.shape, corner, frame.shape[2]
    peak = count = 0
    for y in range(height):
        for x in range(width):
            peak = max(peak, excess[top + y, left + x] * whole[y, x])
    sums, zones = np.zeros(6 + 2 * channels), np.zeros((2, height, width), np.bool_)
    for y in range(height):
        for x in range(width):
            row, column = top + y, left + x
            if not whole[y, x] or excess[row, column] <= 0.4 * peak:
                continue
            count += 1
            for at, value in enumerate((np.int64(excess[row, column]), y, x, y * y, y * x, x * x)):
                sums[at] += value
            for channel in range(channels):
                first, second = one[row, column, channel], other[row, column, channel]
                sums[6 + channel] += frame[row, column, channel]
                sums[6 + channels + channel] += max(first, second) if sign > 0 else min(first, second)
            for zone, reach in enumerate((1, _RIM)):
                zones[zone, max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1] = True
    errors, rim = np.zeros(256, np.int64), 0
    for y in range(height):
        for x in range(width):
            if zones[1, y, x] and not zones[0, y, x]:
                errors[mismatch[top + y, left + x]] += 1
                rim += 1
    median, below = 0, errors[0]
    while rim and below <= rim // 2:
        median += 1
        below += errors[median]
    for at in range(len(sums)):
        sums[at] /= count
    return zones[0], median / 2 + 1.5 if rim else math.inf, sums


def _novelty(grey: np.ndarray, pair: list[Witness], box: Box, near: np.ndarray) -> float:
    """The difference from the most similar spot nearby in either witness."""
    x, y, width, height = cv2.boundingRect(near.view(np.uint8))
    tight = box_at(x, y, width, height)
    near, box = near[tight].copy(), outside(tight, box)
    spot, reach, least = grey[box].copy(), max(grey.shape) // 40 + 2, math.inf
    for witness in pair:
        x, y = map(round, cv2.mean(witness.flow[box], near.view(np.uint8))[:2])
        centre = (box[1].start + x + (width - 1) / 2, box[0].start + y + (height - 1) / 2)
        area = cv2.getRectSubPix(witness.grey, (width + 2 * reach, height + 2 * reach), centre)
        least = min(least, least_difference(area, spot, near))
    return least


@kernel
def least_difference(area: np.ndarray, spot: np.ndarray, mask: np.ndarray) -> float:
    """The RMS difference of a masked spot from the place in an area that is most like it."""
    rows, columns = area.shape[0] - spot.shape[0] + 1, area.shape[1] - spot.shape[1] + 1
    least, errors = np.inf, np.empty(columns, np.int32)
    ys, xs = np.nonzero(mask)
    step = len(ys) // _MOST_COMPARED + 1
    for row in range(rows):
        errors[:] = 0
        for point in range(0, len(ys), step):
            line, own = area[row + ys[point], xs[point] :], np.int32(spot[ys[point], xs[point]])
            for column in range(columns):
                gap = np.int32(np.int32(line[column]) - own)
                errors[column] += np.int32(gap * gap)
        least = min(least, errors.min())
    return float(np.sqrt(least / ((len(ys) + step - 1) // step)))


def _tint(colour: list[float], ground: list[float]) -> float:
    own, behind = ([tone - sum(one) / len(one) for tone in one] for one in (colour, ground))
    kept = min(max(sum(map(mul, own, behind)) / (sum(map(mul, behind, behind)) + 1), 0), 1)
    return math.dist(own, [kept * tone for tone in behind])


def _radii(down: float, both: float, across: float) -> tuple[float, float]:
    """From the second moments of a blotch."""
    mean, spread = (down + across) / 2, math.hypot((down - across) / 2, both)
    return 2 * math.sqrt(mean - spread + 0.1), 2 * math.sqrt(mean + spread + 0.1)
