"""The translucent parts of a mark that stays in place. They show even on a still scene, or in one picture."""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.imaging.morphology import erode, grow, without_holes
from rbtr_cli.imaging.pieces import measured
from rbtr_cli.matting.blends import Blend
from rbtr_cli.matting.chroma import crisp, ramp_ends
from rbtr_cli.matting.evidence import clarities, is_veil
from rbtr_cli.matting.fading import strengths
from rbtr_cli.matting.layout import MarkLayout, islands
from rbtr_cli.matting.parts import LEAST_PAIRS, find_parts, outline_pairs

_BORDER = 3  # Of the box, in which the scene is read.
_CLEAREST = 0.88  # The greatest gain of a part.
_CLARITY, _SOLID = 1.6, 3.0  # The second is asked of a part that the scene is not seen through.
_EXPLAINED = 0.5  # The share of a piece's outline at which its blend must halve the step.
_LEAST_SHARE = 0.02  # Of the largest piece.
_CUT_OFF = 0.015  # Pixels on the rim of the box, for each pair across the outline.
_LEAST_PIXELS = 150
_SUSPECT = 2.0  # The clarity of a scrap that may be more of a mark.
_FADED = 0.08


class Pane(NamedTuple):
    """`mask` lies in the box. `layout` is None if the scene is not seen to show through."""

    box: Box
    mask: np.ndarray
    layout: MarkLayout | None

    def shows_in(self, frame: np.ndarray) -> bool:
        return self.layout is None or bool(
            strengths([frame[self.box].astype(np.float32)], self.layout)[0] > _FADED
        )


def find_pane(
    mean: np.ndarray, frames: list[np.ndarray], box: Box, sensitivity: float
) -> tuple[Pane | None, np.ndarray]:
    """From a clip's mean picture (H, W, C), and a few of its frames.

    With it comes all (H, W) that looks like a mark, also where that is too doubtful to take.
    """
    suspected, mean = np.zeros(mean.shape[:2], bool), np.ascontiguousarray(mean[box], np.float32)
    if min(mean.shape[:2]) < 4 * _BORDER:
        return None, suspected
    ends = ramp_ends(mean)
    mean, few = crisp(mean, ends), crisp(np.array([one[box] for one in frames], np.float32), ends)
    area = np.pad(np.ones(np.subtract(mean.shape[:2], 2 * _BORDER), bool), _BORDER)
    found = find_parts(mean, few, area, is_mask=False)
    labels, bare, rim = np.zeros_like(found.labels), found.labels == 0, area & ~erode(area, 1)
    for label, (blend, clarity) in enumerate(found.parts, 1):
        own = found.labels == label
        if blend.gain < _CLEAREST and clarity * sensitivity**0.5 > _CLARITY:
            labels[_sound_pieces(own, bare, rim, mean, blend)] = label
        suspected[box] |= grow(erode(own, 1), 1) & (clarities(own, bare, blend, mean)[1] > _SUSPECT)
    if np.count_nonzero(labels) < _LEAST_PIXELS:
        return None, suspected
    marked = labels > 0
    blends = [Blend.none(mean.shape[2]), *(part.blend for part in found.parts)]
    layout = MarkLayout(blends, labels, np.zeros_like(marked), marked, ends)
    is_clear = any(is_veil(labels == label, ~marked, blends[label], few) for label in range(1, len(blends)))
    marked = marked | islands(mean, layout.undone(mean), marked, ~marked, without_holes(marked))
    if not is_clear and found.parts[labels[labels > 0].min() - 1].clarity * sensitivity**0.5 < _SOLID:
        return None, suspected
    suspected[box] |= grow(erode(marked, 1), 1)
    return Pane(box, grow(marked, 2), layout if is_clear else None), suspected


def _sound_pieces(
    own: np.ndarray, bare: np.ndarray, rim: np.ndarray, mean: np.ndarray, blend: Blend
) -> np.ndarray:
    """A mark has its blend all around. A patch of the scene has it along some of its outline, by chance."""
    stout = cv2.morphologyEx(own.view(np.uint8), cv2.MORPH_OPEN, np.ones((2, 2), np.uint8)).view(bool)
    own = own & grow(stout, 1)
    pieces, boxes = measured(own)
    count = len(boxes)
    inner, outer = outline_pairs(own, bare & ~without_holes(own), 0)
    pixels = mean.reshape(own.size, -1)
    steps = np.linalg.norm(pixels[inner] - pixels[outer], axis=1)
    left = np.linalg.norm(pixels[inner] - blend.offset - blend.gain * pixels[outer], axis=1)
    owners = pieces.ravel()[inner]
    pairs = np.bincount(owners, None, count)
    is_sound = (pairs >= LEAST_PAIRS) & (np.bincount(owners, left < 0.6 * steps, count) > _EXPLAINED * pairs)
    # A strip is cut off by the box along a straight stretch. The scene is ragged there.
    for piece in np.flatnonzero(np.bincount(pieces[rim & own], None, count) > _CUT_OFF * pairs).tolist():
        _, _, width, height, _ = boxes[piece]
        is_sound[piece] &= np.count_nonzero(without_holes(pieces == piece)) > 0.9 * width * height
    areas = boxes[:, cv2.CC_STAT_AREA] * is_sound
    return (areas > _LEAST_SHARE * areas.max())[pieces] & own
