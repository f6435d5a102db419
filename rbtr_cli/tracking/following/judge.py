"""A small U-Net that weighs the cues of one step, and says which cells are of the thing.

It knows no kind of object. `scripts/fit_track_judge.py` fits `judge.npz` on drawn clips, and shares
`LAYERS` and `wire` with this module.
"""

from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import cv2
import numpy as np

from rbtr_cli.imaging.convolution import add_doubled, convolve, packed
from rbtr_cli.imaging.resampling import downscale_picture
from rbtr_cli.tracking.following.window import SIDE

CUES = 30
GRID = SIDE // 2  # The network is finer than the margin of a mask even so, and four times as quick.
# Each layer is a 3×3 convolution: (inputs, outputs, stride).
LAYERS = {
    "enter": (CUES, 16, 1),
    "down2": (16, 32, 2),
    "at2": (32, 32, 1),
    "down4": (32, 32, 2),
    "at4": (32, 32, 1),
    "down8": (32, 32, 2),
    "at8": (32, 32, 1),
    "up4": (32, 32, 1),
    "up2": (32, 16, 1),
    "up1": (16, 16, 1),
    "leave": (16, 1, 1),
}
Weights = dict[str, np.ndarray]


def wire(cues: Any, layer: Callable[[str, Any], Any], joined: Callable[[Any, Any], Any]) -> Any:
    """How the layers connect, for any kind of array. `joined` adds a coarse array to one twice its size."""
    at1 = layer("enter", cues)
    at2 = layer("at2", layer("down2", at1))
    at4 = layer("at4", layer("down4", at2))
    at8 = layer("at8", layer("down8", at4))
    at4 = layer("up4", joined(at4, at8))
    at2 = layer("up2", joined(at2, at4))
    return layer("leave", layer("up1", joined(at1, at2)))


def stacked(planes: Sequence[np.ndarray]) -> np.ndarray:
    """Planes of a window, as the network takes them: (GRID, GRID, planes)."""
    return cv2.merge([downscale_picture(plane, SIDE // GRID) for plane in planes])


def chances(cues: Sequence[np.ndarray], weights: Weights | None = None) -> np.ndarray:
    """From `CUES` planes, the chance that each cell is of the thing."""
    layers = weights or _fitted()

    def layer(name: str, values: np.ndarray) -> np.ndarray:
        return convolve(values, layers[name], LAYERS[name][2], -20 if name == "leave" else 0)

    def joined(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
        add_doubled(fine, coarse)
        return fine

    scores = wire(cv2.copyMakeBorder(stacked(cues), 1, 1, 1, 1, cv2.BORDER_CONSTANT), layer, joined)
    return 1 / (1 + np.exp(-cv2.resize(scores[1:-1, 1:-1, 0], (SIDE, SIDE))))


def pack(stored: Any) -> Weights:
    return {name: packed(stored[name], stored[f"{name}_bias"]) for name in LAYERS}


@cache
def _fitted() -> Weights:
    with (files(__package__) / "judge.npz").open("rb") as file, np.load(file) as stored:
        return pack(stored)
