"""Burnt-in text in one frame: rows of narrow strokes in one colour, and their outline."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import around
from rbtr_cli.imaging.eight_bits import brightness
from rbtr_cli.imaging.morphology import grow, strongest
from rbtr_cli.imaging.pieces import labelled, measured

_CONTRASTS = (170, 110, 65, 35, 18)
_LOWEST = 5  # The height of the smallest letter, in pixels.
_MOST_GLYPHS = 600
_ENOUGH = 5.5


class Line(NamedTuple):
    """A row of text. `ink` and `mask` are its strokes, and all that it covers, within `box`."""

    box: tuple[slice, slice]
    ink: np.ndarray
    mask: np.ndarray
    evidence: float
    shade: tuple[slice, slice] | None = None  # A shaded box behind it, in the part that was searched.


def find_lines(part: np.ndarray, sensitivity: float) -> list[Line]:
    """The rows of text in a part (H, W, C) of a frame of bytes."""
    lines: list[Line] = []
    taken = np.zeros(part.shape[:2], bool)
    width = int(np.clip(min(part.shape[:2]) // 4, 9, 41)) | 1
    planes = list(_planes(part))
    reliefs = [cv2.morphologyEx(one, cv2.MORPH_TOPHAT, np.ones((width, width), np.uint8)) for one in planes]
    for contrast in _CONTRASTS:
        for plane, relief in zip(planes, reliefs, strict=True):
            strokes = relief > contrast
            if not (strokes & ~taken).any():
                continue
            labels, boxes = measured(strokes)
            for row in _rows(boxes, _glyphs(plane, relief, labels, boxes, taken, contrast)):
                evidence = sensitivity * _evidence(row, boxes[row.labels], labels, relief, taken)
                if evidence > _ENOUGH:
                    line = _line(part, relief, labels, row.labels, boxes[row.labels], evidence)
                    lines.append(line)
                    taken[line.box] |= line.mask
    return lines


class _Glyphs(NamedTuple):
    labels: np.ndarray
    tones: np.ndarray  # The brightest value of each.


def _planes(part: np.ndarray) -> Iterator[np.ndarray]:
    """Planes in which light, dark and orange ink are bright."""
    grey = part[..., 0] if part.shape[2] == 1 else cv2.cvtColor(part, cv2.COLOR_RGB2GRAY)
    yield from (grey, 255 - grey)
    if part.shape[2] == 3:
        yield cv2.transform(part, np.array([[0.7, 0, -0.7, 76]]))


def _glyphs(
    plane: np.ndarray,
    relief: np.ndarray,
    labels: np.ndarray,
    boxes: np.ndarray,
    taken: np.ndarray,
    contrast: int,
) -> _Glyphs:
    """The strokes that are shaped like letters, and rise well above the level at which they were cut."""
    _, _, width, height, area = boxes.T
    fits = (
        (height >= _LOWEST) & (height < len(labels)) & (width < 12 * height) & (area > 0.12 * width * height)
    )
    inside = labels > 0
    owners = labels[inside]
    tones, peaks = np.zeros((2, len(boxes)), np.uint8)
    np.maximum.at(tones, owners, plane[inside])
    np.maximum.at(peaks, owners, relief[inside])
    fits &= (peaks > 1.25 * contrast) & (np.bincount(owners, taken[inside], len(boxes)) < 0.5 * area)
    chosen = np.flatnonzero(fits)
    chosen = chosen[np.argsort(~peaks[chosen], kind="stable")[:_MOST_GLYPHS]]
    return _Glyphs(chosen, tones[chosen].astype(int))


def _rows(boxes: np.ndarray, glyphs: _Glyphs) -> Iterator[_Glyphs]:
    """Chains of glyphs that stand side by side, alike in height and tone."""
    left, top, width, height, _ = boxes[glyphs.labels].T
    taller = np.maximum.outer(height, height)
    shared = np.minimum.outer(top + height, top + height) - np.maximum.outer(top, top)
    gap = np.maximum.outer(left, left) - np.minimum.outer(left + width, left + width)
    linked = (shared > 0.55 * taller) & (gap < 1.6 * taller) & (gap > -0.4 * taller)
    linked &= np.abs(np.subtract.outer(glyphs.tones, glyphs.tones)) < 35
    waiting = linked.sum(axis=1) > np.diagonal(linked)
    while waiting.any():
        chain = new = np.arange(len(waiting)) == waiting.argmax()
        while (new := linked[new].any(axis=0) & ~chain).any():
            chain = chain | new
        waiting &= ~chain
        yield _Glyphs(glyphs.labels[chain], glyphs.tones[chain])


def _bounds(boxes: np.ndarray) -> np.ndarray:
    start, stop = boxes[:, :2].min(axis=0), (boxes[:, :2] + boxes[:, 2:4]).max(axis=0)
    return np.concatenate([start, stop - start])


def _evidence(
    row: _Glyphs,
    boxes: np.ndarray,
    labels: np.ndarray,
    relief: np.ndarray,
    taken: np.ndarray,
) -> float:
    """Letters share a base line and a tone, have crisp edges, and nothing like them lies close by."""
    _, top, width, height, area = boxes.T
    size = float(np.median(height))
    bases = top + height
    level = np.abs(bases - np.sort(bases)[len(bases) // 2]) <= 0.5 + 0.08 * size
    letters = float(np.maximum(width / height, 1)[level].sum())
    if letters < 2 or level.mean() < 0.55 or np.max(width / height) < 0.45 or _bounds(boxes)[3] > 2 * size:
        return 0
    box = around(_bounds(boxes), max(round(size / 4), 3))
    ink, near = np.isin(labels[box], row.labels), relief[box]
    peak = float(np.percentile(near[ink], 85))
    beside = grow(ink, 2) & ~grow(ink, 1) & ~taken[box]
    outside = ~grow(ink, 2) & ~taken[box]
    if not beside.any() or not outside.any():
        return 0
    clutter = float(min(near[beside].mean(), near[grow(ink, 1) & ~ink].mean()) / peak)
    solid = area.sum() / (width * height).sum()
    unevenness = float(np.median(np.abs(row.tones - np.median(row.tones))))
    evidence = min(letters, 10) ** 0.5 * peak / (peak + 60) / (clutter + 0.1) / (1 + unevenness / 6)
    # An outline of the opposite tone, all around, vouches even for a short word.
    darkest = cv2.erode(near, np.ones((3, 3), np.uint8))[grow(ink, 1) & ~ink]
    outlined = peak > 170 and np.mean(darkest < 0.15 * peak) > 0.9
    return evidence * (2 if outlined else 1) if solid < 0.85 else 0


def _line(
    part: np.ndarray,
    relief: np.ndarray,
    labels: np.ndarray,
    own: np.ndarray,
    boxes: np.ndarray,
    evidence: float,
) -> Line:
    """Add dots, accents and stray letters, which have the ink's colour; then the outline."""
    size = int(np.median(boxes[:, 3]))
    bounds = _bounds(boxes)
    rows, _ = around(bounds, size + 2)
    ink, near, pixels = np.isin(labels[rows], own), relief[rows], part[rows]
    peak = np.percentile(near[ink], 85)
    colour = np.median(pixels[ink & (near >= peak)], axis=0).astype(np.int16)
    distance = strongest(np.abs(pixels - colour))
    alike = (near > 0.3 * peak) & (distance < 20 + 0.3 * peak)
    pieces, places = measured(alike)
    first, last = bounds[1] - rows.start - 0.6 * size, bounds[1] - rows.start + bounds[3] + 0.5 * size
    in_row = (places[:, 1] >= first) & (places[:, 1] + places[:, 3] <= last)
    in_row &= np.bincount(pieces[distance < 10 + 0.15 * peak], minlength=len(places)) > 0
    in_row[0] = False
    extra = in_row[pieces]
    used = (ink | extra).any(axis=0)
    _, runs = labelled(grow(used[None], size))
    ink |= extra & np.isin(runs, runs[0, ink.any(axis=0)])
    # A letter may run into something of its own colour in the scene.
    ink[max(bounds[1] - rows.start, 0) :][: bounds[3]] |= (alike & grow(ink, size // 2))[
        max(bounds[1] - rows.start, 0) :
    ][: bounds[3]]
    away = cv2.distanceTransform((~ink).view(np.uint8), cv2.DIST_L2, 5)
    mask = away <= _outline(pixels, away, size) + 2
    # A stroke that falls between two pixels is too faint to be ink, but lies between others.
    bridge = np.ones((1, size | 1), np.uint8)
    mask = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, bridge, borderValue=0).view(bool) | mask
    used = np.flatnonzero(mask.any(axis=0))
    columns = slice(used[0], used[-1] + 1)
    return Line((rows, columns), ink[:, columns], mask[:, columns], evidence)


def _outline(pixels: np.ndarray, away: np.ndarray, size: int) -> int:
    """How far from the strokes one colour is much more common than it is further out."""
    reach = size // 3 + 3
    rings = np.rint(away).astype(int)
    inner, outer = pixels[(rings >= 1) & (rings <= 2)], (rings >= reach) & (rings <= reach + 2)
    if not len(inner) or not outer.any():
        return 1
    width = 0
    for colour in np.percentile(inner, [15, 85], axis=0).astype(np.int16):
        same = strongest(np.abs(pixels - colour)) < 30
        shares = np.bincount(rings[same], minlength=reach)[:reach] / np.maximum(
            np.bincount(rings.ravel(), minlength=reach)[:reach], 1
        )
        width = max(width, np.flatnonzero(shares > same[outer].mean() + 0.2).max(initial=0))
    return max(width, 1 + size // 30)


def fine_detail(part: np.ndarray) -> np.ndarray:
    grey = brightness(part).astype(np.float32)
    return grey - cv2.blur(grey, (5, 5))


def shows_again(then: np.ndarray, now: np.ndarray, *inks: np.ndarray) -> bool:
    """Whether the fine detail around each mask of ink is the same in two pictures."""
    for ink in inks:
        close = grow(ink, 1)
        one, other = then[close], now[close]
        if one @ other <= 0.65 * np.sqrt((one @ one) * (other @ other + len(other))):
            return False
    return True
