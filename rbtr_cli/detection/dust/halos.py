"""The halo of a mark: lifted emulsion, a shadow, the overshoot of sharpening, the colour that JPEG smears.

A fill starts from the rim of its hole, so a halo that stays tints the whole of it.
"""

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, cells, inside, outside, whole, widened
from rbtr_cli.imaging.morphology import dilate
from rbtr_cli.parallel import parallel_map

_REACH = 4  # Pixels.
_TILE, _MARGIN = 128, 16
_AROUND, _ALONG = (21, 21), (7, 7)
# Times the ground's own deviation.
_GLARING = 2.0  # A fainter mark has no halo.
_FADING, _OVERSHOOT, _TINTED = 2.5, 0.8, 1.0
_VISIBLE = 3, 2  # In levels: of a difference in tone, and of one in tint.
_TONE_AND_TINTS = np.array([[1 / 3] * 3, [0.5, 0, -0.5], [-0.29, 0.58, -0.29]], np.float32)


def with_halos(colours: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The mask, grown ring by ring for as long as a ring differs from the ground around it."""

    def halo_around(marked: Box) -> tuple[Box, np.ndarray]:
        near, part = (widened(marked, margin, found.shape) for margin in (_REACH, _MARGIN))
        return near, _halo(colours[part], found[part])[inside(near, part)]

    boxes = [
        outside(box, tile) for tile in cells(whole(found.shape), _TILE) if (box := bounding_box(found[tile]))
    ]
    result = found.copy()
    for box, halo in parallel_map(halo_around, boxes):
        result[box] |= halo
    return result


def _halo(colours: np.ndarray, found: np.ndarray) -> np.ndarray:
    values = cv2.transform(colours.astype(np.float32), _TONE_AND_TINTS)
    clear = ~dilate(found, _REACH, square=True)
    gaps = values - _mean(values, clear, _AROUND)
    usual, own = _mean(_energies(gaps), clear, _AROUND), _mean(gaps, found, (2 * _REACH + 1,) * 2)[..., 0]
    may_grow = (cv2.blur(clear.astype(np.float32), _AROUND) > 0.05) & (own**2 > _GLARING**2 * usual[..., 0])
    halo, latest = found.copy(), found
    for _ in range(_REACH):
        ring = dilate(latest, 1) & ~halo & may_grow
        if not ring.any():
            break
        along = _mean(gaps, ring, _ALONG)  # The grain cancels in it.
        tone, tint = np.moveaxis(_energies(along) - np.square(_VISIBLE), 2, 0)
        # A highlight of the scene fades out softly too, but has no overshoot.
        bar = np.where(along[..., 0] * own > 0, _FADING, _OVERSHOOT)
        latest = ring & ((tone > bar**2 * usual[..., 0]) | (tint > _TINTED**2 * usual[..., 1]))
        halo |= latest
    return halo


def _mean(values: np.ndarray, among: np.ndarray, window: tuple[int, int]) -> np.ndarray:
    weights = among.astype(np.float32)
    return cv2.blur(values * weights[..., None], window) / (cv2.blur(weights, window)[..., None] + 1e-5)


def _energies(gaps: np.ndarray) -> np.ndarray:
    """The squares of the tone, and of the tint."""
    return cv2.transform(gaps * gaps, np.array([[1, 0, 0], [0, 1, 1]], np.float32))
