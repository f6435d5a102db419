"""The scene as it is without the thing and its shadow, from the frames around."""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.motion.camera import estimate_homography

REACH = 48  # Frames each way. A slow thing takes long to leave its own shadow.
_WITNESSES = 14
_LIT = 0.8  # The quantile of a pixel's values. A long shadow lies on one place in most frames.
_FAINT = 0.025  # The least change of light that counts, at a shadow's rim.
_DARKEST = 16  # Added before the logarithm, so that the noise of black is no change.


class View(NamedTuple):
    """A reduced frame. `motion` takes its pixels to those of the frame before, if that is of its shot."""

    pixels: np.ndarray
    grey: np.ndarray
    thing: np.ndarray
    motion: np.ndarray | None


class Ground(NamedTuple):
    """Logarithms (H, W, 3), NaN where no frame tells; and by how much (H, W) the frames disagree on them."""

    light: np.ndarray
    unrest: np.ndarray

    def moved(self, matrix: np.ndarray) -> "Ground":
        return Ground(*(warped(plane, matrix, np.nan) for plane in self))

    def strength(self, pixels: np.ndarray) -> np.ndarray:
        """How much a frame differs, in units of the least that counts. An edge may be a pixel off."""
        light = light_of(pixels)
        light -= exposure(light - self.light)
        near = np.ones((3, 3), np.uint8)
        beyond = np.maximum(self.light - cv2.dilate(light, near), cv2.erode(light, near) - self.light)
        return cv2.transform(np.maximum(beyond, 0), np.full((1, 3), 1 / 3)) / (_FAINT + self.unrest)


def light_of(pixels: np.ndarray) -> np.ndarray:
    return cv2.log(cv2.GaussianBlur(pixels.astype(np.float32), (5, 5), 1) + _DARKEST)


def camera_motion(view: View, other: View, guess: np.ndarray) -> np.ndarray:
    """From the pixels of one view to those of another. The guess stands if nothing can be followed."""
    hidden = view.thing | (warped(other.thing.view(np.uint8), guess, 1) > 0)
    rest = estimate_homography(view.grey, warped(other.grey, guess, 0), hidden)
    return guess if rest is None or not 0.5 < np.linalg.det(rest) < 2 else guess @ rest


def ground_of(views: Mapping[int, View]) -> Ground:
    """For the view at offset 0, from some of those at other offsets."""
    view, motions = views[0], {0: np.eye(3)}
    for at in sorted(views, key=abs)[1:]:
        nearer = at + 1 if at < 0 else at - 1
        if nearer in motions and (step := views[max(at, nearer)].motion) is not None:
            motions[at] = (step if at < 0 else np.linalg.inv(step)) @ motions[nearer]
    own = light_of(view.pixels)
    shared = [at for at in sorted(motions) if np.mean(warped(np.ones_like(view.grey), motions[at], 0)) > 0.3]
    layers = []
    for at in shared[:: -(-len(shared) // _WITNESSES)]:
        other = views[at]
        light = light_of(other.pixels)
        light[other.thing] = np.nan
        light = warped(light, camera_motion(view, other, motions[at]), np.nan)
        layers.append(light - exposure(light - own))
    ranked = np.sort(np.stack(layers, axis=-1))
    last = np.count_nonzero(ranked[..., :1, :] < np.inf, axis=-1, keepdims=True) - 1
    top, lit = (
        np.take_along_axis(ranked, np.rint(last * share).astype(int), -1)[..., 0] for share in (1, _LIT)
    )
    return Ground(lit, (top - lit).mean(axis=2))


def exposure(change: np.ndarray) -> np.ndarray:
    """The change of each channel that most of the frame shares."""
    sample = change[::6, ::6].reshape(-1, 3)
    sample = sample[np.isfinite(sample[:, 0])]
    return np.median(sample, axis=0) if len(sample) else np.zeros(3, np.float32)


def warped(plane: np.ndarray, matrix: np.ndarray, beyond: float) -> np.ndarray:
    """The plane's values at the places to which a matrix takes each pixel."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(plane, matrix, plane.shape[1::-1], flags=flags, borderValue=(beyond,) * 3)
