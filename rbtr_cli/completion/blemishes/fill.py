"""Fill one cell of a blemish, reading only its surroundings in the nearest frames."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.completion.blemishes.alignment import BORDER, best_shift, lay_over
from rbtr_cli.completion.blemishes.choice import Cell
from rbtr_cli.completion.blemishes.frames import Reader
from rbtr_cli.completion.blemishes.regression import EDGE, continued, predicted
from rbtr_cli.imaging.boxes import Box, inside, shifted

RIM = 8  # Known pixels this near to a cell teach its models.
_FEWEST_KNOWN = 24
_FALL = 0.6  # Their weight falls by this power of their distance.


class Side(NamedTuple):
    """The frames before or after, nearest first, and about how far down and across the first has moved."""

    frames: Sequence[Reader]
    move: np.ndarray


def fill_cell(frame: Reader, cell: Cell, sides: Sequence[Side], *, grain: bool) -> np.ndarray | None:
    """The pixels of the cell's box. None if too little is known around it."""
    box = _with_margin(cell.box, RIM + EDGE)
    window, core = frame.window(box), inside(cell.box, box)
    hidden = np.isnan(window[..., 0])
    outside = np.ones(hidden.shape, np.uint8)
    outside[core] = ~cell.mask
    distance = cv2.distanceTransform(outside, cv2.DIST_L2, 3).astype(np.float64)
    on_rim = (distance <= RIM) & ~hidden
    if np.count_nonzero(on_rim) < _FEWEST_KNOWN:
        return None
    weights = on_rim / (1 + distance) ** _FALL
    weights /= weights.sum()
    needed = distance <= 1.5
    witnesses = [_witness(window, weights, box, side, needed) for side in sides]
    seen = np.concatenate([window, *witnesses])
    lowest, highest = (end.reduce(end.reduce(seen)) for end in (np.fmin, np.fmax))
    level = _level(window, weights)
    window -= level
    witnesses = _made_whole([one - _level(one - window, weights) for one in witnesses], weights)
    guess = predicted(window, weights, witnesses) if witnesses else np.zeros_like(window)
    pixels = (guess[core] + continued(window - guess, weights, grain=grain)[core] + level).clip(
        lowest, highest
    )
    return (pixels if frame.problem.dtype.kind == "f" else np.rint(pixels)).astype(frame.problem.dtype)


def _witness(window: np.ndarray, weights: np.ndarray, box: Box, side: Side, needed: np.ndarray) -> np.ndarray:
    """The window as one side shows it: each pixel from the nearest frame that knows it."""
    layer, move = np.full_like(window, np.nan), side.move
    for number, frame in enumerate(side.frames, 1):
        down, across = round(move[0]), round(move[1])
        crop = frame.window(shifted(_with_margin(box, BORDER), down, across))
        shift = best_shift(window, weights, crop)
        lay_over(crop, *shift, layer)
        if not np.isnan(layer[..., 0][needed]).any():
            break
        move = np.add(shift, (down, across)) * (number + 1) / number
    return layer


def _made_whole(witnesses: list[np.ndarray], weights: np.ndarray) -> list[np.ndarray]:
    """Each takes what it lacks from the other. What neither shows is continued from the rest."""
    witnesses = [one for one in witnesses if np.vdot(np.isnan(one[..., 0]), weights) < 0.7]
    if not witnesses:
        return []
    first = np.where(np.isnan(witnesses[0]), witnesses[-1], witnesses[0])
    if np.isnan(first[..., 0]).any():
        first = continued(first, weights)
    return [first, *(np.where(np.isnan(one), first, one) for one in witnesses[1:])]


def _level(layer: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each channel's weighted mean."""
    used = (weights > 0) & ~np.isnan(layer[..., 0])
    shares = weights[used]
    return shares @ layer[used] / max(shares.sum(), 1e-9)


def _with_margin(box: Box, margin: int) -> Box:
    """It may reach beyond the frame."""
    return slice(box[0].start - margin, box[0].stop + margin), slice(
        box[1].start - margin, box[1].stop + margin
    )
