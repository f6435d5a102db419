"""A small U-Net that scores each pixel as light damage and as dark damage.

`scripts/fit_dust_scorer.py` fits `scorer.npz`. It shares `features`, `LAYERS` and `wire` with this module.
"""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Each layer is a 3×3 convolution: (inputs, outputs, stride). The first reads blocks of 2×2 pixels, and the
# last writes them, so that no layer runs at the picture's full size.
LAYERS = {
    "enter": (20, 32, 1),
    "down4": (32, 32, 2),
    "at4": (32, 32, 1),
    "down8": (32, 32, 2),
    "at8": (32, 32, 1),
    "down16": (32, 32, 2),
    "at16": (32, 32, 1),
    "up8": (32, 32, 1),
    "up4": (32, 32, 1),
    "up2": (32, 24, 1),
    "leave": (24, 8, 1),
}
COARSEST = 16
_STRIP_PIXELS = 1024  # the windows of so many pixels stay in the cache


def features(colours: np.ndarray) -> np.ndarray:
    """The network's input, (H/2, W/2, 20), for float32 RGB between 0 and 1."""
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)
    detail = grey - cv2.medianBlur(grey, 5)
    size = np.abs(detail)
    planes = [
        2 * grey - 1,
        8 * detail / np.sqrt(size + 0.02),
        2 * detail / (cv2.blur(size, (15, 15)) + 0.15 * size + 0.003),
        4 * (colours[..., 0] - grey),
        4 * (colours[..., 2] - grey),
    ]
    height, width = grey.shape
    blocks = cv2.merge(planes).reshape(height // 2, 2, width // 2, 10)
    return blocks.swapaxes(1, 2).reshape(height // 2, width // 2, 20)


def wire(inputs: Any, layer: Callable[[str, Any], Any], doubled: Callable[[Any], Any]) -> Any:
    """How the layers connect, for any kind of array."""
    at2 = layer("enter", inputs)
    at4 = layer("at4", layer("down4", at2))
    at8 = layer("at8", layer("down8", at4))
    at16 = layer("at16", layer("down16", at8))
    at8 = layer("up8", at8 + doubled(at16))
    at4 = layer("up4", at4 + doubled(at8))
    return layer("leave", layer("up2", at2 + doubled(at4)))


def log_odds(colours: np.ndarray) -> np.ndarray:
    """(2, H, W): the log odds of light and of dark damage. H and W are multiples of `COARSEST`."""
    blocks = wire(features(colours), _layer, _doubled)
    height, width = blocks.shape[:2]
    return blocks.reshape(height, width, 2, 2, 2).transpose(2, 0, 3, 1, 4).reshape(2, 2 * height, 2 * width)


def convolve(values: np.ndarray, kernel: np.ndarray, stride: int) -> np.ndarray:
    """Correlate (H, W, inputs), padded with zeros, with a kernel (3, 3, inputs, outputs)."""
    padded = np.pad(values, ((1, 1), (1, 1), (0, 0)))
    windows = sliding_window_view(padded, kernel.shape[:3])[::stride, ::stride, 0]
    matrix = kernel.reshape(-1, kernel.shape[3])
    result = np.empty((*windows.shape[:2], kernel.shape[3]), np.float32)
    rows = max(1, _STRIP_PIXELS // windows.shape[1])
    for top in range(0, len(windows), rows):
        strip = windows[top : top + rows].reshape(-1, len(matrix))
        np.matmul(strip, matrix, out=result[top : top + rows].reshape(len(strip), -1))
    return result


def _layer(name: str, values: np.ndarray) -> np.ndarray:
    weights = _weights()
    result = convolve(values, weights[name], LAYERS[name][2])
    result += weights[f"{name}_bias"]
    return result if name == "leave" else np.maximum(result, 0, out=result)


def _doubled(values: np.ndarray) -> np.ndarray:
    return values.repeat(2, axis=1).repeat(2, axis=0)


@cache
def _weights() -> dict[str, np.ndarray]:
    with (files("rbtr_cli.detection.dust") / "scorer.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}
