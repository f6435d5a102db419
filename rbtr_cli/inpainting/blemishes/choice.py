"""Which of a frame's damage is a blemish, and the cells in which it is filled."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, box_at, outside
from rbtr_cli.imaging.pieces import measured
from rbtr_cli.inpainting.known import Marks

_MOST_MISSING = 0.06  # More is loss, not dirt, and leaves too little to learn from.
_MANY = 30
_CELL = 32
# Of the frame's longer side, and at least so many pixels.
_DEEPEST, _WIDEST_LINE = (1 / 64, 7), (1 / 160, 7)
_SHORTEST_LINE = 0.25  # Of the side that it runs along.


class Cell(NamedTuple):
    """A part of one blemish, small enough to move as one."""

    box: Box
    mask: np.ndarray


def may_have_blemishes(marks: Marks) -> bool:
    if marks.box is None or marks.missing.shape[2] > 1:
        return False
    return bool(np.count_nonzero(marks.missing) <= _MOST_MISSING * marks.missing.size)


def blemish_cells(marks: Marks, sides: Sequence[Sequence[Marks]]) -> list[Cell]:
    """Of what is shallow, and passes or is a long, thin line. `sides` are the frames before and after."""
    assert marks.box
    size = marks.missing.shape[:2]
    deepest, widest = (max(share * max(size), least) for share, least in (_DEEPEST, _WIDEST_LINE))
    labels, pieces = measured(marks.missing[marks.box][..., 0])
    if len(pieces) > _MANY and np.median(pieces[1:, cv2.CC_STAT_AREA]) < 3:  # Random loss.
        return []
    cells: list[Cell] = []
    for label, (left, top, width, height, area) in enumerate(pieces[1:].tolist(), 1):
        inner = box_at(left, top, width, height)
        box, mask = outside(inner, marks.box), labels[inner] == label
        length = max(
            (side for side, full in zip(mask.shape, size, strict=True) if side >= _SHORTEST_LINE * full),
            default=0,
        )
        if area > widest * length and any(_lasts(box, mask, side) for side in sides):
            continue
        if min(width, height) <= 2 * deepest or _depth(mask) <= deepest:
            cells += _cells(box, mask)
    return cells


def _lasts(box: Box, mask: np.ndarray, others: Sequence[Marks]) -> bool:
    """Whether all these frames lack most of it too, as under a logo or a subtitle."""
    half = np.count_nonzero(mask) / 2
    return bool(others) and all(np.count_nonzero(one.hidden[box][..., 0] & mask) > half for one in others)


def _depth(mask: np.ndarray) -> float:
    return float(cv2.distanceTransform(np.pad(mask, 1).view(np.uint8), cv2.DIST_L2, 3).max())


def _cells(box: Box, mask: np.ndarray) -> Iterator[Cell]:
    if max(mask.shape) <= _CELL:
        yield Cell(box, mask)
        return
    ends = [np.linspace(0, side, -(-side // _CELL) + 1).astype(int).tolist() for side in mask.shape]
    for rows, columns in product(*map(pairwise, ends)):
        part = slice(*rows), slice(*columns)
        if tight := bounding_box(mask[part]):
            yield Cell(outside(outside(tight, part), box), mask[part][tight])
