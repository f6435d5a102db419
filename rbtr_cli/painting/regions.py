"""Sums with boxes, beyond those that the solvers need."""

from collections.abc import Iterable, Iterator

from rbtr_cli.completion.boxes import Box, shifted


def box_at(left: int, top: int, width: int, height: int) -> Box:
    return slice(top, top + height), slice(left, left + width)


def shape_of(box: Box) -> tuple[int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start


def overlap(one: Box, other: Box) -> Box | None:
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
