"""Of all that differs from the ground, what belongs to the thing: it touches it, or keeps its place by it."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from itertools import chain
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Patch, bounding_box, whole
from rbtr_cli.imaging.pieces import labelled
from rbtr_cli.imaging.resampling import downscale_picture, spread_over
from rbtr_cli.neighbours import with_neighbours
from rbtr_cli.tracking.following.window import Picture, resampled, translation
from rbtr_cli.tracking.legs import Tracked
from rbtr_cli.tracking.reel import Footage, Reel
from rbtr_cli.tracking.shadows.ground import REACH, View, camera_motion, ground_of

_SIDE = 200  # Frames are reduced as far as leaves them so many pixels across.
_RENEWED = 4  # One ground serves so many frames.
_CLEAR = 2.3  # The least strength of a shadow's core.
_KEPT = 0.6
_COMPANY = 6  # Frames each way, over which a shadow must keep its place by the thing.
_NEAR, _APART = 0.4, 2.5  # In the thing's sides: how far a missed limb reaches, and a shadow may lie.


class _Changes(NamedTuple):
    """Of a reduced frame. `strength` is 1 for the faintest change that counts, and NaN if unknown."""

    strength: np.ndarray
    things: np.ndarray  # A label for each piece of the mask.
    middles: np.ndarray  # Of each piece, across and down.
    votes: np.ndarray  # (H, W, 2): whether there is a change nearby, and whether that can be told.


def with_shadows(footage: Footage, found: Generator[Tracked, None, None]) -> Generator[Tracked, None, None]:
    """The same masks, with what their things cast. They wait as crops while later frames are read."""
    step, waiting = max(min(footage.size) // _SIDE, 1), deque[tuple[Patch, bool]]()
    reel = Reel(footage, 0, 1 if step % 2 else step // 2)

    def views(pictures: Iterable[Picture]) -> Iterator[View]:
        before = None
        for (mask, is_sure), picture in zip(found, pictures, strict=True):
            box = bounding_box(mask) or whole((0, 0))
            waiting.append((Patch(box, mask[box].copy()), is_sure))
            pixels = downscale_picture(picture.pixels, step // reel.step)
            view = View(pixels, cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), mask[::step, ::step].copy(), None)
            if before and not picture.follows_cut:
                view = view._replace(motion=camera_motion(view, before, np.eye(3)))
            yield (before := view)

    with closing(found), closing(reel.onward(1)) as later:
        for company in with_neighbours(_changes(views(chain([reel.first], later))), _COMPANY):
            (box, crop), is_sure = waiting.popleft()
            mask, cast = np.zeros(footage.size, bool), np.zeros(company[0].things.shape, np.uint8)
            for label in range(1, len(company[0].middles) + 1):
                cast[_cast_by(label, company)] = 255
            if cast.any():
                mask = spread_over(cast, whole(mask.shape), whole(mask.shape), step) > 127
            mask[box] |= crop
            yield Tracked(mask, is_sure)


def _changes(views: Iterable[View]) -> Iterator[_Changes]:
    ground, age = None, 0
    for around in with_neighbours(views, REACH):
        view, age = around[0], age + 1
        _, things, _, middles = cv2.connectedComponentsWithStats(view.thing.view(np.uint8))
        if not view.thing.any():
            ground, strength = None, np.full(view.thing.shape, np.nan, np.float32)
        else:
            if ground is None or view.motion is None or age >= _RENEWED:
                ground, age = ground_of(around), 0
            else:
                ground = ground.moved(view.motion)
            strength = ground.strength(view.pixels)
            strength[view.thing] = np.nan
        changed = cv2.dilate((strength > 1).view(np.uint8), np.ones((5, 5), np.uint8))
        yield _Changes(strength, things, middles[1:], np.dstack([changed, changed | (strength <= 1)]))


def _cast_by(label: int, company: Mapping[int, _Changes]) -> np.ndarray:
    strength, thing = company[0].strength, company[0].things == label
    side, distances = np.count_nonzero(thing) ** 0.5, _distances(thing)
    kept = _constancy(label, company)
    likely = (strength > 1) & (kept > _KEPT) | (strength > _CLEAR) & (distances < _NEAR * side)
    count, pieces = labelled(cv2.morphologyEx(likely.view(np.uint8), cv2.MORPH_OPEN, np.ones((2, 2))) > 0)

    def totals(where: np.ndarray) -> np.ndarray:
        return np.bincount(pieces[where], minlength=count) / side**2

    is_touching = (totals(distances < 3) > 0) & (totals(strength > _CLEAR) > 0.005)
    is_apart = (totals(distances < _APART * side) > 0) & (totals((strength > _CLEAR) & (kept > 0.9)) > 0.08)
    is_cast = (is_touching | is_apart) & (np.arange(count) > 0)
    return _distances(is_cast[pieces]) <= 2 + 0.04 * side


def _constancy(label: int, company: Mapping[int, _Changes]) -> np.ndarray:
    """For each place beside a thing, the share of the frames around that have a change at that place."""
    votes = company[0].votes.copy()
    for direction in (1, -1):
        start = middle = company[0].middles[label - 1]
        for other in (company[at] for at in sorted(company, key=abs) if at * direction > 0):
            if len(other.middles):
                middle = other.middles[np.hypot(*(other.middles - middle).T).argmin()]
                votes += resampled(other.votes, translation(np.rint(middle - start)), votes.shape)
    return votes[..., 0] / (votes[..., 1] + np.float32(0.5))


def _distances(mask: np.ndarray) -> np.ndarray:
    return cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 3)
