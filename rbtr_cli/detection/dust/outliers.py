"""The pixels of a frame that are brighter or darker than both aligned witnesses. All planes are bytes."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.alignment import Witness
from rbtr_cli.imaging.boxes import Box, around
from rbtr_cli.imaging.pieces import measured
from rbtr_cli.jit import kernel, kernel_part

_LARGE = 500_000
_MOST = 500  # Of each sign, in a frame.
_GLARING = 30


class Comparison(NamedTuple):
    """A frame (H, W, C) against two witnesses, which stand in for each other beyond their edges."""

    frame: np.ndarray
    one: np.ndarray
    other: np.ndarray
    is_seen: np.ndarray
    mismatch: np.ndarray  # The sum of its differences from the two.
    excess: np.ndarray  # (2, H, W): how far it is above both, and below both.
    usual: np.ndarray  # The mismatch that is no news there.


def compared(frame: np.ndarray, first: Witness, second: Witness) -> Comparison:
    one, other = first.aligned.copy(), second.aligned.copy()
    cv2.copyTo(second.aligned, (~first.inside).view(np.uint8), one)
    cv2.copyTo(first.aligned, (~second.inside).view(np.uint8), other)
    planes = differences(frame, one, other)
    mismatch, is_seen = cv2.add(planes[0], planes[1]), first.inside | second.inside
    return Comparison(frame, one, other, is_seen, mismatch, planes[3:], _usual(mismatch, planes[2]))


def outliers(
    seen: Comparison, sign: int, margin: int, sensitivity: float
) -> Iterator[tuple[Box, np.ndarray]]:
    """Boxes and masks, by hysteresis, the weightiest first."""
    excess = seen.excess[int(sign < 0)]
    noise = np.maximum(np.arange(256), 0.7 * seen.mismatch[::4, ::4].mean()) / 2 + 0.7
    bars = [
        2 * noise + 3,
        np.minimum(noise + 3, 20) / sensitivity,
        np.minimum(3.5 * noise + 5, 40) / sensitivity,
    ]
    weak, seeds = graded(seen, excess, np.array(bars).astype(int), sign)
    (labels, table), at = measured(weak), np.flatnonzero(seeds)
    weights = np.bincount(labels.ravel()[at], excess.ravel()[at])
    for label in np.argsort(-weights, kind="stable")[: min(np.count_nonzero(weights), _MOST)].tolist():
        box = around(table[label, :4].tolist(), margin)
        yield box, labels[box] == label


def _usual(mismatch: np.ndarray, dispute: np.ndarray) -> np.ndarray:
    """`dispute` is how far the witnesses differ from each other."""
    if mismatch.size > _LARGE:  # Every other pixel tells as much, and a median of five is far quicker.
        near = cv2.resize(cv2.medianBlur(np.ascontiguousarray(mismatch[::2, ::2]), 5), mismatch.shape[::-1])
    else:
        near = cv2.medianBlur(mismatch, 11)
    # A wide blotch would pass for its own noise. There the witnesses agree, and the surroundings are calm.
    wide = cv2.resize(cv2.medianBlur(np.ascontiguousarray(mismatch[2::4, 2::4]), 9), near.shape[::-1])
    return np.minimum(near, np.maximum(wide, cv2.convertScaleAbs(cv2.blur(dispute, (7, 7)), alpha=2)))


@kernel
def differences(frame: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(5, H, W), each in its largest channel: the distances to both and between them, and the excesses."""
    height, width, channels = frame.shape
    planes, line = np.empty((5, height, width), np.uint8), np.empty((5, width * channels), np.uint8)
    for y in range(height):
        own, first, last = frame[y].reshape(-1), one[y].reshape(-1), other[y].reshape(-1)
        _distances(own, first, line[0])
        _distances(own, last, line[1])
        _distances(first, last, line[2])
        above, below = line[3], line[4]
        for at in range(len(own)):
            high, low = max(first[at], last[at]), min(first[at], last[at])
            above[at], below[at] = max(own[at], high) - high, low - min(own[at], low)
        for number in range(5):
            _largest(line[number], planes[number, y])
    return planes


@kernel_part
def _distances(one: np.ndarray, other: np.ndarray, result: np.ndarray) -> None:
    for at in range(len(result)):
        result[at] = max(one[at], other[at]) - min(one[at], other[at])


@kernel_part
def _largest(samples: np.ndarray, result: np.ndarray) -> None:
    """Of each pixel's one or three."""
    if len(samples) == len(result):
        for x in range(len(result)):
            result[x] = samples[x]
    else:
        for x in range(len(result)):
            result[x] = max(max(samples[3 * x], samples[3 * x + 1]), samples[3 * x + 2])


@kernel
def graded(seen: Comparison, excess: np.ndarray, bars: np.ndarray, sign: int) -> tuple[np.ndarray, ...]:
    """The weak outliers, and the strong among them.

    `bars` (3, 256) are by `usual`: a weak one's excess, and a strong one's clear excess and excess.
    """
    weak, strong = np.zeros(excess.shape, np.bool_), np.zeros(excess.shape, np.bool_)
    frame, one, other, is_seen, usual = seen.frame, seen.one, seen.other, seen.is_seen, seen.usual
    least = min(bars[0, 0], _GLARING)
    for y in range(excess.shape[0]):
        for x in range(excess.shape[1]):
            height, level = excess[y, x], usual[y, x]
            if height > least and height > min(bars[0, level], _GLARING):
                clear = _clear_excess(frame, one, other, y, x, sign) if is_seen[y, x] else 0
                weak[y, x] = height > bars[0, level] or clear > _GLARING
                strong[y, x] = weak[y, x] and clear > bars[1, level] and height > bars[2, level]
    return weak, strong


@kernel_part
def _clear_excess(frame: np.ndarray, one: np.ndarray, other: np.ndarray, y: int, x: int, sign: int) -> int:
    """What no slip by a pixel explains."""
    clear = 0
    for channel in range(frame.shape[2]):
        bound = -255
        for row in range(max(y - 1, 0), min(y + 2, frame.shape[0])):
            for column in range(max(x - 1, 0), min(x + 2, frame.shape[1])):
                bound = max(bound, sign * one[row, column, channel], sign * other[row, column, channel])
        clear = max(clear, sign * frame[y, x, channel] - bound)
    return clear
