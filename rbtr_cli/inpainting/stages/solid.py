"""Tell solid damage from random loss, and part a frame's marks into holes and the rest."""

import math
from typing import NamedTuple

import numpy as np

from rbtr_cli.imaging.boxes import Box, widened
from rbtr_cli.imaging.morphology import in_all, square_corners
from rbtr_cli.inpainting.known import Marks

_CHANCE = 1e-3  # That random loss in a frame passes for solid damage.
_CLINGING = 0.1  # From this rate on, random loss joins up with what is solid.


class Loss(NamedTuple):
    box: Box
    lost: np.ndarray  # In that box, the pixels that are missing in all channels.
    rate: float  # How often a known pixel's neighbour is lost. For random loss that is its rate.
    side: int  # Of a square that such loss is unlikely to leave.

    def apart(self) -> np.ndarray:
        """What is lost, without any random loss that would join its parts up."""
        return opened(self.lost, self.side) if self.rate >= _CLINGING else self.lost


class Kinds(NamedTuple):
    scatter: Marks  # Ignores the holes.
    holes: Marks | None  # For the frame once the scatter is filled.

    @classmethod
    def of(cls, marks: Marks, box: Box, solid: np.ndarray) -> "Kinds":
        """`solid` marks the holes within the box."""
        missing = marks.missing[box]
        if np.count_nonzero(solid) * missing.shape[2] == np.count_nonzero(missing):
            scatter = Marks(marks.solved.missing)
            scatter.box, scatter.hidden, scatter.ignored = None, marks.hidden, marks.hidden
            return cls(scatter, marks)
        holes = np.zeros((*marks.missing.shape[:2], 1), bool)
        holes[box] = solid[..., None]
        rest = marks.missing & ~holes
        return cls(Marks(rest, marks.hidden & ~rest), Marks(holes, marks.solved.ignored))


def solid_loss(marks: Marks) -> Loss | None:
    """None if chance could explain all that is missing. Such frames thus do without importing OpenCV."""
    if marks.box is None:
        return None
    box, area = widened(marks.box, 1, marks.missing.shape), math.prod(marks.missing.shape[:2])
    missing = marks.missing[box]
    lost = np.ascontiguousarray(missing[..., 0]) if missing.shape[2] == 1 else in_all(missing, -1)
    count = int(np.count_nonzero(lost))
    starts = max(np.count_nonzero(lost[1:] > lost[:-1]), np.count_nonzero(lost[:, 1:] > lost[:, :-1]))
    rate = (starts + 1) / (area - count + 1)
    if not count or rate > 0.99:
        return None
    side = max(math.ceil(math.sqrt(math.log(_CHANCE / area) / math.log(rate))), 2)
    return Loss(box, lost, float(rate), side) if square_corners(lost, side).any() else None


def opened(lost: np.ndarray, side: int) -> np.ndarray:
    """What lies in a wholly lost square of this side."""
    import cv2

    square = np.ones((side, side), np.uint8)
    corners = cv2.erode(np.ascontiguousarray(lost).view(np.uint8), square, anchor=(0, 0), borderValue=0)
    return cv2.dilate(corners, square, anchor=(side - 1, side - 1)).view(bool)
