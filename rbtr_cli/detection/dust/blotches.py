"""What is in one frame only: brighter or darker than both aligned witnesses.

That holds for dirt, and for whatever the flow failed to follow. Each blotch is measured, so that the two
can be told apart.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.alignment import Witness
from rbtr_cli.imaging.boxes import Box, around, box_at, outside
from rbtr_cli.imaging.morphology import grow, strongest
from rbtr_cli.jit import kernel

_SQUARE = np.ones((3, 3), np.uint8)
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
_RIM = 4
_LARGE = 500_000
_MOST_COMPARED = 150  # Pixels of a blotch.
_MOST = 500  # Of each sign, in a frame.


class Blotch(NamedTuple):
    box: Box
    mask: np.ndarray  # Within the box, with its soft edge.
    place: np.ndarray  # Row and column.
    radii: np.ndarray  # Along its short and its long axis.
    colour: np.ndarray
    contrast: float  # Against the nearer witness; negative if it is darker.
    tint: float  # Its colour beyond what grey dirt would leave of the scene's.
    clarity: float  # How far it stands above the witnesses' usual error there, and above all that is like it.


def find_blotches(
    frame: np.ndarray, grey: np.ndarray, pair: list[Witness], sensitivity: float
) -> list[Blotch]:
    """The blotches in a frame of bytes, whose brightness is `grey`."""
    first, second = pair
    one, other = first.aligned.copy(), second.aligned.copy()
    cv2.copyTo(second.aligned, (~first.inside).view(np.uint8), one)
    cv2.copyTo(first.aligned, (~second.inside).view(np.uint8), other)
    gaps = [strongest(cv2.absdiff(frame, aligned).reshape(frame.shape)) for aligned in (one, other)]
    mismatch = cv2.addWeighted(gaps[0], 1, gaps[1], 1, 0)
    noise = _noise(mismatch, strongest(cv2.absdiff(one, other).reshape(frame.shape)))
    greys = [grey, first.grey, second.grey]
    blotches = []
    for sign, bound in ((1, np.maximum(one, other)), (-1, np.minimum(one, other))):
        # Light dirt is sought as it is, and dark dirt in the negative.
        values, limit = (frame, bound) if sign > 0 else (~frame, ~bound)
        excess = strongest(cv2.subtract(values, limit).reshape(frame.shape))
        clear = strongest(cv2.subtract(values, cv2.dilate(limit, _SQUARE)).reshape(frame.shape))
        clear = clear * (first.inside | second.inside)
        for box, whole in _outliers(excess, clear, noise, sensitivity):
            height = excess[box]
            core = whole & (height > 0.4 * height[whole].max())
            near = grow(core, 1)
            rim = np.sort(mismatch[box][grow(core, _RIM) & ~near])
            contrast, unrest = (
                float(height[core].sum() / np.count_nonzero(core)),
                rim[len(rim) // 2] / 2 + 1.5 if len(rim) else np.inf,
            )
            if contrast * sensitivity < 2 * unrest:
                continue
            novelty = min(_novelty(greys[0], greys[1 + n], box, near, pair[n].flow) for n in (0, 1))
            points = np.argwhere(core)
            centre = points.sum(axis=0) / len(points)
            scatter = (points - centre).T @ (points - centre) / len(points)
            colour, ground = (one[box][core].sum(axis=0) / len(points) for one in (frame, bound))
            blotches.append(
                Blotch(
                    box,
                    cv2.dilate(whole.view(np.uint8), _CROSS).view(bool),
                    centre + np.array([box[0].start, box[1].start]),
                    _radii(*scatter.ravel().tolist()),
                    colour,
                    sign * contrast,
                    _tint(colour, ground),
                    (novelty * contrast) ** 0.5 / unrest,
                )
            )
    return blotches


def _noise(mismatch: np.ndarray, dispute: np.ndarray) -> np.ndarray:
    """A witness's usual error at each pixel. `dispute` is how far the two differ from each other."""
    if mismatch.size > _LARGE:  # Every other pixel tells as much, and a median of five is far quicker.
        near = cv2.resize(cv2.medianBlur(np.ascontiguousarray(mismatch[::2, ::2]), 5), mismatch.shape[::-1])
    else:
        near = cv2.medianBlur(mismatch, 11)
    # A wide blotch would pass for its own noise. There the witnesses agree, and the surroundings are calm.
    wide = cv2.resize(cv2.medianBlur(np.ascontiguousarray(mismatch[2::4, 2::4]), 9), near.shape[::-1])
    usual = np.minimum(near, np.maximum(wide, cv2.convertScaleAbs(cv2.blur(dispute, (7, 7)), alpha=2)))
    return np.maximum(usual, np.float32(0.7 * mismatch[::4, ::4].mean())) / 2 + 0.7


def _outliers(
    excess: np.ndarray, clear: np.ndarray, noise: np.ndarray, sensitivity: float
) -> Iterator[tuple[Box, np.ndarray]]:
    """Boxes and masks, by hysteresis. `clear` is the excess that no slip by a pixel explains."""
    weak = (excess > 2 * noise + 3) | (clear > 30)
    labels, at = np.asarray(cv2.connectedComponents(weak.view(np.uint8))[1], np.int32), np.flatnonzero(weak)
    high, sure, usual = excess.ravel()[at], clear.ravel()[at], noise.ravel()[at]
    seeds = sure > np.minimum(usual + 3, 20) / sensitivity
    seeds &= high > np.minimum(3.5 * usual + 5, 40) / sensitivity
    owners = labels.ravel()[at]
    weights = np.bincount(owners[seeds], high[seeds])
    corners = np.tile(np.array([[weak.size], [-1]]), (2, 1, owners.max(initial=0) + 1))
    for (first, last), places in zip(corners, np.divmod(at, weak.shape[1])[::-1], strict=True):
        np.minimum.at(first, owners, places)
        np.maximum.at(last, owners, places)
    boxes = np.concatenate([corners[:, 0], corners[:, 1] - corners[:, 0] + 1]).T
    for label in np.argsort(-weights, kind="stable")[: min(np.count_nonzero(weights), _MOST)]:
        box = around(boxes[label], _RIM)
        yield box, labels[box] == label


def _novelty(grey: np.ndarray, other: np.ndarray, box: Box, near: np.ndarray, flow: np.ndarray) -> float:
    """The difference from the most similar spot nearby in another frame."""
    x, y, width, height = cv2.boundingRect(near.view(np.uint8))
    tight = box_at(x, y, width, height)
    near, box = near[tight], outside(tight, box)
    reach = max(grey.shape) // 40 + 2
    x, y = np.rint(flow[box][near].sum(axis=0) / np.count_nonzero(near)).tolist()
    centre = (box[1].start + x + (width - 1) / 2, box[0].start + y + (height - 1) / 2)
    area = cv2.getRectSubPix(other, (width + 2 * reach, height + 2 * reach), centre)
    return least_difference(area, np.ascontiguousarray(grey[box]), np.ascontiguousarray(near))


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


def _tint(colour: np.ndarray, ground: np.ndarray) -> float:
    own, behind = colour - colour.sum() / len(colour), ground - ground.sum() / len(ground)
    return math.hypot(*(own - min(max(own @ behind / (behind @ behind + 1), 0), 1) * behind))


def _radii(down: float, both: float, _again: float, across: float) -> np.ndarray:
    """From the second moments of a blotch."""
    mean, spread = (down + across) / 2, math.hypot((down - across) / 2, both)
    return np.array([2 * math.sqrt(mean + way * spread + 0.1) for way in (-1, 1)])
