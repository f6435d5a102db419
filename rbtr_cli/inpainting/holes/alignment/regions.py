"""The boxes in which the work on holes is done."""

from collections.abc import Sequence

import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, outside, widened
from rbtr_cli.imaging.pieces import measured
from rbtr_cli.inpainting.known import Marks


def hole_groups(marks: Marks, gap: int) -> list[Box]:
    """Tight boxes around the holes, which are at least `gap` apart."""
    assert marks.box
    hole = marks.missing[marks.box][..., 0]
    hole = np.pad(hole, [(0, -side % gap) for side in hole.shape])
    coarse = hole.reshape(-1, gap, hole.shape[1]).any(axis=1).reshape(len(hole) // gap, -1, gap).any(axis=2)
    boxes = []
    for box in _rectangles(np.asarray(coarse, np.uint8), gap, hole.shape):
        tight = bounding_box(hole[box])
        assert tight
        boxes.append(outside(outside(tight, box), marks.box))
    return boxes


def surroundings(boxes: Sequence[Box], margin: int, unit: int, shape: tuple[int, ...]) -> list[Box]:
    """Separate boxes that hold these with a margin. They lie on a grid, so as to change seldom."""
    coarse = np.zeros([-(-side // unit) for side in shape[:2]], np.uint8)
    for box in boxes:
        coarse[
            tuple(slice(span.start // unit, -(-span.stop // unit)) for span in widened(box, margin, shape))
        ] = 1
    return _rectangles(coarse, unit, shape)


def _rectangles(coarse: np.ndarray, unit: int, shape: tuple[int, ...]) -> list[Box]:
    """Fill out each part of a coarse mask to a rectangle, until none touches another."""
    while True:
        parts = measured(coarse)[1][1:].tolist()
        if all(width * height == count for _, _, width, height, count in parts):
            return [
                widened(
                    (slice(top * unit, (top + height) * unit), slice(left * unit, (left + width) * unit)),
                    0,
                    shape,
                )
                for left, top, width, height, _ in parts
            ]
        for left, top, width, height, _ in parts:
            coarse[top : top + height, left : left + width] = 1
