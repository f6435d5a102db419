"""Lay other frames of a clip over one frame, along the motion."""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.eight_bits import brightness
from rbtr_cli.motion import dis
from rbtr_cli.motion.warping import is_inside, sources, warp


class Witness(NamedTuple):
    """Another frame's account of this one."""

    offset: int  # In frames; negative for an earlier one.
    original: np.ndarray  # (H, W, C) bytes
    aligned: np.ndarray  # (H, W, C) bytes, at this frame's brightness
    inside: np.ndarray  # (H, W): where it shows the same part of the scene
    flow: np.ndarray  # (H, W, 2)
    error: float


def witnesses(frame: np.ndarray, others: dict[int, np.ndarray]) -> list[Witness]:
    """The two best of `others`, by offset: both neighbours, or at a cut or an end the two on one side."""
    pair = sorted(
        (_align(frame, others[at], at) for at in (-1, 1) if at in others), key=lambda one: one.error
    )
    further = 2 * pair[0].offset if pair else 0
    if further in others and (len(pair) == 1 or pair[1].error > 2.5 * pair[0].error + 2):
        pair.append(_align(frame, others[further], further))
    return sorted(pair, key=lambda one: one.error)[:2]


def _align(frame: np.ndarray, other: np.ndarray, offset: int) -> Witness:
    height, width = frame.shape[:2]
    flow = dis.estimate_flow(brightness(frame), brightness(other))
    places = sources(flow, dis.CELL, frame.shape)
    aligned = warp(other, places)
    gap = cv2.subtract(frame, aligned, dtype=cv2.CV_32F)
    # Old film flickers. A median over a wide area follows that, and not the dirt.
    coarse = cv2.resize(
        gap[::2, ::2], (min(width // 8, 40), min(height // 8, 30)), interpolation=cv2.INTER_AREA
    )
    flicker = cv2.resize(cv2.medianBlur(coarse, 5), (width, height))
    error = float(np.abs(gap[::4, ::4] - flicker[::4, ::4]).mean())
    aligned = cv2.add(aligned, flicker, dtype=cv2.CV_8U).reshape(frame.shape)
    return Witness(offset, other, aligned, is_inside(places, frame.shape, 1), flow, error)
