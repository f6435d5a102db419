"""What the scorer sees of a picture: tone, fine detail, that detail against its surroundings, and colour."""

import cv2
import numpy as np

from rbtr_cli.jit import inner_kernel

_PER_PIXEL = 5
FEATURES = 4 * _PER_PIXEL


def features(colours: np.ndarray) -> np.ndarray:
    """(H/2 + 2, W/2 + 2, FEATURES), for float32 RGB between 0 and 1: blocks of 2×2 pixels, within zeros."""
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
    detail = grey - cv2.medianBlur(grey, 5)
    size = np.abs(detail)
    unusual = 2 * detail / (cv2.blur(size, (15, 15)) + 0.15 * size + 0.003)
    blocks = np.zeros((grey.shape[0] // 2 + 2, grey.shape[1] // 2 + 2, FEATURES), np.float32)
    _gather(colours, grey, 8 * detail / np.sqrt(size + 0.02), unusual, blocks)
    return blocks


@inner_kernel
def _gather(
    colours: np.ndarray, grey: np.ndarray, detail: np.ndarray, unusual: np.ndarray, blocks: np.ndarray
) -> None:
    for row in range(grey.shape[0]):
        for column in range(grey.shape[1]):
            down, across, at = row // 2 + 1, column // 2 + 1, _PER_PIXEL * (row % 2 * 2 + column % 2)
            tone = grey[row, column]
            blocks[down, across, at] = 2 * tone - 1
            blocks[down, across, at + 1] = detail[row, column]
            blocks[down, across, at + 2] = unusual[row, column]
            blocks[down, across, at + 3] = 4 * (colours[row, column, 0] - tone)
            blocks[down, across, at + 4] = 4 * (colours[row, column, 2] - tone)
