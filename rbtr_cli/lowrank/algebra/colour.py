"""Pixels as reduced biquaternions."""

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray

# Orthonormal rows (luma, Cb, Cr), so that a squared error is the same in this basis and in RGB.
LUMA_CHROMA = np.array([[1, 1, 1], [-1, 0, 1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])

# Which of (1, i, j, k) holds each channel of grey, RGB and CMYK.
_UNITS = {1: [0], 3: [1, 2, 3], 4: [1, 2, 3, 0]}


def embed_colour(pixels: np.ndarray) -> RBArray:
    """The paper's embedding R·i + G·j + B·k of an array (..., channels).

    Grey, and the black of CMYK, go into the real part.
    """
    components = np.zeros((*pixels.shape[:-1], 4))
    components[..., _units(pixels.shape[-1])] = pixels
    return RBArray.from_components(components)


def extract_colour(array: RBArray, channels: int = 3) -> np.ndarray:
    """The nearest pixels (..., channels): the inverse of `embed_colour`."""
    return array.components()[..., _units(channels)]


def _units(channels: int) -> list[int]:
    if channels not in _UNITS:
        raise RbtrError(f"there are {channels} channels; give 1, 3 or 4, along the last axis")
    return _UNITS[channels]
