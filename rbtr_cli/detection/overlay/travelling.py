"""A mark that hops from place to place, or glides.

Its corners look the same in frames from all over the clip, and keep together. Laid over each other along
their path, those frames show it as a fixed mark.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import bounding_box, box_at, inside, overlap, whole, widened
from rbtr_cli.imaging.eight_bits import brightness
from rbtr_cli.imaging.morphology import grow, without_holes
from rbtr_cli.imaging.pieces import labelled, measured
from rbtr_cli.imaging.resampling import downscale_picture

_LONGEST_SIDE = 720
_LEAST_FRAMES = 8
_CORNERS, _PATCH = 500, 9
_NEAR = 40  # Corners this close may be of one mark.
_SURROUNDINGS = 60
_TRIES = 3  # For each frame that corners are taken from.
_STRIDE = 3  # Frames over which a pace is measured.
_SHOWN = 0.55  # The correlation from which a mark is in a frame.


class Traveller(NamedTuple):
    """The detail of a mark and what it covers, in reduced frames."""

    detail: np.ndarray
    mask: np.ndarray


class _Corners(NamedTuple):
    places: np.ndarray  # (N, 2): across and down.
    looks: np.ndarray  # (N, pixels of a patch), of unit length.


def reduced(frame: np.ndarray) -> np.ndarray:
    factor = _factor(frame.shape)
    return frame if factor == 1 else np.atleast_3d(downscale_picture(frame, factor))


def find_travellers(frames: Sequence[np.ndarray], sensitivity: float) -> list[Traveller]:
    """From `reduced` frames of bytes, spread over a clip."""
    if len(frames) < _LEAST_FRAMES or min(frames[0].shape[:2]) < 3 * _PATCH:
        return []
    corners = [_corners(frame) for frame in frames]
    travellers: list[Traveller] = []
    for number in (len(frames) * sixths // 6 for sixths in (3, 1, 5)):
        for places, path in _groups(corners[number], corners):
            if not covered(frames[number], travellers)[places[:, 1], places[:, 0]].any():
                travellers += _along(frames, places, path, sensitivity)
    return travellers


def covered(frame: np.ndarray, travellers: Sequence[Traveller]) -> np.ndarray:
    """What the marks cover (H, W) in a frame of bytes, of any size."""
    if not travellers:
        return np.zeros(frame.shape[:2], bool)
    detail, factor = _detail(reduced(frame)), _factor(frame.shape)
    found = np.zeros(detail.shape, bool)
    for template, mask in travellers:
        height, width = mask.shape
        down, across = height // 3, width // 3  # So far may it hang over the edge.
        padded = np.pad(detail, [(down, down), (across, across)])
        # Noise stands in for the detail of a flat part, which would else match anything.
        energy = cv2.boxFilter(padded * padded + 1, -1, (width, height), anchor=(0, 0), normalize=False)
        match = cv2.matchTemplate(padded, template, cv2.TM_CCORR)
        match = match / np.sqrt(energy[: len(match), : match.shape[1]] * np.sum(template * template))
        _, best, _, (left, top) = cv2.minMaxLoc(match)
        place = box_at(left - across, top - down, width, height)
        if best > _SHOWN and (shown := overlap(place, whole(found.shape))):
            found[shown] |= mask[inside(shown, place)]
    return found.repeat(factor, axis=0).repeat(factor, axis=1)[: len(frame), : frame.shape[1]]


def _factor(shape: tuple[int, ...]) -> int:
    return -(-max(shape[:2]) // _LONGEST_SIDE)


def _detail(frame: np.ndarray) -> np.ndarray:
    grey = brightness(frame).astype(np.float32)
    return cv2.GaussianBlur(grey, (3, 3), 0) - cv2.blur(grey, (7, 7))


def _corners(frame: np.ndarray) -> _Corners:
    found = cv2.goodFeaturesToTrack(brightness(frame), _CORNERS, 0.01, 3)
    places = np.zeros((0, 2), int) if found is None else found.reshape(-1, 2).astype(int)
    patches = np.lib.stride_tricks.sliding_window_view(np.pad(_detail(frame), _PATCH // 2), (_PATCH, _PATCH))
    looks = patches[places[:, 1], places[:, 0]].reshape(-1, _PATCH**2)
    return _Corners(places, looks / (np.linalg.norm(looks, axis=1, keepdims=True) + 1))


def _groups(own: _Corners, all_: Sequence[_Corners]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Corners that travel together, and their shift (frames, 2) in each frame; NaN where they are lost."""
    if not len(own.places):
        return
    shifts = np.full((len(all_), len(own.places), 2), np.nan, np.float32)
    for shift, other in zip(shifts, all_, strict=True):
        if len(other.places):
            likeness = own.looks @ other.looks.T
            again = likeness.max(axis=1) > 0.75
            shift[again] = (other.places[likeness.argmax(axis=1)] - own.places)[again]
    lasting = np.isfinite(shifts[..., 0]).mean(axis=0) > 0.4
    places, shifts = own.places[lasting], shifts[:, lasting]
    groups = []
    for seed, place in enumerate(places):
        near = np.flatnonzero(np.abs(places - place).max(axis=1) < _NEAR)
        along = (np.abs(shifts[:, near] - shifts[:, seed, None]) <= 1).all(axis=2)
        members, seen = along.mean(axis=0) > 0.4, along.sum(axis=1) >= 3
        if members.sum() >= 3 and seen.mean() > 0.6:
            path = np.full((len(all_), 2), np.nan)
            path[seen] = np.nanmedian(np.where(along[..., None], shifts[:, near], np.nan)[seen], axis=1)
            if _is_drawn(path) and not _is_scene(path, np.delete(shifts, near, axis=1)):
                groups.append((along.sum(), places[near[members]], path))
    groups.sort(key=lambda group: -group[0])
    for _ in range(_TRIES):
        if groups:
            _, places, path = groups[0]
            yield places, path
            groups = [group for group in groups if (np.abs(group[2] - path) > 2).any(axis=1).mean() > 0.2]


def _is_drawn(path: np.ndarray) -> bool:
    """Whether a path leads away, in rests or at a steady pace, as no living thing's does."""
    paces = np.abs(path[_STRIDE:] - path[:-_STRIDE])
    paces = paces[np.isfinite(paces[:, 0])]
    away = np.abs(path - np.nanmedian(path, axis=0)).max(axis=1) > _PATCH
    if away.mean() < 0.15 or len(paces) < 3:
        return False
    pace = np.median(paces, axis=0)
    is_steady = (np.abs(paces - pace) <= 1).all(axis=1).mean() > 0.55
    # What seems to rest must leave by a leap, or it only drifts.
    return bool(is_steady and (pace.max() > 1.5 or paces.max() > 8 * _STRIDE))


def _is_scene(path: np.ndarray, shifts: np.ndarray) -> bool:
    """Whether many corners from afar, with these shifts (frames, corners, 2), go the same way."""
    steps, others = np.diff(path, axis=0), np.diff(shifts, axis=0)
    moves = np.abs(steps).max(axis=1) > 0
    apart = np.abs(others[moves] - steps[moves, None]).max(axis=2)
    pace = np.abs(steps[moves]).max(axis=1, keepdims=True)
    return bool((apart < np.minimum(0.6 * pace, 2.5)).sum() > 0.2 * np.isfinite(apart).sum() + moves.sum())


def _along(
    frames: Sequence[np.ndarray], places: np.ndarray, path: np.ndarray, sensitivity: float
) -> list[Traveller]:
    """The mark, if there is one, that stands still when the frames follow this path."""
    size = tuple(np.minimum(np.ptp(places, axis=0) + 2 * _SURROUNDINGS, frames[0].shape[1::-1]).tolist())
    centre = (places.min(axis=0) + places.max(axis=0)) // 2 + (np.array(size) - 1) % 2 / 2
    views = [
        np.atleast_3d(cv2.getRectSubPix(frame, size, (centre + np.rint(shift)).tolist()))
        for frame, shift in zip(frames, path, strict=True)
        if np.isfinite(shift[0])
    ]
    details = np.stack([_detail(view) for view in views])
    mean, spread = details.mean(axis=0), details.std(axis=0)
    lasting = np.abs(mean) > np.maximum(1.5 * spread, max(0.15 * np.abs(mean).max(), 3)) / sensitivity**0.5
    # Letters and an icon stand a little apart. What only happens to last is small, or farther off.
    pieces, boxes = measured(grow(lasting, 1))
    strong = np.bincount(pieces[lasting & (np.abs(mean) > 0.4 * np.abs(mean).max())], minlength=len(boxes))
    lasting &= np.isin(pieces, np.flatnonzero(strong > 3))
    _, words = labelled(grow(lasting, 5))
    across, down = np.rint(places - centre + (np.array(size) - 1) / 2).astype(int).T
    mask = without_holes(grow(lasting & np.isin(words, words[down, across]), 1))
    ring = grow(mask, 16) & ~grow(mask, 4)
    is_alone = mask.mean() < 0.25 and np.sum(mean[ring] ** 2) < 1.5 * np.sum(spread[ring] ** 2)
    if is_alone and len(np.unique(path[np.isfinite(path[:, 0])], axis=0)) > len(views) / 2:
        # It glides. Fixed text then slides through the views, and must not hide that the scene goes along.
        around = np.median(details[:, ring], axis=0)
        is_alone = np.mean(np.abs(around) > 2 * np.median(np.abs(details[:, ring] - around), axis=0)) < 0.25
    if not is_alone or not (box := bounding_box(mask)):
        return []
    box = widened(box, 2, mask.shape)
    return [Traveller(mean[box], mask[box])]
