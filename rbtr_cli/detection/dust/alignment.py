"""Lay other frames of a clip over one frame, along the motion."""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.eight_bits import brightness

_FLOW_PIXELS = 400_000  # Larger frames get their flow at a lower resolution.
SMALLEST = 16  # The least side for which OpenCV finds a flow.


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
    flow = _flow(brightness(frame), brightness(other))
    across = flow[..., 0] + np.arange(width, dtype=np.float32)
    down = flow[..., 1] + np.arange(height, dtype=np.float32)[:, None]
    aligned = cv2.remap(other, across, down, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    gap = cv2.subtract(frame, aligned, dtype=cv2.CV_32F)
    # Old film flickers. A median over a wide area follows that, and not the dirt.
    coarse = cv2.resize(
        gap[::2, ::2], (min(width // 8, 40), min(height // 8, 30)), interpolation=cv2.INTER_AREA
    )
    flicker = cv2.resize(cv2.medianBlur(coarse, 5), (width, height))
    error = float(np.abs(gap[::4, ::4] - flicker[::4, ::4]).mean())
    aligned = cv2.add(aligned, flicker, dtype=cv2.CV_8U).reshape(frame.shape)
    inside = (across > -1) & (across < width) & (down > -1) & (down < height)
    return Witness(offset, other, aligned, inside, flow, error)


def _flow(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    height, width = source.shape
    shrink = min(max((height * width / _FLOW_PIXELS) ** 0.5, 1), min(height, width) / SMALLEST)
    size = (round(width / shrink), round(height / shrink))
    # The median keeps thin dirt from dragging the flow along.
    pair = [
        cv2.medianBlur(cv2.resize(one, size, interpolation=cv2.INTER_AREA), 3) for one in (source, target)
    ]
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setPatchStride(4)
    search.setGradientDescentIterations(16)
    if min(size) < 4 * SMALLEST:
        search.setFinestScale(0)
    flow = search.calc(pair[0], pair[1], None)  # type: ignore[call-overload]
    return cv2.resize(flow, (width, height)) * np.float32(shrink)
