"""The masked pixels whose preview is out of date, and which of them comes next."""

from typing import NamedTuple

import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, inside, outside, overlap, widened
from rbtr_cli.imaging.pieces import labelled


class Hole(NamedTuple):
    """Some pixels: those that are set in `where`, a crop at `box`."""

    box: Box
    where: np.ndarray


class Backlog:
    """`mask` is the frame's, 0 or 255, and changes under it."""

    def __init__(self, mask: np.ndarray) -> None:
        self._mask = mask
        self._stale = np.zeros(mask.shape, bool)
        self._places: list[tuple[int, Box]] = []

    def __bool__(self) -> bool:
        return bool(self._places)

    def add(self, hole: Hole, turn: int) -> None:
        self._stale[hole.box] |= hole.where
        self._places.append((turn, hole.box))

    def remove(self, hole: Hole) -> None:
        self._stale[hole.box] &= ~hole.where
        self.prune(hole.box)

    def prune(self, near: Box) -> None:
        """Forget the places about a box where nothing masked is stale any more."""
        self._places = [
            (turn, box) for turn, box in self._places if not overlap(box, near) or self.waiting(box).any()
        ]

    def next(self, focus: tuple[int, int]) -> Hole:
        """Of the latest turn, the place nearest to a point (row, column), with all that it is joined to.

        A fill depends on the whole of its hole, so a hole is never solved in parts.
        """

        def urgency(place: tuple[int, Box]) -> tuple[int, int]:
            turn, box = place
            return turn, -sum(
                abs((span.start + span.stop) // 2 - at) for span, at in zip(box, focus, strict=True)
            )

        _, place = max(self._places, key=urgency)
        seeds, box, margin = self.waiting(place), place, 32
        while True:
            reach = widened(box, margin, self._mask.shape)
            count, labels = labelled(self._mask[reach])
            is_seeded = np.bincount(labels[inside(place, reach)][seeds], minlength=count) > 0
            joined = is_seeded.take(labels.astype(np.intp))
            tight = bounding_box(joined)
            assert tight
            with_rim = widened(outside(tight, reach), 1, self._mask.shape)
            if overlap(with_rim, reach) == with_rim:
                return Hole(outside(tight, reach), joined[tight])
            box, margin = reach, 2 * margin

    def waiting(self, box: Box) -> np.ndarray:
        """The pixels of a crop that are both stale and masked."""
        return self._stale[box] & (self._mask[box] != 0)
