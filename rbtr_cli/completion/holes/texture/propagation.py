"""Give texture to what no frame shows, once, and carry it along the motion.

Only the way back to a swatch is handed from frame to frame, so it never blurs. It fades where the fill
changes colour or the motion tears it, and then another fades in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from rbtr_cli.completion.holes.alignment.steps import Step
from rbtr_cli.completion.holes.frames import Draft, Shot
from rbtr_cli.completion.holes.texture.swatches import Swatch, make_swatch, shades
from rbtr_cli.imaging.boxes import Box, distance, middle, overlap
from rbtr_cli.imaging.resampling import downscale, downscale_picture, grid, remap, slopes, upscale

_STRENGTH = 0.65  # Invented detail is no nearer to the truth, so it is kept fainter than the real one.
_SEEN, _UNSEEN = 5, 20  # Between these drifts, it takes over from the detail that was found.
_OTHER_COLOUR, _TORN = 16, 0.6  # The change in levels, and the strain, at which half of it is gone.
_FADE, _PAUSE = 8, 12  # Frames that a later swatch takes to appear, and the fewest between two.
_BARE = 0.25  # With this share lacking detail, a new swatch is due.


@dataclass(frozen=True)
class _Track:
    swatch: Swatch
    box: Box  # Of the step that it last took.
    shifts: np.ndarray  # For each of that step's cells, how far across and down the swatch has it.
    age: int
    fades_in: bool


class Textures:
    def __init__(self, step_cell: int, cell: int) -> None:
        """The sides, in pixels, of the steps' cells and of those by which texture is judged."""
        self._step_cell, self._cell = step_cell, cell
        self._tracks: list[_Track] = []

    def added(self, shot: Shot, drafts: Sequence[Draft]) -> list[np.ndarray]:
        """The planes of each draft, with texture. Every frame must be given, in order."""
        earlier, self._tracks = self._tracks, []
        return [self._added(shot, draft, earlier) for draft in drafts]

    def _added(self, shot: Shot, draft: Draft, earlier: list[_Track]) -> np.ndarray:
        wanted = _wanted(draft, self._cell)
        demand = downscale(wanted, self._cell)
        if not demand.any():
            return draft.planes
        tracks = self._carried(earlier, shot.backward, draft.box)
        colours = shades(draft.planes, self._cell)
        layers = [(track, *self._fit(track, draft, colours)) for track in tracks]
        bare = np.prod([1 - fit for _, _, fit in layers], axis=0)
        if (demand * bare).sum() > _BARE * demand.sum() and all(track.age >= _PAUSE for track in tracks):
            swatch = make_swatch(shot.problem, draft, wanted, self._cell)
            track = _Track(swatch, draft.box, np.zeros((1, 1, 2), np.float32), 0, bool(tracks))
            layers.append((track, *self._fit(track, draft, colours)))
        detail, left = np.zeros_like(draft.planes), np.ones_like(demand)
        for track, places, fit in layers:
            share = left * fit
            if (demand * share).sum() > 0.02 * demand.sum() or track.age < _PAUSE:
                self._tracks.append(track)
            if track.fades_in:
                share = share * min((track.age + 1) / _FADE, 1)
            left = left - share
            detail += upscale(share, self._cell, wanted.shape) * remap(
                track.swatch.detail, places, cv2.INTER_CUBIC
            )
        return draft.planes + _STRENGTH * wanted * detail

    def _carried(self, tracks: list[_Track], steps: list[Step], box: Box) -> list[_Track]:
        """The tracks near a box, the oldest first, taken on to this frame."""
        if not steps:
            return []
        step = min(steps, key=lambda step: distance(step.view.box, np.array(middle(box))))
        moves, carried = step.moves[..., :2], {}
        for track in sorted(tracks, key=lambda track: -track.age):
            if overlap(track.box, box):
                places = (
                    grid(moves.shape)
                    + (moves + _corner(step.view.box) - _corner(track.box)) / self._step_cell
                )
                shifts = moves + remap(track.shifts[None], places)[0]
                carried[id(track.swatch)] = replace(
                    track, box=step.view.box, shifts=shifts, age=track.age + 1
                )
        return list(carried.values())

    def _fit(self, track: _Track, draft: Draft, colours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where in its swatch each pixel of the draft is, and from 0 to 1 how well each cell suits it."""
        swatch, cell, unit = track.swatch, self._cell, 1 / self._step_cell
        across, down = (_corner(draft.box) - _corner(track.box) + 0.5) * unit - 0.5
        to_cells, flags = (
            np.array([[unit, 0, across], [0, unit, down]]),
            cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        )
        shifts = cv2.warpAffine(
            track.shifts, to_cells, draft.hidden.shape[::-1], None, flags, cv2.BORDER_REPLICATE
        )
        places = grid(shifts.shape, *(_corner(draft.box) - _corner(swatch.box))) + shifts
        cells = (downscale_picture(places, cell) + 0.5) / cell - 0.5
        change = np.square(remap(swatch.colours, cells) - colours).mean(axis=0) / _OTHER_COLOUR**2
        strain = (
            np.square(slopes(np.moveaxis(downscale_picture(shifts, cell), -1, 0))).sum(axis=(0, 1))
            / (cell * _TORN) ** 2
        )
        return places, remap(np.pad(swatch.cover, 1), cells + 1) / (1 + change**2 + strain**2)


def _wanted(draft: Draft, cell: int) -> np.ndarray:
    """From 0 to 1, how much each pixel lacks detail. Near the rim, the membrane carries on what is there."""
    unseen = np.clip((draft.drift - _SEEN) / (_UNSEEN - _SEEN), 0, 1) * draft.hidden
    if unseen.any():
        depth = cv2.distanceTransform(np.ascontiguousarray(draft.hidden).view(np.uint8), cv2.DIST_L2, 3)
        unseen *= np.minimum(depth / cell, 1)
    return unseen


def _corner(box: Box) -> np.ndarray:
    return np.array([box[1].start, box[0].start], np.float32)
