"""Lay other frames of a clip over one frame, along the motion."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from rbtr_cli.imaging.eight_bits import brightness
from rbtr_cli.motion import dis
from rbtr_cli.motion.warping import is_inside, quick_warp, sources, warp

_SOFT = 500_000  # A frame of more pixels is soft enough for the quicker interpolation.


class Witness(NamedTuple):
    """Another frame's account of this one."""

    offset: int  # In frames; negative for an earlier one.
    grey: np.ndarray  # (H, W) bytes, as it is
    aligned: np.ndarray  # (H, W, C) bytes, at this frame's brightness
    inside: np.ndarray  # (H, W): where it shows the same part of the scene
    flow: np.ndarray  # (H, W, 2)
    error: float


class Exposure(NamedTuple):
    """A frame of the film, and how many frames of the clip show it."""

    pixels: np.ndarray
    grey: np.ndarray
    small: np.ndarray  # For the flow.
    repeats: int

    @classmethod
    def of(cls, pixels: np.ndarray, repeats: int) -> Self:
        grey = brightness(pixels)
        return cls(pixels, grey, dis.prepared(grey) if min(grey.shape) >= dis.SMALLEST else grey, repeats)


def witnesses(frame: Exposure, others: dict[int, Exposure]) -> list[Witness]:
    """The two best of `others`, by offset: both neighbours, or at a cut or an end the two on one side."""
    pair = sorted(
        (_align(frame, others[at], at) for at in (-1, 1) if at in others), key=lambda one: one.error
    )
    further = 2 * pair[0].offset if pair else 0
    if further in others and (len(pair) == 1 or pair[1].error > 2.5 * pair[0].error + 2):
        pair.append(_align(frame, others[further], further))
    return sorted(pair, key=lambda one: one.error)[:2]


def _align(own: Exposure, theirs: Exposure, offset: int) -> Witness:
    frame, grey = own.pixels, theirs.grey
    height, width = frame.shape[:2]
    flow = dis.flow_between(own.small, theirs.small, grey.shape)
    places = sources(flow, dis.CELL, frame.shape)
    aligned = (warp if height * width < _SOFT else quick_warp)(theirs.pixels, places)
    step = 2 * max(width // 640, 1)
    sparse = [np.ascontiguousarray(one[::step, ::step]) for one in (frame, aligned)]
    gap = cv2.subtract(sparse[0], sparse[1], dtype=cv2.CV_32F)
    # Old film flickers. A median over a wide area follows that, and not the dirt.
    coarse = cv2.resize(gap, (min(width // 8, 40), min(height // 8, 30)), interpolation=cv2.INTER_AREA)
    flicker = cv2.resize(cv2.medianBlur(coarse, 5), gap.shape[1::-1])
    error = float(np.abs(gap - flicker).mean())
    raised = cv2.resize(cv2.convertScaleAbs(np.maximum(flicker + 128, 0)), (width, height))
    aligned = cv2.addWeighted(aligned, 1, raised, 1, -128).reshape(frame.shape)
    return Witness(offset, grey, aligned, is_inside(places, frame.shape, 1), flow, error)
