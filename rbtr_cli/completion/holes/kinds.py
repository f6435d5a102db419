"""Tell holes from scattered loss."""

import math
from typing import NamedTuple

import numpy as np

from rbtr_cli.completion.arrays.morphology import in_any
from rbtr_cli.completion.boxes import widened
from rbtr_cli.completion.known import Marks

_CHANCE = 1e-3  # That random loss in a frame passes for a hole.
_LARGEST_SHARE = 0.5  # Around a larger hole too little is left to tell the motion in it.


class Kinds(NamedTuple):
    scatter: Marks  # Ignores the holes.
    holes: Marks | None  # For the frame once the scatter is filled.


def split(marks: Marks) -> Kinds:
    """A hole is missing in all channels, and holds a square that the loss around it is unlikely to leave."""
    if marks.box is None:
        return Kinds(marks, None)
    box = widened(marks.box, 1, marks.missing.shape)
    missing = marks.missing[box]
    solid = _solid(~in_any(~missing, -1), marks.missing.shape[0] * marks.missing.shape[1])
    if solid is None:
        return Kinds(marks, None)
    if np.count_nonzero(solid) * missing.shape[2] == np.count_nonzero(missing):
        scatter = Marks(marks.solved.missing)
        scatter.box, scatter.hidden, scatter.ignored = None, marks.hidden, marks.hidden
        return Kinds(scatter, marks)
    holes = np.zeros((*marks.missing.shape[:2], 1), bool)
    holes[box] = solid[..., None]
    rest = marks.missing & ~holes
    return Kinds(Marks(rest, marks.hidden & ~rest), Marks(holes, marks.solved.ignored))


def _solid(lost: np.ndarray, area: int) -> np.ndarray | None:
    count = int(np.count_nonzero(lost))
    starts = max(np.count_nonzero(lost[1:] > lost[:-1]), np.count_nonzero(lost[:, 1:] > lost[:, :-1]))
    # How often a known pixel's neighbour is lost. For random loss that is its rate, whatever holes there are.
    rate = (starts + 1) / (area - count + 1)
    if not count or rate > 0.99:
        return None
    side = max(math.ceil(math.sqrt(math.log(_CHANCE / area) / math.log(rate))), 2)
    if not _squares(lost, side).any():  # Clips with random loss thus do without importing OpenCV.
        return None
    import cv2

    plane, square = lost.view(np.uint8), np.ones((side, side), np.uint8)
    corners = cv2.erode(plane, square, anchor=(0, 0), borderValue=0)
    solid = cv2.dilate(corners, square, anchor=(side - 1, side - 1)).view(bool)
    if rate < 0.1 and np.count_nonzero(solid) < count:  # Thin parts of a hole belong to it.
        found, parts = cv2.connectedComponents(plane)
        labels = np.asarray(parts, np.int32)
        solid = (np.bincount(labels[solid], minlength=found) > 0)[labels]
    return solid if np.count_nonzero(solid) <= _LARGEST_SHARE * area else None


def _squares(lost: np.ndarray, side: int) -> np.ndarray:
    """True at the top left corner of each square of this side that is wholly lost."""
    reached = 1
    while reached < side and lost.any():
        step = min(reached, side - reached)
        lost = lost[step:] & lost[:-step]
        lost, reached = lost[:, step:] & lost[:, :-step], reached + step
    return lost
