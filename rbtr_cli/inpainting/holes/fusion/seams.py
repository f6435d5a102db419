"""Level the step that a fill leaves along a hole's rim, as when it was fetched from the wrong flat place."""

import cv2
import numpy as np

from rbtr_cli.imaging.membrane import spread
from rbtr_cli.imaging.resampling import by_plane, upscale

_DOUBT = 2.0  # A step counts half if its square is so many times that of the slopes beside it.
_EDGE = 16.0  # Or if it has so many levels, for it may then be a real edge.
_LOOSE = 0.01  # How firmly a cell away from the rim keeps to its fill.


def levelled(planes: np.ndarray, hidden: np.ndarray, cell: int) -> np.ndarray:
    """The planes (channels, height, width), with what is hidden bent to meet the rest."""
    shape = [-(-side // cell) for side in hidden.shape]
    rows, columns, steps, roughness = _steps(planes, hidden)
    cells = rows // cell * shape[1] + columns // cell
    terms = [*steps, roughness, np.ones(len(cells))]
    sums = np.array([np.bincount(cells, term, shape[0] * shape[1]) for term in terms], np.float32).reshape(
        -1, *shape
    )
    around = by_plane(lambda plane: cv2.boxFilter(plane, -1, (3, 3), normalize=False), sums)
    count = np.maximum(around[-1], 1)
    means = around[:-2] / count
    signal = np.square(means).mean(axis=0)
    sure = signal**2 / (signal**2 + (_DOUBT * (around[-2] + 4) / count) ** 2) / (1 + (signal / _EDGE**2) ** 2)
    if (sure * signal).max() < 1:
        return planes
    weights = sums[-1] / cell
    bend = spread(means * sure * weights / (weights + _LOOSE), weights + _LOOSE)
    return planes + hidden * upscale(bend, cell, hidden.shape)


def _steps(planes: np.ndarray, hidden: np.ndarray) -> list[np.ndarray]:
    """The rows and columns of the rim, the step up to its known side, and the squared slopes beside it."""
    found = []
    for down, across in ((0, 1), (1, 0)):
        height, width = hidden.shape[0] - 2 * down, hidden.shape[1] - 2 * across
        y, x = np.nonzero(
            hidden[down:height, across:width]
            != hidden[2 * down :, 2 * across :][: height - down, : width - across]
        )
        a, b, c, d = (planes[:, y + k * down, x + k * across] for k in range(4))
        step = np.where(hidden[y + down, x + across], 1, -1) * (c - b - (b - a + d - c) / 2)
        found.append((y + down, x + across, step, (np.square(b - a) + np.square(d - c)).mean(axis=0)))
    return [np.concatenate(part, axis=-1) for part in zip(*found, strict=True)]
