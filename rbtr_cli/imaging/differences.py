"""The gradient of planes, and its transpose."""

import numpy as np


def gradient(planes: np.ndarray) -> np.ndarray:
    """Forward differences down and across, stacked on a new first axis; zero at the far borders."""
    slopes = np.zeros((2, *planes.shape), planes.dtype)
    np.subtract(planes[..., 1:, :], planes[..., :-1, :], out=slopes[0, ..., :-1, :])
    np.subtract(planes[..., 1:], planes[..., :-1], out=slopes[1, ..., :-1])
    return slopes


def gradient_transpose(slopes: np.ndarray) -> np.ndarray:
    """Dᵀ, for slopes that are zero at the far borders."""
    planes = -slopes[0] - slopes[1]
    planes[..., 1:, :] += slopes[0, ..., :-1, :]
    planes[..., 1:] += slopes[1, ..., :-1]
    return planes
