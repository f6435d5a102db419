"""A small U-Net that scores each pixel as light damage and as dark damage.

`scripts/fit_dust_scorer.py` fits `scorer.npz`. It shares `LAYERS` and `wire` with this module.
"""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from rbtr_cli.detection.dust.features import FEATURES, features
from rbtr_cli.imaging import winograd
from rbtr_cli.imaging.convolution import NARROWEST, add_doubled, convolve, packed

# Each layer is a 3×3 convolution: (inputs, outputs, stride). The first reads blocks of 2×2 pixels, and the
# last writes them, so that no layer runs at the picture's full size.
LAYERS = {
    "enter": (FEATURES, 32, 1),
    "down4": (32, 32, 2),
    "at4": (32, 32, 1),
    "again4": (32, 32, 1),
    "down8": (32, 32, 2),
    "at8": (32, 32, 1),
    "down16": (32, 32, 2),
    "at16": (32, 32, 1),
    "up8": (32, 32, 1),
    "up4": (32, 32, 1),
    "up2": (32, 16, 1),
    "leave": (16, 8, 1),
}
COARSEST = 16
SMALLEST = NARROWEST * COARSEST
_LARGE = ("enter", "at4", "again4", "up4", "up2", "leave")  # Their sides suit Winograd's blocks.


def wire(inputs: Any, layer: Callable[[str, Any], Any], joined: Callable[[Any, Any], Any]) -> Any:
    """How the layers connect, for any kind of array. `joined` adds a coarse array to one twice its size."""
    at2 = layer("enter", inputs)
    at4 = layer("again4", layer("at4", layer("down4", at2)))
    at8 = layer("at8", layer("down8", at4))
    at16 = layer("at16", layer("down16", at8))
    at8 = layer("up8", joined(at8, at16))
    at4 = layer("up4", joined(at4, at8))
    return layer("leave", layer("up2", joined(at2, at4)))


def log_odds(colours: np.ndarray) -> np.ndarray:
    """(2, H, W): the log odds of light and of dark damage.

    H and W are multiples of `COARSEST`, and W is at least `SMALLEST`.
    """
    blocks = wire(features(colours), _layer, _joined)[1:-1, 1:-1]
    scores = np.empty((2, *colours.shape[:2]), np.float32)
    for channel, (polarity, row, column) in enumerate(np.ndindex(2, 2, 2)):
        scores[polarity, row::2, column::2] = blocks[..., channel]
    return scores


def _layer(name: str, values: np.ndarray) -> np.ndarray:
    if name in _LARGE:
        return winograd.convolve(values, _weights()[name], -np.inf if name == "leave" else 0)
    return convolve(values, _weights()[name], LAYERS[name][2], 0)


def _joined(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    add_doubled(fine, coarse)
    return fine


@cache
def _weights() -> dict[str, np.ndarray]:
    with (files("rbtr_cli.detection.dust") / "scorer.npz").open("rb") as file, np.load(file) as stored:
        return {
            name: (winograd.packed if name in _LARGE else packed)(stored[name], stored[f"{name}_bias"])
            for name in LAYERS
        }
