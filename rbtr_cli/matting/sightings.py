"""Sort the masks of some frames into marks: each the same shape, wherever and whenever it is seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, box_at, outside, widened
from rbtr_cli.imaging.morphology import erode, grow
from rbtr_cli.imaging.pieces import measured

_MARGIN = 10  # Of scene around a mark. Pieces that share it are one mark.
_LEAST_PIXELS = 30  # Less has too short an outline to read, and is filled well anyway.
_ALIKE = 0.9  # Of two masks of one mark. They also differ by no more than a fringe.


@dataclass(eq=False)
class Mark:
    """An area (H, W) with its margin, and the box in which it lies, by the number of the frame."""

    area: np.ndarray
    boxes: dict[int, Box] = field(default_factory=dict)


def marks_in(masks: Sequence[np.ndarray | None]) -> list[Mark]:
    """From each frame's mask (H, W), if it has one. One that holds for many frames is best one object."""
    marks: list[Mark] = []
    latest, seen = None, list[tuple[Mark, Box]]()
    for number, mask in enumerate(masks):
        if mask is not latest:
            latest, pieces = mask, () if mask is None else _pieces(mask)
            seen = []
            for box, area in pieces:
                mark = _known(marks, mask, box, area, [one for one, _ in seen])  # type: ignore[arg-type]
                marks += [mark[0]] * (mark[0] not in marks)
                seen.append(mark)
        for one, box in seen:
            one.boxes[number] = box
    return marks


def _pieces(mask: np.ndarray) -> Iterator[tuple[Box, np.ndarray]]:
    if not (all_ := bounding_box(mask)):
        return
    all_ = widened(all_, _MARGIN, mask.shape)
    near = np.ascontiguousarray(grow(mask[all_], _MARGIN))
    labels, boxes = measured(near)
    for label, bounds in enumerate(boxes[1:, :4].tolist(), 1):
        box = box_at(*bounds)
        area = mask[all_][box] & (labels[box] == label)
        if area.sum() >= _LEAST_PIXELS and min(area.shape) > _MARGIN:
            yield outside(box, all_), area


def _known(
    marks: list[Mark], mask: np.ndarray, box: Box, area: np.ndarray, taken: list[Mark]
) -> tuple[Mark, Box]:
    """The mark that a piece shows, and its box: of this very shape, or nearly so and in its old place."""
    for mark in reversed(marks):
        if mark in taken:
            continue
        if np.array_equal(mark.area, area):
            return mark, box
        place = next(reversed(mark.boxes.values()))
        own = np.zeros(mask.shape, bool)
        own[box] = area
        is_alike = np.count_nonzero(own[place] & mark.area) > _ALIKE * max(area.sum(), mark.area.sum())
        if is_alike and not erode(own[place] ^ mark.area, 1).any():
            mark.area = mark.area | own[place]
            return mark, place
    return Mark(area), box
