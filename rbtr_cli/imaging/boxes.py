"""Rectangles in a frame, and patches of pixels that fill them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

# Rows and columns, each with its start and stop given. `frame[box]` is the crop.
Box = tuple[slice, slice]


class Patch(NamedTuple):
    box: Box
    pixels: np.ndarray  # (height, width, channels)


def whole(shape: tuple[int, ...]) -> Box:
    """All of a frame (height, width, ...)."""
    return slice(0, shape[0]), slice(0, shape[1])


def bounding_box(mask: np.ndarray) -> Box | None:
    """Around all that is set in a mask (height, width, ...). None if nothing is."""
    rows = np.flatnonzero(mask.any(axis=tuple(range(1, mask.ndim))))
    if not len(rows):
        return None
    down = slice(int(rows[0]), int(rows[-1]) + 1)
    columns = np.flatnonzero(mask[down].any(axis=0).reshape(mask.shape[1], -1).any(axis=1))
    return down, slice(int(columns[0]), int(columns[-1]) + 1)


def widened(box: Box, margin: int, shape: tuple[int, ...]) -> Box:
    """With a margin on every side, as far as a frame of this shape reaches."""
    rows, columns = (
        slice(max(span.start - margin, 0), min(span.stop + margin, side))
        for span, side in zip(box, shape, strict=False)
    )
    return rows, columns


def shifted(box: Box, down: int, across: int) -> Box:
    rows, columns = box
    return slice(rows.start + down, rows.stop + down), slice(columns.start + across, columns.stop + across)


def area(box: Box) -> int:
    return (box[0].stop - box[0].start) * (box[1].stop - box[1].start)


def box_at(left: int, top: int, width: int, height: int) -> Box:
    return slice(top, top + height), slice(left, left + width)


def shape_of(box: Box) -> tuple[int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start


def overlap(one: Box, other: Box) -> Box | None:
    """What lies in both, if anything does."""
    rows, columns = (
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other, strict=True)
    )
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def enclosing(boxes: Iterable[Box]) -> Box | None:
    spans = [
        slice(min(s.start for s in axis), max(s.stop for s in axis)) for axis in zip(*boxes, strict=True)
    ]
    return (spans[0], spans[1]) if spans else None


def inside(box: Box, crop: Box) -> Box:
    """A box of the frame, as an index into a crop of it."""
    return shifted(box, -crop[0].start, -crop[1].start)


def outside(box: Box, crop: Box) -> Box:
    """The inverse of `inside`."""
    return shifted(box, crop[0].start, crop[1].start)


def cells(box: Box, side: int) -> Iterator[Box]:
    """A box in parts of at most this side."""
    rows, columns = box
    for top in range(rows.start, rows.stop, side):
        for left in range(columns.start, columns.stop, side):
            yield slice(top, min(top + side, rows.stop)), slice(left, min(left + side, columns.stop))


def around(box: Iterable[int], margin: int) -> Box:
    """The rows and columns of a box (left, top, width, height, ...) with a margin."""
    left, top, width, height, *_ = map(int, box)
    return np.s_[max(top - margin, 0) : top + height + margin, max(left - margin, 0) : left + width + margin]


def distance(box: Box, point: np.ndarray) -> float:
    """How far a point (across, down) lies outside a box. Negative inside."""
    return max(max(span.start - at, at - span.stop) for span, at in zip(box, point[::-1], strict=True))


def middle(box: Box) -> tuple[float, float]:
    return (box[1].start + box[1].stop) / 2, (box[0].start + box[0].stop) / 2


def paste(patches: Iterable[Patch], crop: np.ndarray, box: Box) -> None:
    """Write patches, in order, into the crop of their frame at `box`. Its slices may have steps."""
    top, bottom = box[0].start, box[0].stop
    for (down, across), pixels in patches:
        if down.stop <= top or down.start >= bottom:  # As are nearly all of a scan's thousands.
            continue
        if (columns := _shared(across, box[1])) and (rows := _shared(down, box[0])):
            crop[rows[1], columns[1]] = pixels[rows[0], columns[0]]


def _shared(patch: slice, crop: slice) -> tuple[slice, slice] | None:
    """What two spans have in common, as an index into each."""
    step = crop.step or 1
    first = max(-((crop.start - patch.start) // step), 0)
    start, stop = crop.start + first * step, min(patch.stop, crop.stop)
    if start >= stop:
        return None
    count = len(range(start, stop, step))
    return slice(start - patch.start, stop - patch.start, step), slice(first, first + count)
