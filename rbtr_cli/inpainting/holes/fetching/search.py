"""Follow the pixels of a hole from frame to frame, and sample them where they come into view.

Only coordinates are carried, those of the corners of small cells. Each find is thus interpolated once,
and stays sharp however far it has come.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, middle
from rbtr_cli.imaging.resampling import by_plane
from rbtr_cli.inpainting.holes.alignment.steps import Step, nearest_step
from rbtr_cli.inpainting.holes.fetching.sampling import OPEN, TAPS, Quest, Sight, gather
from rbtr_cli.inpainting.holes.fetching.witnesses import overrule
from rbtr_cli.motion.masked.matching import CELL

BACKGROUND, SUBJECTS = 0, 1
LOST = 1e4  # The drift of a pixel that was not found.
_IN_FOCUS = 0.04  # A smaller change of focus is not worth undoing.
_WIDTH = 1.6  # Of the blur that undoes it, in pixels of the motion's scale.
_SLANTED = 1.4  # The gain for a slanted blur, which shows least in the slopes.
_LIMITS = (-1, 1.2)  # Of how much is blurred, and sharpened.
_FADED = 30  # The drift that is added at the end of the reach, so that no find vanishes at once.


class Finds(NamedTuple):
    values: np.ndarray  # Planes (channels, height, width) on the 0–255 scale.
    drift: np.ndarray  # About how many pixels of the motion's scale each may be out of place.
    subject: np.ndarray  # From 0 to 1, how far each lay on a subject.


class Search(NamedTuple):
    cell: int  # The side of the steps' cells, in the frame's pixels.
    finds: float  # A pixel is the mean of so many sightings.
    reach: int  # In frames.
    is_wary: bool = True  # Whether the background's finds are checked by `witnesses`.


def fetch(
    wanted: np.ndarray,
    box: Box,
    routes: Iterable[Iterable[Sequence[Step]]],
    layer: int,
    units: np.ndarray,
    search: Search,
) -> list[Finds]:
    """Look for the wanted pixels (height, width) of a box. Each route has the steps to each further frame."""
    quests, found = [_followed(wanted, box, route, layer, units, search) for route in routes], []
    for quest, other in zip(quests, quests[::-1], strict=True):
        sums, channels = quest.sums, units.shape[1]
        seen = sums[-1] > 0
        sums *= 1 / np.maximum(sums[-1], np.float32(1e-20))
        if layer == BACKGROUND and search.is_wary:
            overrule(sums[:channels], sums[-2], seen, (quest.witness, other.witness), search.cell // CELL)
        values = _refocused(sums[:channels], sums[-5:-2], seen, search.cell // CELL)
        found.append(Finds(values, np.where(seen, sums[-2], np.float32(LOST)), sums[channels]))
    return found


def _followed(
    wanted: np.ndarray,
    box: Box,
    route: Iterable[Sequence[Step]],
    layer: int,
    units: np.ndarray,
    search: Search,
) -> Quest:
    need, channels = wanted * np.float32(search.finds), units.shape[1]
    sums = np.zeros((channels + 6, *wanted.shape), np.float32)
    witness = np.zeros((channels + 1, *wanted.shape), np.float32)
    witness[-1] -= wanted * (layer == BACKGROUND and search.is_wary)
    down, across = (np.arange(span.start, span.stop + search.cell, search.cell) for span in box)
    corners = np.zeros((len(down), len(across), 4), np.float32)
    corners[..., 0], corners[..., 1] = across, down[:, None]
    cells = np.full((len(down) - 1, len(across) - 1, 3), -LOST, np.float32)
    cells[..., OPEN] = 1
    centre, focus, clearance = np.array(middle(box)), np.zeros(3), None
    light = np.array([1 / units[1], -units[0] / units[1]])
    quest = Quest(corners, cells, search.cell, need, sums, witness, light, focus, centre, layer == BACKGROUND)
    for age, steps in enumerate(route, 1):
        step = nearest_step(steps, centre)
        if layer >= len(step.moves):
            break
        view, top, left = step.view, step.view.box[0].start, step.view.box[1].start
        fading = _FADED * max(6 * age / search.reach - 5, 0.0) ** 2
        same_mask, clearance = view.clearance is clearance, view.clearance
        sight = Sight(view.pixels, clearance, view.cover, left, top, same_mask, fading)
        if not gather(quest, (step.moves[layer], step.light, step.focus), sight, TAPS):
            break
    return quest


def _refocused(values: np.ndarray, focus: np.ndarray, seen: np.ndarray, shrink: int) -> np.ndarray:
    """Sharpen what was found in a frame with more blur, as in a quick pan, and blur the opposite."""
    bell = cv2.getGaussianKernel(8 * shrink + 1, _WIDTH * shrink, cv2.CV_32F)
    slant = np.diagflat(cv2.getGaussianKernel(4 * shrink + 3, _WIDTH * shrink / 2**0.5, cv2.CV_32F))

    def soft(kernel: np.ndarray) -> np.ndarray:
        mass = np.maximum(cv2.filter2D(seen.astype(np.float32), -1, kernel), np.float32(1e-3))
        return by_plane(lambda plane: cv2.filter2D(plane, -1, kernel), values) / mass

    across, down, slanted = focus
    counts = [np.abs(amount).mean() > _IN_FOCUS * seen.mean() for amount in focus]
    if counts[0]:
        values = values + np.clip(across, *_LIMITS) * (values - soft(bell.T))
    if counts[1]:
        values = values + np.clip(down, *_LIMITS) * (values - soft(bell))
    if counts[2]:
        values = values + np.clip(_SLANTED * slanted, *_LIMITS) * (soft(slant[::-1]) - soft(slant))
    return values
