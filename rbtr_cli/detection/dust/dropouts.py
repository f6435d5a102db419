"""Dropouts on tape: streaks along a few whole scan lines, which the scene's motion does not carry.

One that comes back a few rows aside drags the flow along, so it is judged by the motion above and below it.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from rbtr_cli.detection.dust.alignment import Witness
from rbtr_cli.imaging.boxes import Box, box_at, widened
from rbtr_cli.imaging.pieces import measured

_SHORTEST = 1 / 12  # Of the frame's width.
_CONTRAST, _GLARING = 24, 60  # In levels. A long, glaring streak need be absent from one neighbour only.
_SPARSE = 4  # Every so-manyth column is searched.


def find_dropouts(grey: np.ndarray, pair: list[Witness], sensitivity: float) -> Iterator[Box]:
    """The boxes of the streaks in a plane of bytes."""
    thickest, length = 3 + len(grey) // 360, max(int(_SHORTEST * grey.shape[1] / _SPARSE), 6) | 1
    sparse, tall = np.ascontiguousarray(grey[:, ::_SPARSE]), np.ones((thickest + 1 | 1, 1), np.uint8)
    for sign, hat in ((1, cv2.MORPH_TOPHAT), (-1, cv2.MORPH_BLACKHAT)):
        ridges = (cv2.morphologyEx(sparse, hat, tall) > _CONTRAST / sensitivity).view(np.uint8)
        runs = cv2.morphologyEx(ridges, cv2.MORPH_OPEN, np.ones((1, length), np.uint8))
        if not runs.any():
            continue
        # A streak does not show where it crosses something of its own tone.
        closed = cv2.morphologyEx(ridges, cv2.MORPH_CLOSE, np.ones((1, length), np.uint8), borderValue=0)
        joined = np.logical_or(closed, runs) & runs.any(axis=1, keepdims=True)
        labels, boxes = measured(joined)
        for left, top, width, height, _ in boxes[np.unique(labels[runs > 0])].tolist():
            box = widened(box_at(left * _SPARSE, top, (width - 1) * _SPARSE + 1, height), 0, grey.shape)
            if height <= thickest and _is_foreign(grey, box, sign, pair, 4 * thickest):
                rows, columns = widened(box, 1, grey.shape)[0], widened(box, _SPARSE, grey.shape)[1]
                yield rows, columns


def _is_foreign(grey: np.ndarray, box: Box, sign: int, pair: list[Witness], away: int) -> bool:
    rows, columns = box
    if rows.start < 3 or rows.stop > len(grey) - 3:
        return False
    is_long = columns.stop - columns.start >= grey.shape[1] / 4
    if not is_long and not 0 < columns.start < columns.stop < grey.shape[1] - _SPARSE:
        return False  # It may be coming into view.
    strip = slice(rows.start - 2, rows.stop + 2), columns
    own = _heights(sign * grey[strip].astype(np.float32))
    if (height := own.max()) < 0.8 * _CONTRAST or max(own[1], own[-2]) > 0.4 * height:  # A lens is softer.
        return False
    if height < _GLARING and not is_long:  # As a moving shadow is.
        return False
    places = np.moveaxis(np.mgrid[strip][::-1], 0, -1).astype(np.float32)
    lacking = []
    for witness in pair:
        moves = [
            witness.flow[np.clip(row, 0, len(grey) - 1), columns]
            for row in (rows.start - away, rows.stop + away)
        ]
        theirs = [
            _heights(sign * cv2.remap(witness.grey, places + move, None, cv2.INTER_LINEAR).astype(np.float32))
            for move in (*moves, np.zeros(2, np.float32))
        ]
        lacking.append(min((own - one).max() for one in theirs) > 0.7 * height)
    return any(lacking) if is_long and height > _GLARING else all(lacking)


def _heights(strip: np.ndarray) -> np.ndarray:
    """How far each row stands above the first and the last."""
    return np.median(strip - (strip[0] + strip[-1]) / 2, axis=1)
