"""What the scorer sees of a picture: detail at two scales and along lines, tone, roughness and colour."""

import cv2
import numpy as np

from rbtr_cli.jit import inner_kernel

FEATURES = 22
_AROUND = 15


def features(colours: np.ndarray) -> np.ndarray:
    """(H/2 + 2, W/2 + 2, FEATURES), for float32 RGB between 0 and 1: blocks of 2×2 pixels, within zeros."""
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
    detail = grey - cv2.medianBlur(grey, 5)
    size = np.abs(detail)
    roughness = cv2.blur(size, (_AROUND, _AROUND)) + 0.003
    unusual = detail / (roughness + 0.15 * size)
    # Grain cancels along a row or a column, and a scratch does not.
    along = cv2.blur(unusual, (_AROUND, 1)), cv2.blur(unusual, (1, _AROUND))

    half = cv2.resize(colours, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    tints = cv2.transform(
        half, np.array([[0.299, 0.587, 0.114], [0.701, -0.587, -0.114], [-0.299, -0.587, 0.886]])
    )
    blocks = np.zeros((len(half) + 2, half.shape[1] + 2, FEATURES), np.float32)
    _gather(
        grey, detail, unusual, *along, np.log(roughness[::2, ::2]), tints, cv2.medianBlur(tints, 5), blocks
    )
    return blocks


@inner_kernel
def _gather(
    grey: np.ndarray,
    detail: np.ndarray,
    unusual: np.ndarray,
    along_rows: np.ndarray,
    along_columns: np.ndarray,
    roughness: np.ndarray,
    tints: np.ndarray,
    ground: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """`tints` and `ground` hold each block's grey, and its red and blue less that grey."""
    for down in range(tints.shape[0]):
        for across in range(tints.shape[1]):
            row, column, tone = 2 * down, 2 * across, ground[down, across, 0]
            for pixel in range(4):
                y, x = row + pixel // 2, column + pixel % 2
                fine, broad = detail[y, x], grey[y, x] - tone
                blocks[down + 1, across + 1, pixel] = 6 * fine / np.sqrt(abs(fine) + 0.02)
                blocks[down + 1, across + 1, 4 + pixel] = unusual[y, x]
                blocks[down + 1, across + 1, 8 + pixel] = 5 * broad / np.sqrt(abs(broad) + 0.1)
            for side in range(2):
                blocks[down + 1, across + 1, 12 + side] = 2 * along_rows[row + side, column]
                blocks[down + 1, across + 1, 14 + side] = 2 * along_columns[row, column + side]
                tint = tints[down, across, 1 + side]
                blocks[down + 1, across + 1, 16 + side] = 4 * tint
                blocks[down + 1, across + 1, 18 + side] = 20 * (tint - ground[down, across, 1 + side])
            blocks[down + 1, across + 1, 20] = 4 * tints[down, across, 0] - 2
            blocks[down + 1, across + 1, 21] = roughness[down, across] + 4
