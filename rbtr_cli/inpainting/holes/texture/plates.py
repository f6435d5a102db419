"""Fill what no frame shows of a layer once, as a picture, and carry that plate along the layer's motion.

Only the way back to a plate is handed from frame to frame, so it never blurs. It fades where the scene
around it changes or the motion tears it, and then another fades in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, inside, middle, overlap, widened
from rbtr_cli.imaging.membrane import spread
from rbtr_cli.imaging.morphology import grow, in_any
from rbtr_cli.imaging.resampling import (
    blur,
    downscale,
    downscale_picture,
    grid,
    remap,
    slopes,
    spread_over,
    upscale,
)
from rbtr_cli.inpainting.holes.alignment.steps import Step, nearest_step
from rbtr_cli.inpainting.holes.drafts import Draft, Sheet, filled
from rbtr_cli.inpainting.holes.effort import Effort
from rbtr_cli.inpainting.holes.enlarging import detailed, zoom_for
from rbtr_cli.inpainting.holes.fetching.search import BACKGROUND, Finds
from rbtr_cli.inpainting.holes.frames import Shot
from rbtr_cli.inpainting.holes.reduction import zoomed
from rbtr_cli.inpainting.scale import read_planes
from rbtr_cli.inpainting.synthesis import grain
from rbtr_cli.inpainting.synthesis.texture import depth_of, margin_for, synthesise
from rbtr_cli.motion.masked.matching import CELL

_SEEN, _UNSEEN = 20, 40  # Between these drifts, a plate takes over from what was found.
_MADE = 10.0  # The drift of a plate: its slopes count, but its light is that of the rim.
_OTHER_COLOUR, _TORN = 30, 0.6  # The change in levels, and the strain, at which half of it is gone.
_FADE, _PAUSE = 6, 12  # Frames that a later plate takes to appear, and the fewest between two.
_BARE = 0.25  # With this share of the need unmet, a new plate is due.
_LEAST_CELLS = 6  # A smaller need is left to the membrane.


class _Plate(NamedTuple):
    box: Box
    planes: np.ndarray
    valid: np.ndarray  # For each cell, 1 if it shows the layer and 0 if not, within a border of zeros.
    zoom: int  # In reduced frames it is made so many times larger.
    large: np.ndarray


@dataclass(frozen=True)
class _Track:
    plate: _Plate
    box: Box  # Of the step that it last took.
    shifts: np.ndarray  # For each of that step's cells, how far across and down the plate has it.
    age: int
    fades_in: bool


class _Laid(NamedTuple):
    track: _Track
    planes: np.ndarray
    fit: np.ndarray  # From 0 to 1, how well it suits each cell of the draft.
    places: np.ndarray


class Plates:
    def __init__(self, layer: int, effort: Effort, shrink: int) -> None:
        self._layer, self._effort, self._shrink, self._cell = layer, effort, shrink, CELL * shrink
        self._tracks: list[_Track] = []

    def lend(self, shot: Shot, drafts: Sequence[Draft]) -> None:
        """Add the plates to this layer's finds in each draft. Every frame must be given, in order."""
        earlier, self._tracks = self._tracks, []
        for draft in drafts:
            if self._layer < len(draft.sheets):
                self._lend(shot, draft, draft.sheets[self._layer], earlier)

    def _lend(self, shot: Shot, draft: Draft, sheet: Sheet, earlier: list[_Track]) -> None:
        wanted = np.clip((sheet.finds.drift - _SEEN) / (_UNSEEN - _SEEN), 0, 1)
        demand = downscale(wanted * draft.hidden * sheet.share, self._cell)
        tracks = self._carried(earlier, shot.backward, draft.box)
        if demand.sum() < (1 if tracks else _LEAST_CELLS):
            return
        # The rim has no finds either, but a plate's own rim shows the membrane where to start.
        wanted = np.maximum(wanted, blur(wanted * draft.hidden, self._shrink)) * grow(draft.hidden, 1)
        laid = [self._laid(track, draft, sheet) for track in tracks]
        bare = np.prod([1 - one.fit for one in laid], axis=0) * np.ones_like(demand)
        is_due = np.vdot(demand, bare) > max(_BARE * demand.sum(), _LEAST_CELLS)
        if is_due and all(track.age >= _PAUSE for track in tracks):
            lacking = upscale(bare, self._cell, wanted.shape) * wanted > 0.4
            plate = self._made(shot, draft, self._mixed(sheet, laid, wanted), lacking)
            track = _Track(plate, draft.box, np.zeros((1, 1, 2), np.float32), 0, bool(tracks))
            laid.append(self._laid(track, draft, sheet))
        left = demand
        for one in laid:
            if np.vdot(left, one.fit) > 0.02 * demand.sum() or one.track.age < _PAUSE:
                self._tracks.append(one.track)
            left = left * (1 - one.fit)
        draft.sheets[self._layer] = self._mixed(sheet, laid, wanted)

    def _mixed(self, sheet: Sheet, laid: list[_Laid], wanted: np.ndarray) -> Sheet:
        """The oldest plate has the first call on each cell."""
        values, total, left = np.zeros_like(sheet.finds.values), np.zeros_like(wanted), np.float32(1)
        loans = []
        for track, planes, fit, places in laid:
            share = left * fit * np.float32(min((track.age + 1) / _FADE, 1) if track.fades_in else 1)
            left, share = left - share, wanted * upscale(share, self._cell, wanted.shape)
            values, total = values + share * planes, total + share
            loans.append((track.plate.large, (places + 0.5) * track.plate.zoom - 0.5, share))
        kept = sheet.trust * (1 - total)
        values = (values + kept * sheet.finds.values) / (kept + total + np.float32(1e-6))
        drift = np.where(
            total > 0.01, np.minimum(sheet.finds.drift, _MADE / (total + 0.01)), sheet.finds.drift
        )
        return replace(
            sheet,
            finds=Finds(values, drift, sheet.finds.subject),
            trust=np.minimum(2 * (kept + total), 1),
            loans=loans,
        )

    def _made(self, shot: Shot, draft: Draft, sheet: Sheet, lacking: np.ndarray) -> _Plate:
        problem, is_shown = shot.problem, (sheet.share > 0) | (self._layer == BACKGROUND)
        lacking = lacking & draft.hidden & grow(is_shown, self._cell)
        zoom, fill = zoom_for(problem, draft), filled(draft, sheet, self._shrink, 0)
        box = widened(draft.box, margin_for(zoom * depth_of(lacking)) // zoom, problem.shape)
        inner = inside(draft.box, box)
        hidden = in_any(problem.hidden[box], -1) | ((shot.cover_in(box, self._cell) > 0.5) != self._layer)
        hidden[inner] &= ~draft.hidden | lacking | ~is_shown
        hidden[inner] |= sheet.unseen & ~draft.hidden
        hole = np.zeros_like(hidden)
        hole[inner] = lacking
        frame, large = zoomed(problem, box, zoom)
        planes = read_planes([frame], large, draft.scale)[0][:, 0]
        inner = inside(zoomed(problem, draft.box, zoom)[1], large)
        if zoom > 1:
            alone = {self._layer: replace(sheet, share=np.ones_like(sheet.share))}
            fill = detailed(problem, draft, alone, fill, self._cell, zoom)
            hole, hidden, unseen = (
                mask.repeat(zoom, 0).repeat(zoom, 1)[: like.shape[1], : like.shape[2]]
                for mask, like in ((hole, planes), (hidden, planes), (sheet.unseen, fill))
            )
            fill = np.where(unseen, fill, planes[:, *inner])
        planes[:, *inner] = fill
        if hole.any() and synthesise(planes, hole, hidden, self._effort.texture):
            near = widened(inner, grain.MARGIN, hole.shape)
            planes[:, *near] = grain.with_grain(planes[:, *near], hole[near], ~hidden[near])
            hidden &= ~hole
        valid = np.pad(downscale((~hidden).astype(np.float32), self._cell * zoom), 1)
        return _Plate(box, downscale(planes, zoom), valid, zoom, planes)

    def _carried(self, tracks: list[_Track], steps: list[Step], box: Box) -> list[_Track]:
        """The tracks near a box, the oldest first, taken on to this frame."""
        if not steps:
            return []
        step = nearest_step(steps, np.array(middle(box)))
        moves, carried = step.moves[min(self._layer, len(step.moves) - 1)][..., :2], {}
        for track in sorted(tracks, key=lambda track: -track.age):
            if overlap(track.box, box):
                places = (
                    grid(moves.shape) + (moves + _corner(step.view.box) - _corner(track.box)) / self._cell
                )
                shifts = moves + remap(track.shifts[None], places)[0]
                carried[id(track.plate)] = replace(track, box=step.view.box, shifts=shifts, age=track.age + 1)
        return list(carried.values())

    def _laid(self, track: _Track, draft: Draft, sheet: Sheet) -> _Laid:
        plate, cell = track.plate, self._cell
        shifts = spread_over(track.shifts, track.box, draft.box, cell)
        places = grid(shifts.shape, *(_corner(draft.box) - _corner(plate.box))) + shifts
        planes = remap(plate.planes, places, cv2.INTER_CUBIC)
        valid = remap(plate.valid, (downscale_picture(places, cell) + 0.5) / cell + 0.5)
        mismatch = np.abs(downscale(planes - draft.planes, cell)).mean(axis=0)
        compared = valid * (downscale(sheet.unseen.astype(np.float32), cell) == 0) + np.float32(1e-4)
        change = spread((mismatch * (compared > 0.01))[None], 0.1 * compared)[0] / _OTHER_COLOUR
        bends = np.square(slopes(np.moveaxis(downscale_picture(shifts, cell), -1, 0)))
        strain = bends.sum(axis=(0, 1)) / (cell * _TORN) ** 2
        return _Laid(track, planes, valid / (1 + change**4 + strain**2), places)


def _corner(box: Box) -> np.ndarray:
    return np.array([box[1].start, box[0].start], np.float32)
