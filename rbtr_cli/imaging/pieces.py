"""The connected pieces of a mask (height, width). Label 0 is the background."""

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box


def labelled(mask: np.ndarray, connectivity: int = 8) -> tuple[int, np.ndarray]:
    """The number of labels, and each pixel's."""
    count, labels = cv2.connectedComponents(_as_bytes(mask), connectivity=connectivity)
    return count, np.asarray(labels, np.int32)


def measured(mask: np.ndarray, connectivity: int = 8) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's label, and for each label its left, top, width, height and area."""
    if 0 < np.count_nonzero(mask) < mask.size // 50:
        return _sparsely_measured(mask, connectivity)
    _, labels, table, _ = cv2.connectedComponentsWithStats(_as_bytes(mask), connectivity=connectivity)
    return np.asarray(labels, np.int32), np.asarray(table, np.int32)


def touched(labels: np.ndarray, place: np.ndarray | Box) -> np.ndarray:
    """The pieces that hold some of a mask or a box."""
    return np.isin(labels, np.unique(labels[place]))


def _sparsely_measured(mask: np.ndarray, connectivity: int) -> tuple[np.ndarray, np.ndarray]:
    """OpenCV takes five times as long, to measure the background. Here its box is the whole frame."""
    (count, labels), at = labelled(mask, connectivity), np.flatnonzero(mask)
    owners = labels.ravel()[at]
    firsts, lasts = np.full((2, count), mask.size), np.zeros((2, count), int)
    for first, last, places in zip(firsts, lasts, np.divmod(at, mask.shape[1])[::-1], strict=True):
        np.minimum.at(first, owners, places)
        np.maximum.at(last, owners, places)
    table = np.column_stack([*firsts, *(lasts - firsts + 1), np.bincount(owners)])
    table[0] = 0, 0, *mask.shape[::-1], mask.size - len(at)
    return labels, table.astype(np.int32)


def _as_bytes(mask: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(mask).view(np.uint8)
