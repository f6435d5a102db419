"""Lean a doubtful fill on that of the frame before, so that no change of find or outline pops."""

from collections.abc import Sequence

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import middle, overlap
from rbtr_cli.imaging.resampling import blur, grid, remap
from rbtr_cli.inpainting.holes.alignment.steps import Step, nearest_step
from rbtr_cli.inpainting.holes.drafts import Draft
from rbtr_cli.motion.warping import is_inside

_MOST = 0.6  # The share of the frame before.
_HALF = 2.0  # The drift at which it has half of that.
_RIM = 1.5  # It falls to nothing over so many cells to either frame's rim, where a mask's leftovers lie.
_SOFTENED, _SOFT_BLUR = 0.2, 0.7  # The share of the finest detail that the means take, and its size.


def steadied(
    planes: np.ndarray, draft: Draft, steps: list[Step], before: Sequence[tuple[Draft, np.ndarray]], cell: int
) -> np.ndarray:
    """`steps` lead to the frame before, and `before` has its drafts with their filled planes."""
    earlier = next((one for one in before if overlap(one[0].box, draft.box)), None)
    if not steps or not earlier or not np.array_equal(earlier[0].scale.white, draft.scale.white):
        return planes
    step, places = nearest_step(steps, np.array(middle(draft.box))), grid(draft.hidden.shape)
    drift = np.zeros_like(planes[0])
    for layer, sheet in enumerate(draft.sheets):
        places += sheet.share[..., None] * step.flow_in(draft.box, layer, cell)
        drift += sheet.share * sheet.finds.drift
    places += np.array(
        [now.start - then.start for now, then in zip(draft.box, earlier[0].box, strict=True)][::-1]
    )
    depth = np.minimum(_depth(draft), remap(_depth(earlier[0]), places))
    weights = _MOST * drift / (drift + _HALF) * np.minimum(depth / (_RIM * cell), 1)
    weights *= is_inside(places, earlier[1].shape[1:])
    return planes + weights * (remap(earlier[1], places, cv2.INTER_LANCZOS4) - planes)


def sharpened(planes: np.ndarray, draft: Draft) -> np.ndarray:
    """Give back what the means of doubtful finds and frames have blurred. No frame may lean on the result."""
    drift = sum(sheet.share * sheet.finds.drift for sheet in draft.sheets)
    return planes + _SOFTENED * drift / (drift + _HALF) * (planes - blur(planes, _SOFT_BLUR))


def _depth(draft: Draft) -> np.ndarray:
    return cv2.distanceTransform(np.ascontiguousarray(draft.hidden).view(np.uint8), cv2.DIST_L2, 3)
