"""Hot and dead pixels, judged against the noise around them and not against white.

In a linear frame a hot pixel may be twenty times the noise, and yet less than one level of eight bits.
"""

from collections.abc import Iterator
from itertools import product

import cv2
import numpy as np

from rbtr_cli.imaging.morphology import grow
from rbtr_cli.imaging.tones import sample

_REACH = 4
_DOWN, _ACROSS = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1]
_RING = np.maximum(abs(_DOWN), abs(_ACROSS))  # Of each place in a window.
_NEAREST = abs(_DOWN) + abs(_ACROSS) == 1
_CLEAR = 8  # Times the noise.
_AT_ONCE = 4096

# Rows and columns; the windows (N, 9, 9, C) about them, less their ground; and the noise (N, C) in each.
_Peaks = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def lone_pixels(picture: np.ndarray, sensitivity: float) -> np.ndarray:
    """The values (H, W, C) that stand clear of the noise, and spill into no neighbour as a star does."""
    found = np.zeros(picture.shape, bool)
    for channel, sign in product(range(picture.shape[2]), (1, -1)):
        plane = sign * picture[..., channel, None].astype(np.float32)
        clarity, near_misses = np.zeros(picture.shape[:2], np.float32), 0
        for rows, columns, windows, noise in _peaks(plane, 0, 1, sensitivity):
            peak, halo = windows[:, _REACH, _REACH], windows[:, _NEAREST].mean(axis=1)
            noise = np.maximum(noise, windows[:, (_RING == 1) | (_RING == 2)].std(axis=1))
            spill, clear = abs(halo) / (0.06 * peak + 0.75 * noise), peak * sensitivity / noise
            clarity[rows, columns] = (clear * (spill < 1))[:, 0]
            near_misses += int(np.sum((clear > 0.7 * _CLEAR) & (spill >= 1) & (spill < 2)))
        # Hot pixels come in numbers. So do the glints of a sharp scene, but most of those spill a little.
        are_many = np.count_nonzero(clarity > _CLEAR) * sensitivity > near_misses + 3
        found[..., channel] |= clarity > (_CLEAR if are_many else 2 * _CLEAR)
    return found


def stars(picture: np.ndarray) -> np.ndarray:
    """The values (H, W, C) of points of light on a calm ground, which spill into their neighbours."""
    found = np.zeros(picture.shape, bool)
    for channel in range(picture.shape[2]):
        for rows, columns, windows, noise in _peaks(picture[..., channel, None].astype(np.float32), 0, 2, 1):
            glow = np.median(windows[:, _NEAREST], axis=1)
            found[rows, columns, channel] = (glow > 0.08 * windows[:, _REACH, _REACH] + 3 * noise)[:, 0]
    return grow(found, 1)


def spread_pixels(picture: np.ndarray, sensitivity: float) -> np.ndarray:
    """The values of a picture (H, W, 3) that demosaicing has drawn from a hot pixel.

    Light from a lens also falls on the neighbours, which measure the other colours. A hot pixel's tent
    is in its own colour alone, and ends where the next pixel of that colour is.
    """
    found, values = np.zeros(picture.shape, bool), picture.astype(np.float32)
    for channel in range(3):
        for rows, columns, windows, noise in _peaks(values, channel, 2, sensitivity):
            own, nearest = windows[..., channel], windows[:, _NEAREST]
            peak, halo = own[:, _REACH, _REACH], nearest[..., channel].mean(axis=1)
            others = np.delete(nearest.mean(axis=1) - 0.75 * noise, channel, axis=1).max(axis=1)
            hot = peak * sensitivity > 1.5 * _CLEAR * noise[:, channel]
            hot &= (nearest[..., channel].min(axis=1) > 0.6 * halo) & (others < 0.15 * halo)
            hot &= (halo > 0.15 * peak) & (halo < 0.8 * peak)
            hot &= own[:, _RING == 2].max(axis=1) < 0.05 * peak + 3.5 * noise[:, channel]
            # Methods that follow the edges also leave a spike, and a dip around it, in the other colours.
            marks = (abs(windows[hot]) > 4 * noise[hot, None, None]) & (_RING <= 2)[..., None]
            marks[:, _RING <= 1, channel] = True
            which, down, across, colour = np.nonzero(marks)
            down, across = rows[hot][which] + down - _REACH, columns[hot][which] + across - _REACH
            found[down.clip(0, len(found) - 1), across.clip(0, picture.shape[1] - 1), colour] = True
    return found


def _peaks(values: np.ndarray, channel: int, ring: int, sensitivity: float) -> Iterator[_Peaks]:
    """The summits of a channel that stand above a ring around them by more than that ring varies."""
    plane = np.ascontiguousarray(values[..., channel])
    around = (ring == _RING).view(np.uint8)[
        _REACH - ring : _REACH + ring + 1, _REACH - ring : _REACH + ring + 1
    ]
    high, low = cv2.dilate(plane, around), cv2.erode(plane, around)
    places = (plane - high) * sensitivity > high - low
    places &= plane >= cv2.dilate(plane, np.ones((3, 3), np.uint8))
    steps = np.diff(np.unique(sample(plane)))
    rounding = steps.min() if len(steps) else 1  # No less noise than this is believed.
    padded = np.pad(values, ((_REACH, _REACH), (_REACH, _REACH), (0, 0)), "reflect")
    all_rows, all_columns = np.nonzero(places)
    for start in range(0, len(all_rows), _AT_ONCE):
        rows, columns = all_rows[start : start + _AT_ONCE], all_columns[start : start + _AT_ONCE]
        windows = padded[rows[:, None, None] + _DOWN + _REACH, columns[:, None, None] + _ACROSS + _REACH]
        windows -= np.median(windows[:, _RING == 2], axis=1)[:, None, None]
        noise = 1.48 * np.median(abs(windows[:, _RING >= 2]), axis=1)
        yield rows, columns, windows, np.maximum(noise, rounding)
