"""Tell holes from the damage that patches restore better: random loss, specks, lost blocks and thin lines."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.completion.holes.effort import Effort
from rbtr_cli.completion.known import Marks
from rbtr_cli.imaging.boxes import widened
from rbtr_cli.imaging.morphology import in_any

_CHANCE = 1e-3  # That random loss in a frame passes for a hole.
_WIDE = 17  # Just over a codec's block. So wide a part is a hole even if it is in one frame only.
_NEAR = 48
_LARGEST_SHARE = 0.5  # Around a larger hole too little is left to tell the motion in it.


class Kinds(NamedTuple):
    scatter: Marks  # Ignores the holes.
    holes: Marks | None  # For the frame once the scatter is filled.


def split(marks: Marks, neighbours: Sequence[Marks], effort: Effort) -> Kinds:
    """A hole is missing in all channels, and holds a square that the loss around it is unlikely to leave.

    It is wide, or else stays in a neighbouring frame and is no thin line.
    """
    if marks.box is None:
        return Kinds(marks, None)
    box = widened(marks.box, 1, marks.missing.shape)
    missing = marks.missing[box]
    lost = ~in_any(~missing, -1)
    lasting = np.logical_or.reduce([np.zeros_like(lost), *(one.missing[box][..., 0] for one in neighbours)])
    solid = _holes(lost, lasting, marks.missing.shape[0] * marks.missing.shape[1], effort)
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


def _holes(lost: np.ndarray, lasting: np.ndarray, area: int, effort: Effort) -> np.ndarray | None:
    count = int(np.count_nonzero(lost))
    starts = max(np.count_nonzero(lost[1:] > lost[:-1]), np.count_nonzero(lost[:, 1:] > lost[:, :-1]))
    # How often a known pixel's neighbour is lost. For random loss that is its rate, whatever holes there are.
    rate = (starts + 1) / (area - count + 1)
    if not count or rate > 0.99:
        return None
    side = max(math.ceil(math.sqrt(math.log(_CHANCE / area) / math.log(rate))), 2)
    if not len(_squares(lost, side)[0]):  # Clips with random loss thus do without importing OpenCV.
        return None
    import cv2

    if rate >= 0.1:  # Such loss clings to a hole's rim. Without it, thin parts belong to the hole.
        plane, square = lost.view(np.uint8), np.ones((side, side), np.uint8)
        opened = cv2.erode(plane, square, anchor=(0, 0), borderValue=0)
        lost = cv2.dilate(opened, square, anchor=(side - 1, side - 1)).view(bool)
    found, parts = cv2.connectedComponents(lost.view(np.uint8))
    labels = np.asarray(parts, np.int32)

    def parts_with(pixels: Any) -> np.ndarray:
        return np.bincount(labels[pixels], minlength=found)

    sizes = parts_with(lost)
    stays = 2 * parts_with(lost & lasting) > sizes
    is_hole = (parts_with(_squares(lost, max(side, _WIDE))) > 0) | stays & (
        parts_with(_squares(lost, max(side, effort.stroke))) > 0
    )
    thin = stays & ~is_hole & (parts_with(_squares(lost, side)) > 0)
    if sizes[thin].sum() > effort.thin_pixels:
        is_hole |= thin
    if (
        rate < 0.02 and is_hole.any() and (stays & ~is_hole).any()
    ):  # The dots and commas of a line of letters.
        near = cv2.dilate(is_hole[labels].view(np.uint8), np.ones((2 * _NEAR + 1,) * 2, np.uint8)).view(bool)
        is_hole |= stays & (parts_with(near & lost) == sizes)
    return is_hole[labels] if 0 < sizes[is_hole].sum() <= _LARGEST_SHARE * area else None


def _squares(lost: np.ndarray, side: int) -> tuple[np.ndarray, ...]:
    """The rows and columns of the top left corners of the squares of this side that are wholly lost."""
    reached = 1
    while reached < side and lost.any():
        step = min(reached, side - reached)
        lost = lost[step:] & lost[:-step]
        lost, reached = lost[:, step:] & lost[:, :-step], reached + step
    return np.nonzero(lost)
