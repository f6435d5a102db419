"""How strong a mark is in each frame."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy import ndimage

from rbtr_cli.matting.blends import Blend
from rbtr_cli.matting.chroma import crisp
from rbtr_cli.matting.layout import MarkLayout
from rbtr_cli.matting.parts import outline_pairs
from rbtr_cli.matting.steps import luma

_STRENGTHS = np.linspace(0, 1.1, 45, dtype=np.float32)
_MOST_PAIRS = 600


def boldest(frames: np.ndarray, area: np.ndarray) -> np.ndarray:
    """Which frames show a mark plainly, before anything is known of it: those with most of its detail."""
    details = np.stack([(plane - cv2.blur(plane, (5, 5)))[area] for plane in luma(frames)])
    amounts = details @ details.mean(axis=0)
    least, most = np.percentile(amounts, [5, 85])
    return amounts >= (0.8 * most if most > 0 and least < 0.6 * most else -np.inf)


def strengths(frames: Sequence[np.ndarray], layout: MarkLayout) -> np.ndarray:
    """For each frame, the share of the largest part's opacity that its outline shows. Mostly exactly 1."""
    label = int(np.bincount(layout.labels.ravel())[1:].argmax()) + 1
    inner, outer = outline_pairs(
        (layout.labels == label) & ~layout.opaque, (layout.labels == 0) & ~layout.opaque
    )
    if len(frames) < 2 or not len(inner):
        return np.ones(len(frames))
    places = np.stack([inner, outer])[:, :: len(inner) // _MOST_PAIRS + 1]
    blend = layout.blends[label]
    found = [_strength(crisp(frame, layout.ends, places), blend) for frame in frames]
    return ndimage.median_filter(found, 3, mode="nearest")


def _strength(sides: np.ndarray, blend: Blend) -> float:
    (inner, outer), shares = sides, _STRENGTHS[:, None, None]
    gains = 1 - shares * (1 - blend.gain)
    misfits = np.square(inner - shares * blend.offset - gains * outer) / np.maximum(gains, 0.1)
    costs = np.log1p(misfits.sum(axis=2) / (25 * inner.shape[1])).mean(axis=1)
    best, is_full = costs.argmin(), _STRENGTHS > 0.91
    return 1.0 if costs[is_full].min() < costs[best] + 0.03 else float(_STRENGTHS[best])
