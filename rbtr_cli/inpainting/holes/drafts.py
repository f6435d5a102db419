"""A group of holes in one frame: what was found of each layer, and the picture that the layers make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, bounding_box, widened
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.inpainting.holes.alignment.steps import Step
from rbtr_cli.inpainting.holes.alignment.views import units
from rbtr_cli.inpainting.holes.effort import Effort
from rbtr_cli.inpainting.holes.fetching.search import BACKGROUND, LOST, SUBJECTS, Finds, Search, fetch
from rbtr_cli.inpainting.holes.frames import Shot
from rbtr_cli.inpainting.holes.fusion.blending import blended, fuse, trust_in
from rbtr_cli.inpainting.holes.fusion.judging import judged
from rbtr_cli.inpainting.holes.fusion.meeting import met
from rbtr_cli.inpainting.holes.layers.outlines import outline, steepened
from rbtr_cli.inpainting.scale import Scale, read_planes
from rbtr_cli.motion.masked.matching import CELL
from rbtr_cli.options import Tune

_CONTEXT = 6  # Pixels of the motion's scale around a hole, whose edges steer its fill.
_OFF_SUBJECT = 30  # The drift of a subject's find that lay on the background.
_FRONT, _BACK = 0.2, 0.5  # The covers from which, and up to which, a known pixel is the rim of each layer.
_CHOOSY = 2  # For the eye, the better of two finds wins by this power of its share.
_SHY = 0.03  # The pull to the background, where nothing tells of a subject: a made-up one is seen at once.
_CRISP = 5  # And an outline is so much steeper.
_BOLD = 1.1  # For the least error, it is a little wider and steeper than it was found.
_SETTLED = 0.9  # With this mean trust, too little is left to the membrane for steering to show.


@dataclass(eq=False)
class Sheet:
    """One layer of a draft."""

    finds: Finds
    trust: np.ndarray  # From 0 to 1, how far their slopes are followed.
    unseen: np.ndarray  # Where this frame does not show the layer.
    share: np.ndarray  # From 0 to 1, its part in the result.
    # Where the finds came from, for `enlarging`: each route with its finds, and each plate at the
    # zoom that it was made at, with the places in it and its share.
    ways: Sequence[tuple[Sequence[Sequence[Step]], Finds]] = ()
    loans: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]] = ()


class Draft(NamedTuple):
    group: Box
    box: Box  # With some context.
    planes: np.ndarray  # (channels, height, width), on the 0–255 scale.
    hidden: np.ndarray
    scale: Scale
    sheets: list[Sheet]  # The background, and the subjects if one touches the holes.


def draft(
    shot: Shot,
    group: Box,
    routes: Sequence[Sequence[Sequence[Step]]],
    scale: Scale,
    effort: Effort,
    tune: Tune,
    reach: int,
) -> Draft:
    problem, shrink = shot.problem, effort.shrink(shot.problem.shape)
    box = widened(group, _CONTEXT * shrink if effort.steerings else 3, problem.shape)
    hidden = in_any(problem.hidden[box], -1)
    planes = read_planes([problem], box, scale)[0][:, 0]
    wanted = cv2.dilate(np.ascontiguousarray(hidden).view(np.uint8), np.ones((3, 3), np.uint8))
    search, is_visual = Search(CELL * shrink, effort.finds, reach), tune is Tune.VISUAL
    cover, ways = shot.cover_in(box, search.cell), {}

    def found(layer: int) -> Finds:
        later, earlier = fetch(wanted, box, routes, layer, units(scale, len(planes)), search)
        if is_visual and layer == SUBJECTS:
            later, earlier = judged((later, earlier), planes, ~hidden & (cover > _BACK), search.cell)
        ways[layer] = list(zip(routes, (later, earlier), strict=True))
        if tune in effort.meets:
            later, earlier = met(later, earlier, shrink)
        return blended(later, earlier, shrink, _CHOOSY if is_visual else 1)

    def sheet(layer: int, finds: Finds, unseen: np.ndarray, share: np.ndarray) -> Sheet:
        trust = (finds.drift < LOST / 2).astype(np.float32) if is_visual else trust_in(finds)
        return Sheet(finds, trust, unseen, share, ways[layer])

    back = found(BACKGROUND)
    if not (cover * wanted > _BACK).any():
        return Draft(
            group, box, planes, hidden, scale, [sheet(BACKGROUND, back, hidden, np.ones_like(cover))]
        )
    front = found(SUBJECTS)
    share = outline(cover, hidden, front, search.cell, _SHY * is_visual)
    share = steepened(share, _CRISP) if is_visual else steepened(_BOLD * share, _BOLD)
    front = front._replace(drift=np.minimum(front.drift + _OFF_SUBJECT * (1 - front.subject) ** 2, LOST))
    sheets = [
        sheet(BACKGROUND, back, hidden | (cover > _BACK), 1 - share),
        sheet(SUBJECTS, front, hidden | (cover < _FRONT), share),
    ]
    return Draft(group, box, planes, hidden, scale, sheets)


def filled(one: Draft, sheet: Sheet, shrink: int, steerings: int) -> np.ndarray:
    """The planes of one layer alone."""
    shown = sheet.share * one.hidden
    steerings *= bool(np.vdot(shown, sheet.trust) < _SETTLED * shown.sum())
    return fuse(one.planes, sheet.unseen, sheet.finds, sheet.trust, shrink, steerings)


def rendered(one: Draft, shrink: int, steerings: int) -> np.ndarray:
    if len(one.sheets) == 1:
        return filled(one, one.sheets[0], shrink, steerings)
    planes = one.planes.copy()
    for sheet in one.sheets:
        if shown := bounding_box(one.hidden & (sheet.share > 0)):
            box = widened(shown, _CONTEXT * shrink, one.hidden.shape)
            finds = Finds(*(part[..., *box] for part in sheet.finds))
            own = Sheet(finds, sheet.trust[box], sheet.unseen[box], sheet.share[box])
            crop = one._replace(planes=one.planes[:, *box], hidden=one.hidden[box])
            planes[:, *box] += crop.hidden * own.share * filled(crop, own, shrink, steerings)
    return planes
