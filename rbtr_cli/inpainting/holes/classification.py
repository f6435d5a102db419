"""Tell holes from the damage that patches restore better: random loss, specks, lost blocks and thin lines."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbtr_cli.imaging.morphology import grow, square_corners
from rbtr_cli.inpainting.holes.effort import Effort
from rbtr_cli.inpainting.known import Marks
from rbtr_cli.inpainting.stages.solid import Kinds, Loss, solid_loss

_WIDE = 17  # Just over a codec's block. So wide a part is a hole even if it is in one frame only.
_NEAR = 48
_LARGEST_SHARE = 0.5  # Around a larger hole too little is left to tell the motion in it.


def split(marks: Marks, neighbours: Sequence[Marks], effort: Effort) -> Kinds:
    """A hole is missing in all channels, and holds a square that the loss around it is unlikely to leave.

    It is wide, or else stays in a neighbouring frame and is no thin line.
    """
    loss = solid_loss(marks)
    if loss is None:
        return Kinds(marks, None)
    lasting = np.logical_or.reduce(
        [np.zeros_like(loss.lost), *(one.missing[loss.box][..., 0] for one in neighbours)]
    )
    solid = _holes(loss, lasting, effort)
    if 0 < np.count_nonzero(solid) <= _LARGEST_SHARE * math.prod(marks.missing.shape[:2]):
        return Kinds.of(marks, loss.box, solid)
    return Kinds(marks, None)


def _holes(loss: Loss, lasting: np.ndarray, effort: Effort) -> np.ndarray:
    from rbtr_cli.imaging.pieces import labelled  # Filling a picture does without OpenCV.

    count, labels = labelled(loss.apart())
    lost = labels > 0

    def parts_with(pixels: Any) -> np.ndarray:
        return np.bincount(labels[pixels], minlength=count)

    def hold_square(side: int) -> np.ndarray:
        corners = square_corners(lost, max(loss.side, side))
        corners[:, 1:] &= ~corners[:, :-1]  # The first of each run tells as much.
        return parts_with(np.divmod(np.flatnonzero(corners), max(corners.shape[1], 1))) > 0

    is_hole = hold_square(_WIDE)
    if is_hole[1:].all():
        return lost
    sizes = parts_with(lost)
    stays = 2 * parts_with(lost & lasting) > sizes
    if stays.any():
        is_hole |= stays & hold_square(effort.stroke)
        thin = stays & ~is_hole & hold_square(0)
        if sizes[thin].sum() > effort.thin_pixels:
            is_hole |= thin
    if loss.rate < 0.02 and is_hole.any() and (stays & ~is_hole).any():  # The dots and commas of letters.
        is_hole |= stays & (parts_with(grow(is_hole[labels], _NEAR) & lost) == sizes)
    return is_hole[labels] if is_hole.any() else np.zeros_like(lost)
