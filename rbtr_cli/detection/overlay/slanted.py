"""Text that is not level, as on a stock photograph. It is turned level, read, and turned back."""

import cv2
import numpy as np

from rbtr_cli.detection.overlay.lettering import find_lines
from rbtr_cli.imaging.eight_bits import brightness

_LEVEL = 2  # Up to so many degrees, text is read as it stands.
_ANGLES = np.arange(-89, 91)
_PLAIN = 6.5  # More evidence is asked than of level text, since there are more ways to find it.
_MOST_POINTS = 6000


def find_slanted(part: np.ndarray, sensitivity: float) -> np.ndarray:
    """A mask (H, W), for a part (H, W, C) of bytes."""
    found, grey = np.zeros(part.shape[:2], bool), brightness(part)
    middle, side = (np.array(part.shape[1::-1]) - 1) / 2, int(np.hypot(*part.shape[:2])) + 1
    angles = {angle for plane in (grey, 255 - grey) for angle in _direction(plane) if abs(angle) > _LEVEL}
    for angle in sorted({(angle + turn) % 360 for angle in angles for turn in (0, 180)}):
        turning = cv2.getRotationMatrix2D(middle, angle, 1)
        turning[:, 2] += np.rint(side / 2 - middle)
        level = cv2.warpAffine(part, turning, (side, side), None, cv2.INTER_CUBIC, cv2.BORDER_REPLICATE)
        mask = np.zeros((side, side), np.uint8)
        for line in find_lines(np.atleast_3d(level), sensitivity):
            mask[line.box] |= line.mask * (line.evidence > _PLAIN)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        found |= cv2.warpAffine(255 * mask, turning, part.shape[1::-1], None, flags) > 0
    return found


def _direction(plane: np.ndarray) -> list[int]:
    """The angle along which a plane's clearest light strokes crowd most, if it has any."""
    relief = cv2.morphologyEx(plane, cv2.MORPH_TOPHAT, np.ones((15, 15), np.uint8))
    points = np.argwhere(relief > max(0.7 * relief.max(), 35))
    if len(points) < 30:
        return []
    points, turns = points[:: len(points) // _MOST_POINTS + 1], np.radians(_ANGLES)
    offsets = points @ np.array([np.cos(turns), -np.sin(turns)]) + np.random.default_rng(0).random(
        (len(points), 1)
    )
    crowding = [np.square(np.bincount((one - one.min()).astype(int))).sum() for one in offsets.T]
    return [int(_ANGLES[np.argmax(crowding)])]
