"""The scene as it is without the thing and its shadow, from the frames around."""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.eight_bits import brightness
from rbtr_cli.imaging.resampling import grid
from rbtr_cli.motion.camera import estimate_homography
from rbtr_cli.motion.warping import is_inside
from rbtr_cli.tracking.following.window import translation

REACH = 48  # Frames each way. A slow thing takes long to leave its own shadow.
_WITNESSES = 12
_FAINT = 0.02  # The least change of light that counts, at a shadow's rim.
_TINT = 0.25  # Shade darkens all channels alike, but for this share.
_DARKEST = 16  # Added before the logarithm, so that the noise of black is no change.
_BORDER = 32  # A ground reaches so far beyond its frame, for the next frames of a pan.


class View(NamedTuple):
    """A reduced frame. `motion` takes its pixels to those of the frame before, if that is of its shot."""

    pixels: np.ndarray
    grey: np.ndarray
    thing: np.ndarray
    motion: np.ndarray | None


class Ground(NamedTuple):
    """Logarithms of the colours, NaN where no frame tells. `placing` takes a frame's pixels to them."""

    light: np.ndarray
    placing: np.ndarray

    def compared(self, view: View) -> tuple[np.ndarray, np.ndarray]:
        """How much a frame differs, in units of the least that counts, or NaN; and where as shade would."""
        light, ground = _light(view), _warped(self.light, self.placing, view.grey.shape, np.nan)
        light -= _exposure(light, ground)
        is_unknown = np.isnan(light[..., 0] + ground[..., 0])
        light[is_unknown] = ground[is_unknown] = cv2.mean(light, (~is_unknown).view(np.uint8))[:3]
        # Ripples, leaves and a scene that is not flat differ in fine detail, as a shadow does not.
        change = brightness(light - ground)
        detail = cv2.convertScaleAbs(change - cv2.GaussianBlur(change, (0, 0), 2), alpha=1000)
        least = _FAINT + cv2.medianBlur(detail, 41) * np.float32(3.5 / 1000)
        near = np.ones((3, 3), np.uint8)  # An edge may be a pixel off.
        beyond = np.maximum(cv2.erode(ground, near) - light, light - cv2.dilate(ground, near))
        strength = np.where(is_unknown, np.float32(np.nan), brightness(np.maximum(beyond, 0)) / least)
        tint = brightness(np.abs(light - ground - change[..., None]))
        return strength, (change < 0) & (tint < _FAINT - _TINT * change)


def camera_motion(view: View, other: View, guess: np.ndarray) -> np.ndarray:
    """From the pixels of one view to those of another. The guess stands if nothing can be followed."""
    shape = view.grey.shape
    hidden = view.thing | (_warped(other.thing.view(np.uint8), guess, shape, 1) > 0)
    rest = estimate_homography(view.grey, _warped(other.grey, guess, shape, 0), hidden)
    return guess if rest is None or not 0.5 < np.linalg.det(rest) < 2 else guess @ rest


def ground_of(views: Mapping[int, View]) -> Ground:
    """For the view at offset 0. Each pixel is from the frames in which the thing is far from it."""
    view, placing = views[0], translation(np.full(2, _BORDER))
    own = np.pad(_light(view), [(_BORDER,) * 2] * 2 + [(0, 0)], constant_values=np.nan)
    layers, gaps, errors = [], [], []
    for at, guess in _witnesses(views).items():
        matrix = camera_motion(view, views[at], guess) @ np.linalg.inv(placing)
        light = _warped(_light(views[at]), matrix, own.shape, np.nan)
        layers.append(light - _exposure(light, own))
        gaps.append(_warped(np.minimum(distances(views[at].thing), len(own)), matrix, own.shape, 0))
        errors.append(np.minimum(np.abs(_differences(layers[-1], own)), 0.3).mean())
    gap = np.stack(gaps) * (np.array(errors) <= 1.6 * np.median(errors) + _FAINT / 2)[:, None, None]
    is_far = (gap > 0) & (gap >= 0.9 * gap.sum(axis=0) / np.maximum((gap > 0).sum(axis=0), 1, dtype="f4"))
    # A long shadow lies on one place in most frames, so the brightest counts. In a busy scene, the next.
    levels = np.where(is_far, np.nan_to_num(np.stack([*map(brightness, layers)])), 0)
    if np.median(errors) > _FAINT:
        levels[(levels == levels.max(axis=0)) & (levels > 0) & (is_far.sum(axis=0) > 3)] = 1
    return Ground(np.take_along_axis(np.stack(layers), levels.argmax(axis=0)[None, ..., None], 0)[0], placing)


def distances(mask: np.ndarray) -> np.ndarray:
    return cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 3)


def _witnesses(views: Mapping[int, View]) -> dict[int, np.ndarray]:
    """Evenly spaced frames that show some of the same scene, and roughly the camera's motion to each."""
    motions, shape = {0: np.eye(3)}, views[0].grey.shape
    points = (grid((6, 6)) + 0.5) * np.array(shape[::-1], np.float32) / 6
    for at in sorted(views, key=abs)[1:]:
        nearer = at + 1 if at < 0 else at - 1
        if nearer in motions and (step := views[max(at, nearer)].motion) is not None:
            motion = (step if at < 0 else np.linalg.inv(step)) @ motions[nearer]
            if is_inside(cv2.perspectiveTransform(points, motion), shape).mean() > 0.3:
                motions[at] = motion
    return {at: motions[at] for at in np.linspace(min(motions), max(motions), _WITNESSES).round().astype(int)}


def _light(view: View) -> np.ndarray:
    light = cv2.log(cv2.GaussianBlur(view.pixels.astype(np.float32), (5, 5), 1) + _DARKEST)
    light[view.thing] = np.nan
    return light


def _exposure(light: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The change of each channel that most of the frame shares."""
    return np.median(_differences(light, other), axis=0)


def _differences(light: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A sample (N, 3) of those that are known. It is never empty."""
    sample = (light[::6, ::6] - other[::6, ::6]).reshape(-1, 3)
    return sample[is_known] if (is_known := np.isfinite(sample[:, 0])).any() else np.zeros((1, 3), np.float32)


def _warped(plane: np.ndarray, matrix: np.ndarray, shape: tuple[int, ...], beyond: float) -> np.ndarray:
    """The plane's values at the places to which a matrix takes each pixel."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(plane, matrix, shape[1::-1], flags=flags, borderValue=(beyond,) * 3)
