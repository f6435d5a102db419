"""Specks, hairs, scratches and creases in one picture."""

import cv2
import numpy as np

from rbtr_cli.detection.dust.levels import levels, score

_EXTENT = -1.0
_SURE = 1.0


def find_dust(picture: np.ndarray, *, sensitivity: float = 1.0) -> np.ndarray:
    """A mask (H, W), ready to be filled, of the light and dark damage in a picture (H, W, C)."""
    found = np.zeros(picture.shape[:2], np.uint8)
    for colours in levels(picture):
        for scores in score(colours) + 2 * np.log(sensitivity):
            count, labels = cv2.connectedComponents((scores > _EXTENT).view(np.uint8))
            kept = np.zeros(count, np.uint8)
            kept[labels[scores > _SURE]] = 1
            found |= cv2.resize(kept[labels], found.shape[::-1]).astype(np.uint8)
    return found.view(bool)
