"""Bring a fill of reduced frames to full size.

It keeps all that its grid can hold. What is finer comes from the same frames and plates, sampled once more
at a zoom. Light, seams and doubt are thus settled, and only the detail is taken from that sample.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, Patch, bounding_box, inside, outside, shape_of, widened
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.imaging.resampling import blur, by_plane, downscale, remap, slopes, upscale
from rbtr_cli.inpainting.holes.alignment.views import units
from rbtr_cli.inpainting.holes.drafts import Draft, Sheet
from rbtr_cli.inpainting.holes.fetching.search import LOST, Finds, Search, fetch
from rbtr_cli.inpainting.holes.frames import Shot
from rbtr_cli.inpainting.holes.layers.outlines import steepened
from rbtr_cli.inpainting.holes.reduction import Reduced, zoomed
from rbtr_cli.inpainting.holes.texture.grain import enlivened
from rbtr_cli.inpainting.known import Problem

_SQUARE = np.ones((3, 3), np.uint8)
_BLOCK = 8
_UNSEEN = {0.5: 1.0, 0.9: 2.5}  # Nobody misses so many levels in the median block, and in the busy ones.
_FAINT = 0.1  # A source with a smaller share is not sampled.
_SIGHTINGS = 0.35  # One clear sighting is enough.
_CHOOSY = 4  # The better way in time wins so much more clearly than in the reduced fill.
_SAME = 14.0  # Levels by which a sample may differ from the reduced find, beside those of its slopes.
_SETTLED = 1.5  # The blur, in reduced pixels, that parts the detail from what the fill has settled.


def zoom_for(frame: Problem, draft: Draft) -> int:
    """That of the full size, or of half if this loses nothing of the known pixels. 1 if it is not reduced."""
    if not isinstance(frame, Reduced):
        return 1
    full, box = zoomed(frame, draft.box, frame.factor)
    hidden, green = in_any(full.hidden[box], -1), full.crop(box)[..., min(full.shape[2] - 1, 1)]
    grey = draft.scale.to_planes(green[None, ..., None], hidden[None, ..., None])[0, 0]
    lost = downscale(np.square(grey - _doubled(downscale(grey, 2), grey.shape)), _BLOCK)
    lost = lost[cv2.dilate(downscale(hidden.astype(np.float32), _BLOCK), _SQUARE) == 0]
    is_soft = lost.size > 0 and all(np.quantile(lost, at) < most**2 for at, most in _UNSEEN.items())
    return frame.factor // 2 if is_soft else frame.factor


def full_size_patch(shot: Shot, draft: Draft, planes: np.ndarray, cell: int, seed: int) -> Patch:
    """From the filled planes of a reduced frame's draft. `cell` is the side of the steps' cells."""
    frame, zoom = shot.problem, zoom_for(shot.problem, draft)
    assert isinstance(frame, Reduced)
    full, box = zoomed(frame, draft.box, frame.factor)
    if zoom > 1:
        planes = detailed(frame, draft, dict(enumerate(draft.sheets)), planes, cell, zoom)
        shot, draft = _for_grain(shot, draft, zoom)
    planes = enlivened(planes, shot, draft, cell * zoom, seed)
    if zoom < frame.factor:
        planes = by_plane(lambda plane: _doubled(plane, shape_of(box)), planes)
    return full.merged(Patch(box, draft.scale.to_clip(planes[:, None], full.dtype)[0]))


def detailed(
    frame: Problem, draft: Draft, sheets: dict[int, Sheet], planes: np.ndarray, cell: int, zoom: int
) -> np.ndarray:
    """The planes that were filled from these layers of a draft, at a zoom."""
    whole = zoomed(frame, draft.box, zoom)[1]
    planes = upscale(planes, zoom, shape_of(whole))
    gap, search = np.zeros_like(planes), Search(cell * zoom, _SIGHTINGS, int(LOST), is_wary=False)

    def counting(share: np.ndarray) -> Iterator[tuple[Box, Box, np.ndarray]]:
        """If a source counts anywhere: that part of the draft, its box at the zoom, and the weights there."""
        share = np.where(draft.hidden, share, cv2.dilate(share * draft.hidden, _SQUARE))
        if part := bounding_box(share > _FAINT):
            part = widened(part, 1, share.shape)
            box = zoomed(frame, outside(part, draft.box), zoom)[1]
            yield part, box, upscale(np.maximum(share[part] - _FAINT, 0) / (1 - _FAINT), zoom, shape_of(box))

    def add(box: Box, weights: np.ndarray, values: np.ndarray) -> None:
        gap[:, *inside(box, whole)] += weights * (values - planes[:, *inside(box, whole)])

    for layer, sheet in sheets.items():
        left = sheet.share
        for plate, places, share in sheet.loans:
            left = left - sheet.share * share
            for part, box, weights in counting(sheet.share * share):
                at = np.moveaxis(upscale(np.moveaxis(places[part], -1, 0), zoom, weights.shape), 0, -1)
                add(box, weights, remap(plate, at, cv2.INTER_CUBIC))
        worths = [(one.drift < LOST) * (one.drift + np.float32(0.15)) ** -4.5 for _, one in sheet.ways]
        for (route, small), worth in zip(sheet.ways, worths, strict=True):
            for part, box, weights in counting(left * steepened(worth / (sum(worths) + 1e-30), _CHOOSY)):
                steps = ([step.at(zoom) for step in steps] for steps in route)
                [finds] = fetch(weights > 0, box, [steps], layer, units(draft.scale, len(planes)), search)
                add(box, weights * _agreement(finds, small.values[:, *part], zoom), finds.values)
    return planes + gap - upscale(blur(downscale(gap, zoom), _SETTLED), zoom, gap.shape)


def _agreement(finds: Finds, small: np.ndarray, zoom: int) -> np.ndarray:
    """From 0 to 1, whether the reduced finds show the same. They do not where a witness overruled them."""
    seen = (finds.drift < LOST).astype(np.float32)
    error = np.square(downscale(finds.values, zoom) - small * downscale(seen, zoom)).mean(axis=0)
    allowed = _SAME**2 + blur(np.square(slopes(small)).mean(axis=1).sum(axis=0), 1.5)
    return seen * upscale(np.clip(2 - blur(error, 1) / allowed, 0, 1), zoom, seen.shape)


def _for_grain(shot: Shot, draft: Draft, zoom: int) -> tuple[Shot, Draft]:
    """As much of both at a zoom as the grain needs."""
    (frame, box), steps = zoomed(shot.problem, draft.box, zoom), shot.backward or shot.forward
    views = [view.at(zoom) for step in steps if (view := shot.view(step.view.box))]
    large = Shot(frame, [], shot.before, shot.cover, views, [step.at(zoom) for step in steps])
    return large, draft._replace(box=box, hidden=in_any(frame.hidden[box], -1))


def _doubled(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)[: shape[0], : shape[1]]
