"""Overlays in each frame: what is fixed for the whole clip, what travels, and the text that is there now."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rbtr_cli.detection.overlay.lettering import Line, find_lines, fine_detail, shows_again
from rbtr_cli.detection.overlay.survey import survey
from rbtr_cli.detection.overlay.travelling import covered
from rbtr_cli.detection.overlay.trimmings import shade_behind
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import Box, bounding_box
from rbtr_cli.imaging.eight_bits import colours, eight_bits
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.imaging.pieces import measured
from rbtr_cli.neighbours import with_neighbours
from rbtr_cli.parallel import parallel_stream

Area = tuple[slice, slice]

_MEMORY = 12  # Text that is plain in one frame is sought in so many frames before and after.
_MISSED = 0.06  # Of what was found. Less is no part of a mark.
_PLAIN = 10  # The evidence with which text counts even if it is in one frame only.


class _Reading(NamedTuple):
    """One area of one frame."""

    detail: np.ndarray
    lines: list[Line]


class _Page(NamedTuple):
    """All areas of one frame."""

    marked: np.ndarray  # What travels or is translucent.
    readings: list[_Reading]
    is_translucent: bool


def find_overlays(
    frames: Iterable[np.ndarray],
    spread: Iterable[np.ndarray],
    area: Area | None,
    *,
    sensitivity: float = 1.0,
    on_translucent: Callable[[], None] = lambda: None,
    on_partial: Callable[[Box], None] = lambda _: None,
) -> Iterator[np.ndarray]:
    """A mask (H, W) for each frame (H, W, C). `spread` are some of the frames, from all over the clip.

    Text is sought in `area`. Without one it is sought beside what is fixed, for the digits of a time stamp.
    `on_translucent` is called before the first mask of something that the scene shows through.
    `on_partial` is called at the end, with a box around the rest, if a mark seems to go on beyond the masks.
    """
    fixed, travellers, panes, is_moving, suspected = survey(
        eight_bits(map(colours, spread)), area, sensitivity
    )
    if area is None and not is_moving and not travellers:
        raise RbtrError(
            "the scene is too still to tell an overlay from the rest; say where its text is with "
            "--within X,Y,W,H, or cover it with --box X,Y,W,H in `rbtr complete`"
        )
    areas = [area] if area else _beside(fixed)

    def read(frame: np.ndarray) -> _Page:
        marked, readings = covered(frame, travellers), []
        settled = np.zeros_like(marked)
        shown = [pane for pane in panes if pane.shows_in(frame)]
        for pane in shown:
            (settled if pane.layout else marked)[pane.box] |= pane.mask
        for one in areas:
            part = np.ascontiguousarray(frame[one])
            lines = find_lines(part, sensitivity)
            lines = [line._replace(shade=shade_behind(line, part)) for line in lines] if area else lines
            readings.append(
                _Reading(fine_detail(part), [line for line in lines if _adds_to(line, settled[one])])
            )
        return _Page(marked | settled, readings, any(pane.layout for pane in shown))

    pages = parallel_stream(read, eight_bits(map(colours, frames)))
    plain = np.inf if area is None else _PLAIN
    steady = (_steady(few, fixed, areas, plain) for few in with_neighbours(pages, 2))
    latest, ever = None, np.zeros_like(fixed)
    for near in with_neighbours(steady, _MEMORY):
        found, is_translucent = near[0].marked | fixed, near[0].is_translucent
        for number, one in enumerate(areas):
            for line in _present({at: page.readings[number] for at, page in near.items()}):
                if area is not None or _changes_beside(line, fixed[one]):
                    found[one][line.box] |= line.mask
                    if line.shade:
                        found[one][line.shade] = is_translucent = True
        if is_translucent:
            on_translucent()
        if latest is None or not np.array_equal(found, latest):
            latest = found
            ever[area or ...] |= found[area or ...]
        yield latest
    missed = suspected & ~grow(ever, 1)
    if ever.any() and missed.sum() > max(_MISSED * ever.sum(), 40) and (rest := bounding_box(missed)):
        on_partial(rest)


def _adds_to(line: Line, panes: np.ndarray) -> bool:
    """A pane is undone best if its mask is the same in every frame. Only a longer subtitle may widen it."""
    if not panes[line.box].any():
        return True
    if line.shade is None or np.count_nonzero(behind := panes[line.shade]) < 0.85 * np.count_nonzero(panes):
        return False
    return bool(0.5 < behind.mean() < 0.95)


def _beside(fixed: np.ndarray) -> list[Area]:
    """The rows of whatever is as high as a line of text, and some letters to both sides."""
    _, boxes = measured(fixed)
    wanted = np.zeros(fixed.shape, np.uint8)
    for left, top, width, height, _ in boxes[1:]:
        if 7 <= height <= len(fixed) // 3:
            rows = slice(max(top - height // 2, 0), top + height + height // 2)
            wanted[rows, max(left - 6 * height, 0) : left + width + 6 * height] = 1
    _, boxes = measured(wanted)
    return [np.s_[top : top + height, left : left + width] for left, top, width, height, _ in boxes[1:]]


def _changes_beside(line: Line, fixed: np.ndarray) -> bool:
    """Whether a line continues a fixed one. Other text belongs to the scene."""
    covered = fixed[line.box][line.ink]
    return bool(0.15 < covered.mean() < 0.995)


def _steady(near: dict[int, _Page], fixed: np.ndarray, areas: list[Area], plain: float) -> _Page:
    """Frame 0 without the doubtful lines that move with the scene, as legs, railings and signs do."""
    others = [near[at] for at in (-2, 2) if at in near] or [page for at, page in near.items() if at]
    readings = []
    for number, (detail, lines) in enumerate(near[0].readings):
        known, kept = fixed[areas[number]].copy(), []
        for line in lines:
            # A row of things in the scene may take in true text, which must not vouch for the rest.
            new = line.ink & ~known[line.box]
            ink = new if new.sum() > 0.35 * line.ink.sum() else line.ink
            stays = (
                shows_again(detail[line.box], page.readings[number].detail[line.box], ink) for page in others
            )
            if not others or line.evidence > plain or any(stays):
                kept.append(line)
                known[line.box] |= line.mask
        readings.append(_Reading(detail, kept))
    return near[0]._replace(readings=readings)


def _present(near: dict[int, _Reading]) -> Iterator[Line]:
    """The frame's own lines, and those of other frames that show in it too: faint, or against clutter."""
    now = near[0]
    covered = np.zeros(now.detail.shape, bool)
    for at in sorted(near, key=abs):
        for line in near[at].lines:
            new = line.ink & ~covered[line.box]
            if at and (
                new.sum() < 4
                or not shows_again(near[at].detail[line.box], now.detail[line.box], line.ink, new)
            ):
                continue
            covered[line.box] |= line.mask
            covered[line.shade or line.box] |= bool(line.shade)
            yield line
