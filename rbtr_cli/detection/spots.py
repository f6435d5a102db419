"""Dust on a sensor: dim, soft, round and of no colour, where the scene is plain enough to show it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.eight_bits import brightness, colours
from rbtr_cli.imaging.resampling import blur, downscale, grid, remap
from rbtr_cli.imaging.tones import unit_range
from rbtr_cli.matting.shadows import fit_shadow, is_soft_disc, log_levels

_SIDE = 1600  # A larger picture is reduced to at most this.
_RADII = (4.0, 5.0, 6.3)  # In each halving of it. A disc is half as deep at its radius.
_WIDEST = 1 / 30  # Of the longer side, for a radius.
_RING, _REACH = 1.8, 1.9  # In radii: where the scene is compared, and where a disc has ended.
_DEPTHS = 0.02, 0.45  # In the logarithm of the light.
_DARKEST = 40  # In a darker scene a shadow is lost in the noise.
_STANDS_OUT, _CLARITY = 5.0, 8.0  # Its depth over the clutter around it, and over its misfit.
_TINT = 0.35  # How far the channels' dips may differ, as a share of their mean.
_MOST = 400


class _Disc(NamedTuple):
    score: float
    centre: tuple[float, float]
    radius: float


def find_spots(frames: Iterable[np.ndarray], *, sensitivity: float = 1.0) -> np.ndarray:
    """One mask (H, W) for all of some frames (H, W, C). In their mean the scene fades, and the dust stays."""
    sums, count = np.float32(0), 0
    for frame in frames:
        size, shrink = frame.shape[:2], -(-max(frame.shape[:2]) // _SIDE)
        sums = sums + downscale(np.moveaxis(unit_range(colours(frame)), -1, 0).copy(), shrink)
        count += 1
    planes, found = 255 * np.asarray(sums) / count, np.zeros(size, np.uint8)
    grey = brightness(np.ascontiguousarray(np.moveaxis(planes, 0, -1)))
    logs, taken = log_levels(grey), list[_Disc]()
    for disc in sorted(_candidates(logs, sensitivity), reverse=True)[:_MOST]:
        if any(np.hypot(*np.subtract(disc.centre, one.centre)) < _REACH * one.radius for one in taken):
            continue
        if _is_shadow(planes, logs, disc, sensitivity):
            taken.append(disc)
            centre = [round(16 * ((place + 0.5) * shrink - 0.5)) for place in disc.centre]
            cv2.circle(found, centre, round(16 * _REACH * disc.radius * shrink), 1, cv2.FILLED, shift=4)
    return found.view(bool)


def _candidates(logs: np.ndarray, sensitivity: float) -> Iterator[_Disc]:
    """The places that lie below a ring around them on every side, by more than the scene there varies."""
    widest, step = max(_WIDEST * max(logs.shape), _RADII[0]), 1
    while step * _RADII[0] <= widest and min(logs.shape) > 4 * _RADII[-1]:
        for radius in _RADII:
            soft = blur(logs, radius / 3)
            dips = np.array(
                [_ring_mean(soft, _RING * radius, angle) - soft for angle in np.arange(4) * np.pi / 4]
            )
            least, mean = dips.min(axis=0), dips.mean(axis=0)
            # A median, so that the disc itself is no clutter.
            levels = np.clip(np.sqrt(np.square(dips).mean(axis=0))[::2, ::2] * 2000, 0, 255).astype(np.uint8)
            clutter = cv2.medianBlur(levels, 2 * int(2.5 * radius) + 1) / 2000 + 0.001
            is_peak = (mean == cv2.dilate(mean, np.ones((7, 7), np.uint8))) & (least > 0.6 * mean)
            is_peak &= (mean > _DEPTHS[0] / sensitivity) & (mean < _DEPTHS[1]) & (soft > np.log(_DARKEST))
            for row, column in np.argwhere(is_peak).tolist():
                if least[row, column] * sensitivity**0.5 > _STANDS_OUT * clutter[row // 2, column // 2]:
                    across, down = ((place + 0.5) * step - 0.5 for place in (column, row))
                    yield _Disc(float(least[row, column]), (across, down), radius * step)
        logs, step = downscale(logs, 2), 2 * step


def _ring_mean(plane: np.ndarray, distance: float, angle: float) -> np.ndarray:
    """The mean of the two places that lie so far to either side."""
    across, down = distance * np.cos(angle), distance * np.sin(angle)
    return (
        remap(plane, grid(plane.shape, across, down)) + remap(plane, grid(plane.shape, -across, -down))
    ) / 2


def _is_shadow(planes: np.ndarray, logs: np.ndarray, disc: _Disc, sensitivity: float) -> bool:
    shadow = fit_shadow(logs, disc.centre, _REACH * disc.radius)
    if not is_soft_disc(shadow, _CLARITY / sensitivity**0.5):
        return False
    centre = disc.centre[0] - shadow.box[1].start, disc.centre[1] - shadow.box[0].start
    depths = [
        fit_shadow(log_levels(plane[shadow.box]), centre, _REACH * disc.radius).depth for plane in planes
    ]
    return bool(np.ptp(depths) < _TINT * shadow.depth + 0.004)
