"""Which parts are shown to be veils, in each piece of a mask.

Some blend explains a part of the outline of almost any thing, since the search is free to choose both. A
veil's explains its outline plainly, or all around the mask, and what is inside it follows the scene outside.
"""

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from rbtr_cli.imaging.boxes import bounding_box, shape_of
from rbtr_cli.imaging.morphology import erode, grow, without_holes
from rbtr_cli.imaging.pieces import labelled, touched
from rbtr_cli.matting.blends import Blend, Sides, kinship
from rbtr_cli.matting.parts import LEAST_PAIRS, Parts, outline_pairs
from rbtr_cli.matting.steps import Surprise, luma

_LEAST_GAIN = 0.2  # Through less than this, a fill is nearer to the scene than what the coding has left.
_AKIN, _ALIKE = 0.3, 1.38  # The least correlation across an outline, and the greatest ratio of textures.
_NEAR_RIM, _FOLLOWED = 4, 0.9  # A mask follows its mark, if so much of its rim is within so many pixels.
# The clarity that is asked of a part: that the mask follows, that spans much of a rough mask, or little.
_OF_FOLLOWED, _OF_WIDE, _OF_SMALL = 0.8, 2.3, 3.2
_WIDE = 0.25  # Of the box around the mask.
_SAMPLES, _STRANGE, _MOST_STRANGE = 1000, 20, 0.1  # Pixels; levels; a share of a piece.
_STRAY = 0.4  # Of a part's clarity. A scrap with less is a patch of the scene.


def is_veil(
    own: np.ndarray, bare: np.ndarray, blend: Blend, frames: np.ndarray, *, is_clear: bool = False
) -> bool:
    """Whether the scene, which is `bare`, shows through these pixels of a part.

    is_clear: it is surely a mark. A fine texture is lost across an outline, so its strength may then tell.
    """
    inner, outer = _outline(own, bare)
    if blend.gain < _LEAST_GAIN or len(inner) < LEAST_PAIRS:
        return False
    pixels = frames.reshape(len(frames), own.size, -1)
    kin = kinship(Sides(pixels[:, inner], pixels[:, outer]))
    if kin > _AKIN or not is_clear:
        return kin > _AKIN
    # The gain of white or black is told by the size of the step, so the texture is a second witness.
    return (kin > _AKIN / 2 or blend.is_grey) and _dims_texture(own, bare, blend, frames)


def _dims_texture(own: np.ndarray, bare: np.ndarray, blend: Blend, frames: np.ndarray) -> bool:
    """Whether the detail inside is as strong as the blend leaves that around."""
    sides = erode(own, 2, square=True), grow(own, 7) & erode(bare, 2, square=True)
    if min(side.sum() for side in sides) < 5 * LEAST_PAIRS:
        return False
    details = np.stack([np.abs(plane - cv2.blur(plane, (3, 3))) for plane in luma(frames)])
    inside, around = (float(np.median(details[:, side])) for side in sides)
    return around > 1 and 1 / _ALIKE < inside / (blend.gain * around) < _ALIKE


def weighed(
    found: Parts, mean: np.ndarray, frames: np.ndarray, area: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What is shown to be a veil, and what to be a mark at all. The rest of the parts may be the scene."""
    count, pieces = labelled(area)
    bare, rim = found.labels == 0, area & ~erode(area, 1)
    near = np.bincount(pieces[rim], grow(~bare, _NEAR_RIM)[rim], count)
    followed = (near > _FOLLOWED * np.bincount(pieces[rim], None, count))[pieces]
    veiled, marked = np.zeros_like(area), np.zeros_like(area)
    for label, (blend, _) in enumerate(found.parts, 1):
        part = found.labels == label
        for own, is_followed in (part & followed, True), (part & ~followed, False):
            if not own.any():
                continue
            clarity, by_scrap = clarities(own, bare, blend, mean)
            if is_followed:
                # Scraps of several parts may line a solid thing's mask between them.
                is_alone = grow(own, _NEAR_RIM)[rim & touched(pieces, own)].mean() > _FOLLOWED
                asked, marked = _OF_FOLLOWED if is_alone else _OF_WIDE, marked | own
            else:
                own = own & (by_scrap > _STRAY * clarity)
                asked = _OF_WIDE if _extent(own) > _WIDE * _extent(touched(pieces, own)) else _OF_SMALL
            if clarity > asked:
                marked |= own
                veiled |= own & is_veil(own, bare, blend, frames, is_clear=clarity > 2 * _OF_FOLLOWED)
    return veiled, marked | (~bare & without_holes(veiled))


def clarities(own: np.ndarray, bare: np.ndarray, blend: Blend, mean: np.ndarray) -> tuple[float, np.ndarray]:
    """How much of the steps along an outline a blend explains, in nats for each: in all, and by scraps."""
    (inner, outer), pixels = _outline(own, bare), mean.reshape(own.size, -1)
    if len(inner) < LEAST_PAIRS:
        return 0, np.zeros(own.shape)
    surprise = Surprise.of(pixels[outer] - pixels.take(2 * outer - inner, axis=0, mode="clip"))
    gains = surprise(pixels[inner] - pixels[outer]) - surprise(blend.misfit(pixels[inner], pixels[outer]))
    count, scraps = labelled(own)
    owners = scraps.ravel()[inner]
    # One that is too thin or too enclosed to have an outline of its own is judged as the whole.
    sums, pairs = np.bincount(owners, gains, count) + gains.mean(), np.bincount(owners, None, count) + 1
    return float(gains.mean()), (sums / pairs)[scraps]


def unlike_scene(mean: np.ndarray, kept: np.ndarray, area: np.ndarray) -> np.ndarray:
    """The pieces of an area that would keep a thing, as that of a person would beside their shadow.

    Much of what is `kept` there has colours that are nowhere around the area.
    """
    if area.all() or not kept.any():
        return np.zeros_like(area)
    around = mean[~area][:: (~area).sum() // _SAMPLES + 1]
    at = np.flatnonzero(kept)[:: (step := kept.sum() // _SAMPLES + 1)]
    is_strange = cdist(mean.reshape(area.size, -1)[at], around, "chebyshev").min(axis=1) > _STRANGE
    count, pieces = labelled(area)
    strange = step * np.bincount(pieces.ravel()[at], is_strange, count)
    return (strange > _MOST_STRANGE * np.bincount(pieces.ravel(), None, count))[pieces]


def _outline(own: np.ndarray, bare: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a mark encloses may be more of it, and counts only for want of anything else."""
    inner, outer = outline_pairs(own, ~without_holes(~bare))
    return (inner, outer) if len(inner) >= LEAST_PAIRS else outline_pairs(own, bare)


def _extent(mask: np.ndarray) -> int:
    return int(np.prod(shape_of(box))) if (box := bounding_box(mask)) else 0
