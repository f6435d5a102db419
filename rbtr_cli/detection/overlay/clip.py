"""Overlays in each frame: what is fixed for the whole clip, what travels, and the text that is there now."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.eight_bits import brightness, colours, eight_bits
from rbtr_cli.detection.neighbours import with_neighbours
from rbtr_cli.detection.overlay.fixed import find_fixed
from rbtr_cli.detection.overlay.lettering import Line, find_lines
from rbtr_cli.detection.overlay.travelling import covered, find_travellers, reduced
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.parallel import parallel_stream

Area = tuple[slice, slice]

_MEMORY = 12  # Text that is plain in one frame is sought in so many frames before and after.
_PLAIN = 10  # The evidence with which text counts even if it is in one frame only.


class _Reading(NamedTuple):
    """One area of one frame."""

    detail: np.ndarray
    lines: list[Line]


class _Page(NamedTuple):
    """All areas of one frame."""

    travelling: np.ndarray
    readings: list[_Reading]


def find_overlays(
    frames: Iterable[np.ndarray], spread: Iterable[np.ndarray], area: Area | None, *, sensitivity: float = 1.0
) -> Iterator[np.ndarray]:
    """A mask (H, W) for each frame (H, W, C). `spread` are some of the frames, from all over the clip.

    Text is sought in `area`. Without one it is sought beside what is fixed, for the digits of a time stamp.
    """
    small: list[np.ndarray] = []

    def sampled() -> Iterator[np.ndarray]:
        for frame in eight_bits(map(colours, spread)):
            small.append(reduced(frame))
            yield frame

    fixed = find_fixed(sampled(), sensitivity)
    travellers = find_travellers(small, sensitivity)
    small.clear()
    if area is not None:
        areas = [area]
    elif fixed is not None:
        areas = _beside(fixed)
    elif travellers:
        areas = []
    else:
        raise RbtrError(
            "the scene is too still to tell an overlay from the rest; say where its text is with "
            "--within X,Y,W,H, or cover it with --box X,Y,W,H"
        )

    def read(frame: np.ndarray) -> _Page:
        parts = [np.ascontiguousarray(frame[one]) for one in areas]
        readings = [_Reading(_detail(part), find_lines(part, sensitivity)) for part in parts]
        return _Page(covered(frame, travellers), readings)

    pages = parallel_stream(read, eight_bits(map(colours, frames)))
    plain = np.inf if area is None else _PLAIN
    steady = (_steady(few, fixed, areas, plain) for few in with_neighbours(pages, 2))
    latest = None
    for near in with_neighbours(steady, _MEMORY):
        found = near[0].travelling.copy() if fixed is None else near[0].travelling | fixed
        for number, one in enumerate(areas):
            for line in _present({at: page.readings[number] for at, page in near.items()}):
                if area is not None or _changes_beside(line, fixed[one]):  # type: ignore[index]
                    found[one][line.box] |= line.mask
        if latest is None or not np.array_equal(found, latest):
            latest = found
        yield latest


def _beside(fixed: np.ndarray) -> list[Area]:
    """The rows of whatever is as high as a line of text, and some letters to both sides."""
    _, _, boxes, _ = cv2.connectedComponentsWithStats(fixed.view(np.uint8))
    wanted = np.zeros(fixed.shape, np.uint8)
    for left, top, width, height, _ in boxes[1:]:
        if 7 <= height <= len(fixed) // 3:
            rows = slice(max(top - height // 2, 0), top + height + height // 2)
            wanted[rows, max(left - 6 * height, 0) : left + width + 6 * height] = 1
    _, _, boxes, _ = cv2.connectedComponentsWithStats(wanted)
    return [np.s_[top : top + height, left : left + width] for left, top, width, height, _ in boxes[1:]]


def _changes_beside(line: Line, fixed: np.ndarray) -> bool:
    """Whether a line continues a fixed one. Other text belongs to the scene."""
    covered = fixed[line.box][line.ink]
    return bool(0.15 < covered.mean() < 0.995)


def _detail(part: np.ndarray) -> np.ndarray:
    grey = brightness(part).astype(np.float32)
    return grey - cv2.blur(grey, (5, 5))


def _steady(near: dict[int, _Page], fixed: np.ndarray | None, areas: list[Area], plain: float) -> _Page:
    """Frame 0 without the doubtful lines that move with the scene, as legs, railings and signs do."""
    others = [near[at] for at in (-2, 2) if at in near] or [page for at, page in near.items() if at]
    readings = []
    for number, (detail, lines) in enumerate(near[0].readings):
        known, kept = np.zeros(detail.shape, bool) if fixed is None else fixed[areas[number]].copy(), []
        for line in lines:
            # A row of things in the scene may take in true text, which must not vouch for the rest.
            new = line.ink & ~known[line.box]
            ink = new if new.sum() > 0.35 * line.ink.sum() else line.ink
            stays = (_shows(detail[line.box], page.readings[number].detail[line.box], ink) for page in others)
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
                new.sum() < 4 or not _shows(near[at].detail[line.box], now.detail[line.box], line.ink, new)
            ):
                continue
            covered[line.box] |= line.mask
            yield line


def _shows(then: np.ndarray, now: np.ndarray, *inks: np.ndarray) -> bool:
    for ink in inks:
        close = grow(ink, 1)
        one, other = then[close], now[close]
        if one @ other <= 0.65 * np.sqrt((one @ one) * (other @ other + len(other))):
            return False
    return True
