"""Fill one cell of a blemish, reading only its surroundings in the nearest frames."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, shifted
from rbtr_cli.inpainting.blemishes.alignment import BORDER, best_shift, lay_over
from rbtr_cli.inpainting.blemishes.choice import Cell
from rbtr_cli.inpainting.blemishes.frames import Reader
from rbtr_cli.inpainting.blemishes.regression import EDGE, continued, predicted
from rbtr_cli.jit import inner_kernel, kernel, kernel_part

RIM = 8  # Known pixels this near to a cell teach its models.
_MARGIN = RIM + EDGE
_FEWEST_KNOWN = 24
_FALL = 0.6  # Their weight falls by this power of their distance.


class Side(NamedTuple):
    """The frames before or after, nearest first, and about how far down and across the first has moved."""

    frames: Sequence[Reader]
    move: Sequence[float]


def fill_cell(frame: Reader, cell: Cell, sides: Sequence[Side], *, grain: bool) -> np.ndarray | None:
    """The pixels of the cell's box. None if too little is known around it."""
    box = _with_margin(cell.box, _MARGIN)
    window = frame.window(box)
    outside = cv2.copyMakeBorder((~cell.mask).view(np.uint8), *(_MARGIN,) * 4, cv2.BORDER_CONSTANT, value=1)
    distance = cv2.distanceTransform(outside, cv2.DIST_L2, 3)
    weights, known = _weights(window, distance)
    if known < _FEWEST_KNOWN:
        return None
    stack = np.full((1 + len(sides), *window.shape), np.nan)
    stack[0] = window
    for layer, side in zip(stack[1:], sides, strict=True):
        _witness(window, weights, distance, box, side, layer)
    pixels = _mended(stack, weights, grain)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    return (pixels if frame.problem.dtype.kind == "f" else np.rint(pixels)).astype(frame.problem.dtype)


def _witness(
    window: np.ndarray, weights: np.ndarray, distance: np.ndarray, box: Box, side: Side, layer: np.ndarray
) -> None:
    """Give `layer` the window as one side shows it: each pixel from the nearest frame that knows it."""
    move = side.move
    for number, frame in enumerate(side.frames, 1):
        down, across = round(move[0]), round(move[1])
        crop = frame.window(shifted(_with_margin(box, BORDER), down, across))
        shift = best_shift(window, weights, crop)
        lay_over(crop, *shift, layer)
        if _is_covered(layer, distance):
            break
        move = (down + shift[0]) * (number + 1) / number, (across + shift[1]) * (number + 1) / number


@kernel
def _weights(window: np.ndarray, distance: np.ndarray) -> tuple[np.ndarray, int]:
    """Those of the rim's known pixels, which sum to one, and their number."""
    weights, total, count = np.zeros(distance.shape), 0.0, 0
    for y, x in np.ndindex(distance.shape):
        if distance[y, x] <= RIM and not math.isnan(window[y, x, 0]):
            weights[y, x] = (1 + distance[y, x]) ** -_FALL
            total, count = total + float(weights[y, x]), count + 1
    for y, x in np.ndindex(distance.shape):
        weights[y, x] /= total
    return weights, count


@inner_kernel
def _is_covered(layer: np.ndarray, distance: np.ndarray) -> bool:
    """Whether the cell is known, with the pixels that touch it."""
    gaps = 0
    for y, x in np.ndindex(distance.shape):
        gaps += bool(distance[y, x] <= 1.5) and math.isnan(layer[y, x, 0])
    return gaps == 0


@kernel
def _mended(stack: np.ndarray, weights: np.ndarray, grain: bool) -> np.ndarray:
    """The first layer, made whole with the help of the others. It stays within the values that they show."""
    window, channels = stack[0], stack.shape[3]
    guess, ends = np.zeros(window.shape), np.empty((2, channels))
    for channel in range(channels):
        ends[0, channel], ends[1, channel] = math.inf, -math.inf
    level, kept = level_with(window, weights, guess, ends), 1
    for number in range(1, len(stack)):
        level_with(stack[number], weights, window, ends)
        if _unknown_share(stack[number], weights) < 0.7:
            _take(stack[kept], stack[number], True)
            kept += 1
    if kept > 1:  # Each witness takes what it lacks from the other. What neither shows is continued.
        _take(stack[1], stack[kept - 1], False)
        if _unknown_share(stack[1], np.ones(weights.shape)):
            _take(stack[1], continued(stack[1], weights, np.bool_(False)), False)
        _take(stack[kept - 1], stack[1], False)
        guess = predicted(stack[:kept], weights)
    for place in np.ndindex(window.shape):
        window[place] -= guess[place]
    result = continued(window, weights, grain)
    for y, x, channel in np.ndindex(window.shape):
        value = guess[y, x, channel] + result[y, x, channel] + level[channel]
        result[y, x, channel] = min(max(value, ends[0, channel]), ends[1, channel])
    return result


@kernel_part
def _unknown_share(layer: np.ndarray, weights: np.ndarray) -> float:
    share = 0.0
    for y, x in np.ndindex(weights.shape):
        share += weights[y, x] * math.isnan(layer[y, x, 0])
    return share


@kernel_part
def _take(layer: np.ndarray, source: np.ndarray, everywhere: bool) -> None:
    """Or else only where the layer is unknown."""
    for place in np.ndindex(layer.shape):
        if everywhere or math.isnan(layer[place]):
            layer[place] = source[place]


@kernel
def level_with(layer: np.ndarray, weights: np.ndarray, target: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Lower each channel by its weighted mean above `target`, and return that.

    First, `ends` (2, channels) is widened to the layer's least and greatest values.
    """
    height, width, channels = layer.shape
    level = np.zeros(channels)
    for channel in range(channels):
        total = mass = 0.0
        low, high = ends[0, channel], ends[1, channel]
        for y in range(height):
            for x in range(width):
                value = layer[y, x, channel]
                low, high = value if value < low else low, value if value > high else high
                gap = value - target[y, x, channel]
                if weights[y, x] > 0 and not math.isnan(gap):
                    total, mass = total + weights[y, x] * gap, mass + weights[y, x]
        ends[0, channel], ends[1, channel], level[channel] = low, high, total / max(mass, 1e-9)
        for y in range(height):
            for x in range(width):
                layer[y, x, channel] -= level[channel]
    return level


def _with_margin(box: Box, margin: int) -> Box:
    """It may reach beyond the frame."""
    return slice(box[0].start - margin, box[0].stop + margin), slice(
        box[1].start - margin, box[1].stop + margin
    )
