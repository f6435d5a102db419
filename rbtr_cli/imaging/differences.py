"""The gradient of planes, and its transpose."""

import numpy as np


def gradient(planes: np.ndarray, axes: int = 2) -> np.ndarray:
    """Forward differences along so many last axes, stacked on a new first one; zero at the far borders."""
    slopes = np.zeros((axes, *planes.shape), planes.dtype)
    for axis, slope in enumerate(slopes, -axes):
        lines = planes.swapaxes(axis, -1)
        np.subtract(lines[..., 1:], lines[..., :-1], out=slope.swapaxes(axis, -1)[..., :-1])
    return slopes


def gradient_transpose(slopes: np.ndarray) -> np.ndarray:
    """Dᵀ, for slopes that are zero at the far borders."""
    planes = -slopes[0]
    for slope in slopes[1:]:
        planes -= slope
    for axis, slope in enumerate(slopes, -len(slopes)):
        planes.swapaxes(axis, -1)[..., 1:] += slope.swapaxes(axis, -1)[..., :-1]
    return planes
