"""Let the grain of a fill live from frame to frame, as the film's does."""

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import inside, overlap, shape_of, widened
from rbtr_cli.imaging.resampling import grid, remap
from rbtr_cli.inpainting.holes.alignment.views import units
from rbtr_cli.inpainting.holes.drafts import Draft
from rbtr_cli.inpainting.holes.fetching.search import BACKGROUND
from rbtr_cli.inpainting.holes.frames import Shot
from rbtr_cli.inpainting.synthesis.grain import MARGIN, with_live_grain

_FAINTEST = 1.5  # A smaller median change, in levels, is no grain that anyone would miss.
_SPARSE = np.s_[::5, ::5]
_CLEAR = 2
_LEAST_SHARE = 0.5  # Of the change that is taken for grain.


def enlivened(planes: np.ndarray, shot: Shot, draft: Draft, cell: int, seed: int) -> np.ndarray:
    """The filled planes of a draft. The grain is what the step to a neighbouring frame leaves unexplained."""
    step = next(
        (step for step in shot.backward + shot.forward if overlap(step.view.box, draft.box) == draft.box),
        None,
    )
    view = step and shot.view(step.view.box)
    if not step or not view:
        return planes
    box = overlap(widened(draft.box, MARGIN, shot.problem.shape), view.box)
    assert box
    near, (black, unit) = inside(box, view.box), units(draft.scale, len(planes)).astype(np.float32)
    places = grid(shape_of(box), near[1].start, near[0].start) + step.flow_in(box, BACKGROUND, cell)

    def change_at(pixels: tuple[slice, slice]) -> tuple[np.ndarray, np.ndarray]:
        moved = places[pixels]
        before = remap(step.view.pixels[None], moved, cv2.INTER_CUBIC)[0].reshape(*moved.shape[:2], -1)
        clearance = np.minimum(
            view.clearance[near][pixels], remap(step.view.clearance, moved, cv2.INTER_NEAREST)
        )
        change = view.pixels[near][pixels] - (before * step.light[0] + step.light[1]).astype(np.float32)
        return change / unit, clearance > _CLEAR

    change, comparable = change_at(_SPARSE)
    if not comparable.any() or np.median(np.abs(change[comparable])) < _FAINTEST:
        return planes
    change, comparable = change_at(np.s_[:, :])
    wider, inner = np.moveaxis((view.pixels[near] - black) / unit, -1, 0), inside(draft.box, box)
    change *= _grain_share(change, np.moveaxis(wider, 0, -1), comparable)
    wider[:, *inner], hole = planes, np.zeros_like(comparable)
    hole[inner] = draft.hidden
    return with_live_grain(wider, hole, np.moveaxis(change, -1, 0) * comparable, comparable, seed)[:, *inner]


def _grain_share(change: np.ndarray, picture: np.ndarray, comparable: np.ndarray) -> float:
    """Where there is only grain, its change is √2 times as rough as the picture.

    In fine texture or fast motion it is smoother, and mostly the step's own error. A fill would boil.
    """
    pairs = comparable[::5, 1:] & comparable[::5, :-1]
    if not pairs.any():
        return 1.0
    new, whole = (np.median(np.abs(np.diff(one[::5], axis=1)[pairs])) for one in (change, picture))
    return float(np.clip(new / (1.25 * whole + 1e-3), _LEAST_SHARE, 1))
