"""What belongs to a row of text: the shaded box behind it, and an icon beside it."""

import cv2
import numpy as np

from rbtr_cli.detection.overlay.lettering import Line
from rbtr_cli.imaging.boxes import Box, bounding_box, outside, widened
from rbtr_cli.imaging.eight_bits import brightness
from rbtr_cli.imaging.morphology import grow, strongest, without_holes
from rbtr_cli.imaging.pieces import measured

_SHADE = 0.15  # The least step into a box, in the logarithm of the light.
_ALONG, _ALONG_SIDES = 70, 85  # The percentage of an edge that must have it.
_ABOVE = 3.2  # A box reaches at most so many heights of the text above it or below, as for a second row.
_GAP = 3  # From one side of a soft edge to the other.
_EDGE = 24  # An icon is flat within so many levels, and stands out by twice as many.


def shade_behind(line: Line, part: np.ndarray) -> Box | None:
    """A level rectangle around the text, which is darker or lighter than the scene along its outline."""
    rows, columns = _bounds(line)
    logs, reach = np.log(brightness(part).astype(np.float32) + 12), round(_ABOVE * (rows.stop - rows.start))
    for plane in (logs, -logs):
        top = _edge(plane[max(rows.start - reach, 0) : rows.start + 1, columns][::-1])
        bottom = _edge(plane[rows.stop - 1 : rows.stop + reach, columns])
        if top and bottom:
            tall = slice(rows.start + 1 - top, rows.stop - 1 + bottom)
            left = _edge(plane[tall, : columns.start + 1].T[::-1], _ALONG_SIDES)
            right = _edge(plane[tall, columns.stop - 1 :].T, _ALONG_SIDES)
            wide = slice(
                columns.start + 1 - left if left else 0, columns.stop - 1 + right if right else part.shape[1]
            )
            rim = plane[max(tall.start - _GAP, 0) : tall.start + _GAP][::-1]
            ends = [rim[:, : columns.start]] * (not left) + [rim[:, columns.stop :]] * (not right)
            if all(not end.size or _edge(end) for end in ends):  # A strip runs out of the part.
                return widened((tall, wide), 2, part.shape)
    return None


def _edge(plane: np.ndarray, along: int = _ALONG) -> int | None:
    """How many rows of a plane lie before the step up at which a shade ends."""
    if len(plane) <= _GAP:
        return None
    steps = np.percentile(plane[_GAP:] - plane[:-_GAP], 100 - along, axis=1)
    if steps.max() < _SHADE:
        return None
    first = int(np.argmax(steps > max(_SHADE, 0.6 * steps.max())))
    return first + 1 + int(np.diff(np.median(plane[first : first + _GAP + 2], axis=1)).argmax())


def icons_beside(line: Line, part: np.ndarray) -> np.ndarray:
    """A mask (H, W) of the flat shapes, of about the text's height, that begin or end its row."""
    rows, columns = _bounds(line)
    size, found = rows.stop - rows.start, np.zeros(part.shape[:2], bool)
    box = widened((rows, columns), 4 * size, part.shape)
    steps = strongest(
        np.atleast_3d(cv2.morphologyEx(part[box], cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)))
    )
    pieces, places = measured(steps < _EDGE, connectivity=4)
    left, top, width, height, area = np.add(places, (box[1].start, box[0].start, 0, 0, 0)).T
    gap = np.maximum(left - columns.stop, columns.start - left - width)
    is_near = (
        (gap > -0.5 * size)
        & (gap < 1.3 * size)
        & (np.abs(top + height / 2 - rows.start - size / 2) < size / 2)
    )
    fits = (height > 0.6 * size) & (np.maximum(width, height) < 3.5 * size) & (area > 0.3 * width * height)
    for piece in np.flatnonzero(is_near & fits & (width > 0.5 * height)).tolist():
        own = pieces == piece
        solid = without_holes(own)
        rim = grow(solid, 2) & ~solid
        is_flat = part[box][own].std(axis=0).max() < _EDGE / 2 and not (
            own[[0, -1]].any() or own[:, [0, -1]].any()
        )
        if (
            piece
            and is_flat
            and np.percentile(cv2.dilate(steps, np.ones((5, 5), np.uint8))[rim], 10) > 2 * _EDGE
        ):
            found[box] |= grow(solid, 4)
    return found


def _bounds(line: Line) -> Box:
    box = bounding_box(line.ink)
    assert box
    return outside(box, (line.box[0], line.box[1]))
