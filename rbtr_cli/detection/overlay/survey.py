"""What some frames from all over a clip, or a single picture, show of its overlays."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rbtr_cli.detection.overlay.fixed import find_fixed, means_of
from rbtr_cli.detection.overlay.lettering import Line, find_lines, fine_detail, shows_again
from rbtr_cli.detection.overlay.panes import Pane, find_pane
from rbtr_cli.detection.overlay.slanted import find_slanted
from rbtr_cli.detection.overlay.travelling import Traveller, find_travellers, reduced
from rbtr_cli.detection.overlay.trimmings import icons_beside
from rbtr_cli.imaging.boxes import Box, box_at, widened
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.imaging.pieces import labelled, measured, touched

_KEPT = 8  # Whole frames, at most.
_AROUND = 1 / 12  # Of the shorter side: how far around what is fixed the rest of its mark is sought.
_MOST_MARKS = 4


class Survey(NamedTuple):
    fixed: np.ndarray  # A mask (H, W) for every frame.
    travellers: list[Traveller]
    panes: list[Pane]
    is_moving: bool  # Whether the scene moves enough to tell what stays.
    suspected: np.ndarray  # What looks like a mark (H, W), be it found or not.


def survey(frames: Iterable[np.ndarray], area: Box | None, sensitivity: float) -> Survey:
    """From frames of bytes."""
    small, kept, stride = list[np.ndarray](), list[np.ndarray](), 1

    def noted() -> Iterator[np.ndarray]:
        nonlocal kept, stride
        for number, frame in enumerate(frames):
            small.append(reduced(frame))
            kept += [frame] * (number % stride == 0)
            if len(kept) > _KEPT:
                kept, stride = kept[::2], 2 * stride
            yield frame

    means = means_of(noted())
    mean, lasting = means.colours, find_fixed(means, sensitivity)
    del means  # Its other planes are large.
    fixed = np.zeros(mean.shape[:2], bool) if lasting is None else lasting
    boxes = [area] if area else _around(fixed)
    sought = [find_pane(mean, kept, box, sensitivity) for box in boxes]
    panes = [pane for pane, _ in sought if pane]
    suspected = np.any([np.zeros_like(fixed), *(one for _, one in sought)], axis=0)
    if area:
        # The area may cut a mark off.
        suspected |= fixed & touched(labelled(fixed)[1], area)
        if panes:
            wider = widened(area, min(panes[0].mask.shape) // 2, fixed.shape)
            suspected |= find_pane(mean, kept, wider, sensitivity)[1]
        part, taken = (
            np.rint(mean[area]).astype(np.uint8),
            panes[0].mask if panes and panes[0].layout else fixed[area] & False,
        )
        extras = [find_slanted(part, sensitivity)]
        for line in find_lines(part, sensitivity):
            extras.append(icons_beside(line, part))
            # Beside a pane, text is read here once and not in every frame.
            if taken[line.box].any() and _stays(line, part, [frame[area] for frame in kept], taken):
                extras[-1][line.box] |= line.mask
        for extra in extras:
            fixed[area] |= _apart_from(extra, taken)
    for pane in (pane for pane in panes if pane.layout):
        fixed[pane.box] = _apart_from(fixed[pane.box], pane.mask)
    travellers = find_travellers(small, sensitivity) if len(small) > 1 else []
    return Survey(fixed, travellers, panes, lasting is not None, suspected)


def _stays(line: Line, mean: np.ndarray, parts: list[np.ndarray], pane: np.ndarray) -> bool:
    ink, usual = line.ink & ~pane[line.box], fine_detail(mean)[line.box]
    return bool(np.mean([shows_again(usual, fine_detail(part)[line.box], ink) for part in parts]) > 0.7)


def _around(fixed: np.ndarray) -> list[Box]:
    """The surroundings of the largest groups of what is fixed."""
    near = grow(fixed, round(_AROUND * min(fixed.shape)))
    groups = sorted(measured(near)[1][1:].tolist(), key=lambda row: -row[4])
    return [box_at(*group[:4]) for group in groups[:_MOST_MARKS]]


def _apart_from(mask: np.ndarray, pane: np.ndarray) -> np.ndarray:
    """Without the pieces that only repeat a pane. Its own outline is the more exact."""
    if not pane.any():
        return mask
    count, pieces = labelled(mask)
    beyond = np.bincount(pieces.ravel(), (mask & ~grow(pane, 2)).ravel(), count)
    return mask & (beyond > 0.1 * np.bincount(pieces.ravel(), None, count))[pieces]
