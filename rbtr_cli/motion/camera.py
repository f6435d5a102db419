"""The camera's own motion: the homography that most of the frame follows."""

import cv2
import numpy as np

_ACROSS = 24  # Points along the frame's longer side.
_WINDOW = 11
_TOLERANCE = 0.4  # In pixels.
_FEWEST = 12


def estimate_homography(first: np.ndarray, second: np.ndarray, hidden: np.ndarray) -> np.ndarray | None:
    """From one plane of bytes to another. None if too little can be followed.

    Each part of the frame has one vote, so a subject does not win by its contrast.
    """
    gap = max(max(first.shape) // _ACROSS, 2)
    clear = cv2.dilate(hidden.astype(np.uint8), np.ones((_WINDOW + 4,) * 2, np.uint8)) == 0
    starts = (np.argwhere(clear[gap // 2 :: gap, gap // 2 :: gap])[:, ::-1] * gap + gap // 2).astype(
        np.float32
    )
    if len(starts) < _FEWEST:
        return None
    ends, status, _ = cv2.calcOpticalFlowPyrLK(
        first, second, starts, None, winSize=(_WINDOW, _WINDOW), maxLevel=3, criteria=(3, 10, 0.02)
    )
    found = status[:, 0] > 0
    if np.count_nonzero(found) < _FEWEST:
        return None
    return cv2.findHomography(starts[found], ends[found], cv2.RANSAC, _TOLERANCE, maxIters=200)[0]


def flow_of(homography: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How far it moves some places (rows, columns, 2)."""
    return cv2.perspectiveTransform(places, homography) - places
