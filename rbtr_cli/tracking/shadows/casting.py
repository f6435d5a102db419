"""Of all that differs from the ground, what belongs to the thing: it touches it, or keeps its place by it."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from itertools import chain
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Patch, bounding_box, whole
from rbtr_cli.imaging.morphology import without_holes
from rbtr_cli.imaging.pieces import labelled
from rbtr_cli.imaging.resampling import downscale_picture, spread_over
from rbtr_cli.neighbours import with_neighbours
from rbtr_cli.tracking.following.window import Picture, resampled, translation
from rbtr_cli.tracking.legs import Tracked
from rbtr_cli.tracking.reel import Footage, Reel
from rbtr_cli.tracking.shadows.ground import REACH, View, camera_motion, distances, ground_of

_SIDE = 200  # Frames are reduced as far as leaves them so many pixels across.
_RENEWED = 4  # One ground serves so many frames.
_CLEAR = 2.0  # Times the least change that counts.
_SOLID = 0.5  # The least share of shade in a piece whose gaps are bridged.
_CLUTTER = 0.04  # With changes in more of the frame, only what keeps its place exactly is taken.
_LAPSE = 4  # Frames.
_COMPANY = 20  # Frames each way, over which a shadow must keep its place by the thing.
_OFTEN, _MOSTLY, _ALWAYS = 0.35, 0.6, 0.8  # Shares of those frames.
# In roots of the thing's area: how far a shadow sways, its soft rim reaches, and its mask is widened;
_SWAY, _RIM, _MARGIN = 0.15, 0.2, 0.03
_NEAR, _APART = 0.4, 2.5  # how far a missed limb reaches, and a shadow may lie from the thing.


class _Changes(NamedTuple):
    """Of a reduced frame. A thing may be a piece of the mask, or several that touch."""

    is_faint: np.ndarray
    things: np.ndarray  # A label for each piece of the mask.
    middles: np.ndarray  # Of each piece, across and down.
    votes: np.ndarray  # (H, W, 4): a clear change, clear shade, shade nearby that reaches a thing, and known.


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
        for cast in _casts(_changes(views(chain([reel.first], later)))):
            (box, crop), is_sure = waiting.popleft()
            frame = whole(footage.size)
            mask = spread_over(cast * np.uint8(255), frame, frame, step) > 127
            mask[box] |= crop
            yield Tracked(mask, is_sure)


def _casts(changes: Iterable[_Changes]) -> Iterator[np.ndarray]:
    """What all things cast. Lapses are closed, or the fill would copy the shadow from them."""

    def cast_in(company: Mapping[int, _Changes], nearby: np.ndarray | None) -> np.ndarray:
        cast = np.zeros(company[0].things.shape, bool)
        for label in range(1, len(company[0].middles) + 1):
            cast |= _cast_by(label, company, cast if nearby is None else nearby)
        return cast

    def forwards() -> Iterator[tuple[Mapping[int, _Changes], np.ndarray]]:
        cast = None
        for company in with_neighbours(changes, _COMPANY):
            yield company, (cast := cast_in(company, cast))

    for near in with_neighbours(forwards(), _LAPSE):
        earlier, later = (
            np.any([other for at, (_, other) in near.items() if at * side >= 0], axis=0) for side in (-1, 1)
        )
        yield earlier & later | cast_in(near[0][0], later)


def _changes(views: Iterable[View]) -> Iterator[_Changes]:
    ground, age = None, 0
    for around in with_neighbours(views, REACH):
        view, age = around[0], age + 1
        _, things, _, middles = cv2.connectedComponentsWithStats(view.thing.view(np.uint8))
        if not view.thing.any():
            ground = None
        elif ground is None or view.motion is None or age >= _RENEWED:
            ground, age = ground_of(around), 0
        else:
            ground = ground._replace(placing=ground.placing @ view.motion)
        strength, is_shade = ground.compared(view) if ground else (np.full(things.shape, np.nan), view.thing)
        is_known, is_clear = strength >= 0, strength > _CLEAR
        side, shade = _side(view.thing), is_clear & is_shade
        pieces = _pieces(shade, side)
        is_attached = _areas(pieces, distances(view.thing) < _SWAY * side) > 0
        is_near = distances(is_attached[pieces] & shade) <= 1 + _SWAY * side
        votes = np.dstack([is_clear, shade, is_near & is_known, is_known]).view(np.uint8)
        yield _Changes(strength > 1, things.astype(np.uint16), middles[1:], votes)


def _cast_by(label: int, company: Mapping[int, _Changes], nearby: np.ndarray) -> np.ndarray:
    """`nearby` is what is cast in frames next to this one."""
    is_faint, things, middles, votes = company[0]
    thing, (is_clear, is_shade, is_attached) = things == label, np.moveaxis(votes[..., :3], 2, 0) > 0
    side, gaps = _side(thing), distances(thing)
    changed, shaded, near_shade = _constancy(label, company)
    is_low, goes_on = np.arange(len(thing))[:, None] > middles[label - 1][1], distances(nearby) < _SWAY * side
    # Where a shadow mostly is, it also is in a frame that cannot tell. A reflection lies under its thing.
    core = shaded > np.where(is_low, _MOSTLY, _ALWAYS)
    core |= is_low & thing.any(axis=0) & (changed > np.where(is_clear, _MOSTLY, _ALWAYS))
    pieces = labelled(core & ~thing)[1]
    core = (_areas(pieces, core) > 0.003 * side**2)[pieces]
    # A shadow sways with the limbs, and stays on the ground in a jump, so its pieces are judged as wholes.
    loose = is_shade & is_low & ~core
    pieces = _pieces(loose, side)
    sizes, kept = _areas(pieces, loose), _areas(pieces, loose & (near_shade > _MOSTLY + 0.1))
    carried = _areas(pieces, loose & goes_on & ((near_shade > _OFTEN) | is_attached))
    is_swaying = (np.maximum(kept, carried) > 0.4 * sizes) & (sizes < 0.6 * side**2)
    # In water or a crowd some shade is always near, but it is scattered, and is no line.
    is_calm = np.mean(changed * ~core) < _CLUTTER * np.mean(~thing)
    runs = cv2.morphologyEx(loose.view(np.uint8), cv2.MORPH_OPEN, np.ones((1, int(side / 8) * 2 + 1))) > 0
    is_solid = (sizes > _SOLID * _areas(pieces, pieces > 0)) & (sizes > 0.003 * side**2)
    core |= loose & (is_swaying & is_calm & (is_solid | (_areas(pieces, runs) > 0.25 * sizes)))[pieces]
    is_rim = is_faint & (is_shade | ~is_clear) | is_low & (shaded > _OFTEN)
    cast = _with_margin(core | is_rim & (distances(core) < _RIM * side), side)
    pieces = _pieces(cast, side)
    is_joined = _areas(pieces, (gaps < _SWAY * side) | nearby) > 0
    is_apart = _areas(pieces, (shaded > _ALWAYS) & (gaps < _APART * side)) > 0.04 * side**2
    is_cast = (is_joined | is_apart) & (_areas(pieces, core) > 0.01 * side**2)
    return without_holes(is_cast[pieces] | _with_margin(_limbs(is_clear & ~core, gaps, side), side))


def _limbs(changed: np.ndarray, gaps: np.ndarray, side: float) -> np.ndarray:
    """A foot that stands touches the mask and is wholly near it, as a passer-by is not."""
    pieces = labelled(changed)[1]
    is_limb = (_areas(pieces, gaps < 3) > 0) & (_areas(pieces, gaps > _NEAR * side) == 0)
    return (is_limb & (_areas(pieces, changed) > 0.004 * side**2))[pieces]


def _pieces(mask: np.ndarray, side: float) -> np.ndarray:
    """Labels. A long shadow on the ground is a thin and nearly level line, whose gaps are bridged."""
    bridge = np.ones((3, int(side / 3) * 2 + 1), np.uint8)
    return labelled(cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, bridge) > 0)[1]


def _side(thing: np.ndarray) -> float:
    """The root of its area. Around a very large thing, so wide a reach would take in half of the frame."""
    return float(min(np.count_nonzero(thing) ** 0.5, min(thing.shape) / 3))


def _with_margin(mask: np.ndarray, side: float) -> np.ndarray:
    return distances(mask) <= 2 + _MARGIN * side


def _areas(pieces: np.ndarray, where: np.ndarray) -> np.ndarray:
    """How many pixels of each piece are there. The background has none."""
    return np.bincount(pieces[where & (pieces > 0)], minlength=pieces.max() + 1)


def _constancy(label: int, company: Mapping[int, _Changes]) -> np.ndarray:
    """For each place beside a thing, the share of the frames around that have each of the three votes."""
    votes = company[0].votes.copy()
    for direction in (1, -1):
        start = middle = company[0].middles[label - 1]
        for other in (company[at] for at in sorted(company, key=abs) if at * direction > 0):
            if len(other.middles):
                middle = other.middles[np.hypot(*(other.middles - middle).T).argmin()]
                votes += resampled(other.votes, translation(np.rint(middle - start)), votes.shape)
    return np.moveaxis(votes[..., :3] / (votes[..., 3:] + np.float32(1)), 2, 0)
