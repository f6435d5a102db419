"""Even out the shading of a fill on plain ground, such as a graded sky.

Patches carry each side's tone inwards, and leave the whole difference as one step in the middle. So where
the sources were plain, the fill keeps its grain and takes the shading of a membrane.
"""

import cv2
import numpy as np

from rbtr_cli.imaging.membrane import even_links, pull, stretch
from rbtr_cli.imaging.resampling import blur, downscale, downscale_picture, upscale
from rbtr_cli.inpainting.synthesis.field import Field

_DEPTH = 60  # All else is in the pixels of a scale at which the hole is about so deep, at most.
_GRAIN, _SHADING = 2.0, 6.0  # What lies between these blurs is mottle.
_PLAIN, _FAINT = 1.2, 2.3  # In levels: of the mottle all around, and of that in the very place.
_AROUND = np.ones((21, 21), np.uint8)
_STIFFNESS = 0.01


def shrink_for(depth: float) -> int:
    return max(round(depth / _DEPTH), 1)


def ease(field: Field) -> bool:
    """Even out the field's own fill, so that the finer scales find no step. Returns whether that shows."""
    level, box, shrink = field.level, field.box, shrink_for(field.level.deepest)
    marked = field.features.copy()
    marked[..., 3] = mottle(marked, level.hidden, shrink)
    sums, colours = field.votes(marked, field.weights(1), 1), np.moveaxis(field.features[box][..., :3], -1, 0)
    mottled = sums[..., 3] / (sums[..., -1] + 1e-30)
    change = easing(
        colours.copy(), level.hole[box], level.hidden[box], mottled, shrink, _GRAIN / level.scale / 2
    )
    colours += change * level.hole[box]
    return bool(np.abs(change).max() > 1)


def mottle(features: np.ndarray, hidden: np.ndarray, shrink: int) -> np.ndarray:
    """The energy of what is coarser than grain and finer than shading, in the known pixels' colours."""
    colours = np.ascontiguousarray(features[..., :4])
    colours[..., 3], colours[hidden] = 1, 0
    small = downscale_picture(colours, shrink)
    fine, broad = (cv2.GaussianBlur(small, (0, 0), sigma) for sigma in (_GRAIN, _SHADING))
    gaps = fine[..., :3] / (fine[..., 3:] + 1e-6) - broad[..., :3] / (broad[..., 3:] + 1e-6)
    return upscale(np.square(gaps) @ np.array([1, 0.25, 0.25], np.float32), shrink, hidden.shape)


def easing(
    fill: np.ndarray,
    hole: np.ndarray,
    hidden: np.ndarray,
    mottled: np.ndarray,
    shrink: int,
    grain: float = _GRAIN,
) -> np.ndarray:
    """What to add to planes whose hole has been filled from sources of this `mottle`. Finer `grain` stays."""
    share, void, own = downscale(np.array([hole, hidden & ~hole, mottled], np.float32), shrink)
    own, free = np.maximum(blur(own, 2 * _GRAIN), 0), share > 0.99
    around = cv2.morphologyEx(own, cv2.MORPH_OPEN, _AROUND)
    plain = 1 / (1 + np.minimum(around / _PLAIN**2, 99) ** 3 + np.minimum(own / _FAINT**2, 99) ** 3)
    plain *= free & (blur(void, _GRAIN + 1) == 0)
    if plain.max() < 0.1:
        return np.zeros_like(fill)
    shading, links = blur(downscale(fill, shrink), grain), even_links(free.shape)
    stiffness = _STIFFNESS * (1 - plain) ** 2 + np.float32(1e-6)
    change = stretch(np.zeros_like(shading), free, links, stiffness, -pull(shading, links * plain), 4)
    return upscale(np.ascontiguousarray(change), shrink, hole.shape)
