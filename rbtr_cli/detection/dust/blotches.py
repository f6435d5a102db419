"""What is in one frame only: brighter or darker than both aligned witnesses.

That holds for dirt, and for whatever the flow failed to follow. Each blotch is measured, so that the two
can be told apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.alignment import Witness
from rbtr_cli.detection.eight_bits import brightness
from rbtr_cli.imaging.boxes import Box, around, box_at, outside
from rbtr_cli.imaging.morphology import grow, strongest

_SQUARE = np.ones((3, 3), np.uint8)
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
_RIM = 4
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


def find_blotches(frame: np.ndarray, pair: list[Witness], sensitivity: float) -> list[Blotch]:
    """The blotches in a frame of bytes."""
    first, second = pair
    one, other = first.aligned.copy(), second.aligned.copy()
    cv2.copyTo(second.aligned, (~first.inside).view(np.uint8), one)
    cv2.copyTo(first.aligned, (~second.inside).view(np.uint8), other)
    gaps = [strongest(cv2.absdiff(frame, aligned).reshape(frame.shape)) for aligned in (one, other)]
    mismatch = cv2.addWeighted(gaps[0], 1, gaps[1], 1, 0)
    noise = _noise(mismatch, strongest(cv2.absdiff(one, other).reshape(frame.shape)))
    greys = [brightness(picture) for picture in (frame, first.original, second.original)]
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
                float(height[core].mean()),
                rim[len(rim) // 2] / 2 + 1.5 if len(rim) else np.inf,
            )
            if contrast * sensitivity < 2 * unrest:
                continue
            novelty = min(_novelty(greys[0], greys[1 + n], box, near, pair[n].flow) for n in (0, 1))
            points = np.argwhere(core)
            centre = points.mean(axis=0)
            scatter = (points - centre).T @ (points - centre) / len(points)
            colour = frame[box][core].mean(axis=0)
            blotches.append(
                Blotch(
                    box,
                    cv2.dilate(whole.view(np.uint8), _CROSS).view(bool),
                    centre + np.array([box[0].start, box[1].start]),
                    2 * np.sqrt(np.linalg.eigvalsh(scatter) + 0.1),
                    colour,
                    sign * contrast,
                    _tint(colour, bound[box][core].mean(axis=0)),
                    (novelty * contrast) ** 0.5 / unrest,
                )
            )
    return blotches


def _noise(mismatch: np.ndarray, dispute: np.ndarray) -> np.ndarray:
    """A witness's usual error at each pixel. `dispute` is how far the two differ from each other."""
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
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(weak.view(np.uint8))
    at = np.flatnonzero(weak)
    high, sure, usual = excess.ravel()[at], clear.ravel()[at], noise.ravel()[at]
    seeds = sure > np.minimum(usual + 3, 20) / sensitivity
    seeds &= high > np.minimum(3.5 * usual + 5, 40) / sensitivity
    weights = np.bincount(labels.ravel()[at[seeds]], high[seeds])
    for label in np.argsort(-weights, kind="stable")[: min(np.count_nonzero(weights), _MOST)]:
        box = around(boxes[label], _RIM)
        yield box, labels[box] == label


def _novelty(grey: np.ndarray, other: np.ndarray, box: Box, near: np.ndarray, flow: np.ndarray) -> float:
    """The difference from the most similar spot nearby in another frame."""
    x, y, width, height = cv2.boundingRect(near.view(np.uint8))
    tight = box_at(x, y, width, height)
    near, box = near[tight], outside(tight, box)
    reach = max(grey.shape) // 40 + 2
    x, y = np.rint(flow[box][near].mean(axis=0)).tolist()
    centre = (box[1].start + x + (width - 1) / 2, box[0].start + y + (height - 1) / 2)
    area = cv2.getRectSubPix(other, (width + 2 * reach, height + 2 * reach), centre)
    errors = cv2.matchTemplate(area, grey[box], cv2.TM_SQDIFF, mask=near.view(np.uint8))
    return float(np.sqrt(max(errors.min(), 0) / near.sum()))


def _tint(colour: np.ndarray, ground: np.ndarray) -> float:
    own, behind = colour - colour.mean(), ground - ground.mean()
    return float(np.linalg.norm(own - np.clip(own @ behind / (behind @ behind + 1), 0, 1) * behind))
