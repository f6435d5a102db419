"""The flat parts of a mark: where undoing one blend makes the steps along an outline vanish.

Steps vote for blends. A graph cut gives each blend the pixels for which it pays, and their outline gives
the blend again, more exactly.
"""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.morphology import erode, grow, without_holes
from rbtr_cli.imaging.resampling import downscale
from rbtr_cli.matting.blends import WHITE, Blend, Sides, fitted
from rbtr_cli.matting.cuts import best_switches
from rbtr_cli.matting.steps import Surprise, both_ways, luma, pairs

_NEAR = [(0, 1), (1, 0), (0, 2), (2, 0), (2, 2), (2, -2), (0, 3), (3, 0)]
_ACROSS = [(0, 3), (3, 0)]  # From one side of a soft edge to the other.
_OUTLINE = 0.22  # The cost of each pair that an outline parts.
_STRICT_OUTLINE, _STRICT_ENERGY = 0.5, 100
_MOST_PARTS, _TRIES, _VOTERS = 4, 3, 1500
LEAST_PAIRS = 12
_DEPTHS = 6
_UNLIKELY = 0.5, 0.08  # The odds against a part where one is only sought: near the rim, and elsewhere.
_MOST_PIXELS = 20_000  # A larger area is searched in a reduced picture.


class Part(NamedTuple):
    """clarity: how much of the steps along its outline the blend explains, in nats for each."""

    blend: Blend
    clarity: float


class Parts(NamedTuple):
    """`labels` (H, W) count the parts from 1, and are 0 where there is none."""

    labels: np.ndarray
    parts: list[Part]


def find_parts(mean: np.ndarray, frames: np.ndarray, area: np.ndarray, *, is_mask: bool) -> Parts:
    """The parts in an area (H, W) of a clip's mean picture. `frames` are a few of the clip's.

    is_mask: the area is said to be marked, so its outline may follow the mark's.
    """
    if (factor := math.ceil((area.sum() / _MOST_PIXELS) ** 0.5)) > 1 and min(area.shape) > 8 * factor:
        return _from_reduced(mean, frames, area, factor, is_mask)
    search = _Search(mean, frames, area, is_mask, is_sought=not is_mask)
    state = _State(np.zeros(area.size, np.intp), [Blend.none(mean.shape[2])])
    least_saved, least_clarity = 40.0, 0.5
    for _ in range(_MOST_PARTS):
        tries = [search.with_part(state, blend) for blend in search.proposals(state)]
        tries = [one for one in tries if search.adds_a_part(state, one)]
        if not tries:
            break
        best = search.settled(min(tries, key=search.cost))
        saved = search.cost(state) - search.cost(best)
        clarity = search.clarity(best, len(state.blends))
        if saved < least_saved or clarity < least_clarity or not search.adds_a_part(state, best):
            break
        if len(state.blends) == 1:
            least_saved, least_clarity = max(0.07 * saved, least_saved), max(0.25 * clarity, 1.2)
        state = best
    state = search.tidied(state) if is_mask else state
    found = [Part(blend, search.clarity(state, label)) for label, blend in enumerate(state.blends) if label]
    return Parts(state.labels.reshape(area.shape), found)


def outline_pairs(inner: np.ndarray, outer: np.ndarray, clearance: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of pixels that face each other in two masks.

    They keep clear of the soft edge, by up to 2 pixels, as far as the masks' width allows.
    """
    found: list[tuple[np.ndarray, np.ndarray]] = []
    for clear, straight, slanting in [(0, 3, 2), (1, 3, 2), (2, 6, 5)][: clearance + 1]:
        offsets = [(0, straight), (straight, 0), (slanting, slanting), (slanting, -slanting)]
        inside, outside = erode(inner, clear), erode(outer, clear)
        first, second = both_ways(*pairs(inside & grow(outside, straight), offsets))
        facing = inside.ravel()[first] & outside.ravel()[second]
        if found and facing.sum() < (0.06, 0.15)[clear - 1] * len(found[0][0]):
            break
        found.append((first[facing], second[facing]))
    return found[-1]


def depths(area: np.ndarray) -> np.ndarray:
    """How far each pixel lies inside an area. Its rim is at 1."""
    return np.minimum(cv2.distanceTransform(area.view(np.uint8), cv2.DIST_C, 3), 1000).astype(np.intp)


def _from_reduced(
    mean: np.ndarray, frames: np.ndarray, area: np.ndarray, factor: int, is_mask: bool
) -> Parts:
    """Only the outlines are cut again at full size."""

    def reduced(picture: np.ndarray) -> np.ndarray:
        return np.moveaxis(downscale(np.moveaxis(picture, -1, 0), factor), 0, -1)

    small = downscale(area.astype(np.float32), factor) > 0.4
    found = find_parts(reduced(mean), np.stack([reduced(one) for one in frames]), small, is_mask=is_mask)
    labels = found.labels.repeat(factor, axis=0).repeat(factor, axis=1)[: len(area), : area.shape[1]] * area
    if not found.parts:
        return Parts(labels, [])
    border = np.zeros_like(area)
    for label in range(1, len(found.parts) + 1):
        border |= grow(labels == label, factor) & grow(labels != label, factor)
    search = _Search(mean, frames, border & area, is_mask=False)
    state = _State(labels.ravel(), [Blend.none(mean.shape[2]), *(part.blend for part in found.parts)])
    for label in range(len(state.blends)):
        state = search.grown(state, label)
    for label in range(1, len(state.blends)):
        state = search.refitted(state, label)
    parts = [part._replace(blend=blend) for part, blend in zip(found.parts, state.blends[1:], strict=True)]
    return Parts(state.labels.reshape(area.shape), parts)


class _State(NamedTuple):
    labels: np.ndarray
    blends: list[Blend]  # The first changes nothing.

    def gains(self) -> np.ndarray:
        return np.array([blend.gain for blend in self.blends], np.float32)[self.labels]

    def undone(self, pixels: np.ndarray) -> np.ndarray:
        offsets = np.array([blend.offset for blend in self.blends], np.float32).take(self.labels, axis=0)
        return (pixels - offsets) / self.gains()[:, None]


class _End(NamedTuple):
    """One pixel of each pair. The scene is (channels, pairs), in units of its usual steps."""

    scene: np.ndarray
    gains: np.ndarray
    labels: np.ndarray


class _Search:
    def __init__(
        self, mean: np.ndarray, frames: np.ndarray, area: np.ndarray, is_mask: bool, is_sought: bool = False
    ) -> None:
        self._shape, self._area, self._is_mask = area.shape, area.ravel(), is_mask
        self._pixels = mean.reshape(area.size, -1)
        self._frames = frames.reshape(len(frames), area.size, -1)
        self._depths = np.minimum(depths(area), _DEPTHS).ravel()
        self._first, self._second = pairs(area, _NEAR)
        first, second = (one[::5] for one in pairs(np.ones_like(area), _ACROSS))
        if is_mask and (clear := ~(self._area[first] | self._area[second])).any():
            first, second = first[clear], second[clear]
        self._surprise = Surprise.of(self._pixels[first] - self._pixels[second])
        self._frame_surprise = Surprise.of(self._frames[:, first] - self._frames[:, second], least=3)
        self._odds = np.zeros(area.size, np.float32)  # Against each pixel's being in a part.
        if is_sought:  # Or the scene around a light mark might pass for a dark one.
            self._odds += np.where(self._depths < _DEPTHS, *_UNLIKELY)

    def proposals(self, state: _State) -> Iterator[Blend]:
        """The blends that would explain most of the steps that are left, each other ones."""
        scene = state.undone(self._pixels)
        free = self._area & ~grow(state.labels.reshape(self._shape) > 0, 1).ravel()
        first, second = both_ways(*pairs(free.reshape(self._shape), _ACROSS))
        first, second = first[free[first]], second[free[first]]
        before = self._surprise(scene[first] - scene[second])
        random = np.random.default_rng(0)
        voters = random.permutation(np.flatnonzero(before > 2))[:_VOTERS]
        if len(voters) < LEAST_PAIRS:
            return
        inner, outer, before = scene[first[voters]], scene[second[voters]], before[voters]
        blends = [
            Blend(gain, np.full(inner.shape[1], level * (1 - gain), np.float32))
            for level in (WHITE, 0)
            for gain in np.arange(0.15, 0.9, 0.05).tolist()
        ]
        plain = len(blends)
        for one, other, gain in zip(inner, outer, random.uniform(0.15, 0.75, 250).tolist(), strict=False):
            offset = one - gain * other
            if offset.min() > -8 and offset.max() < WHITE * (1 - gain) + 8:
                blends.append(Blend(gain, offset))
        votes = np.array([before - self._surprise(blend.misfit(inner, outer)) for blend in blends])
        votes = np.maximum(votes - 1, 0)
        if self._is_mask:  # A step that leads out of the mask is likelier to be the mark's.
            votes *= np.where(self._depths[first[voters]] > self._depths[second[voters]], 1, 0.3)
        for number in range(_TRIES):
            best = int(votes[: None if number else plain].sum(axis=1).argmax())
            if votes[best].any():
                yield blends[best]
                votes = np.maximum(votes - (0.5 if number == 0 else 1) * votes[best], 0)

    def with_part(self, state: _State, blend: Blend) -> _State:
        return self.grown(_State(state.labels, [*state.blends, blend]), len(state.blends))

    def adds_a_part(self, before: _State, after: _State) -> bool:
        """Not just the soft edge of an earlier one, nor a slightly other blend for the same pixels."""
        earlier, new = (before.labels > 0).reshape(self._shape), after.labels == len(before.blends)
        return bool((new & ~grow(earlier, 1).ravel()).sum() > max(0.3 * new.sum(), 8))

    def settled(self, state: _State) -> _State:
        """The newest part's blend and outline, each from the other in turn."""
        label = len(state.blends) - 1
        for _ in range(2):
            state = self.refitted(state, label)
            if self._is_mask and label == 1:
                self._learn_depths(state)
            state = self.grown(_State(np.where(state.labels == label, 0, state.labels), state.blends), label)
        return self.refitted(state, label)

    def tidied(self, state: _State) -> _State:
        """In a rough mask, a stout part sheds what clings to it, such as a window's bars.

        Those fit its blend in lightness, by chance, and less well in colour.
        """
        marked, near_rim = state.labels.reshape(self._shape) > 0, state.labels[self._depths == _DEPTHS - 2]
        is_stout = 2 * grow(erode(marked, 2, square=True), 2).sum() > marked.sum()
        if not is_stout or np.count_nonzero(near_rim) >= 0.4 * len(near_rim):
            return state
        strict = copy.copy(self)
        says = np.array([1, 2, 2] if self._pixels.shape[1] == 3 else [1], np.float32)
        strict._surprise = Surprise(self._surprise.whitening * says)
        return strict.grown(state, 0, is_strict=True)

    def cost(self, state: _State) -> float:
        return float(self._own_costs(state).sum() + _pair_costs(*self._ends(state)).sum())

    def clarity(self, state: _State, label: int) -> float:
        inner, outer = self._outline(state, label)
        if len(inner) < LEAST_PAIRS:
            return 0
        inside, outside = self._pixels[inner], state.undone(self._pixels)[outer]
        after = self._surprise(state.blends[label].misfit(inside, outside))
        return float(np.mean(self._surprise(inside - outside) - after))

    def _outline(self, state: _State, label: int, clearance: int = 1) -> tuple[np.ndarray, np.ndarray]:
        own = (state.labels == label).reshape(self._shape)
        inner, outer = outline_pairs(own, ~own, clearance)
        # What a part encloses may be more of the mark, such as the letters on a panel.
        is_open = ~without_holes(own).ravel()[outer] | ~self._area[outer]
        return (inner[is_open], outer[is_open]) if is_open.any() else (inner, outer)

    def refitted(self, state: _State, label: int) -> _State:
        near, far = (
            Sides(
                self._frames[:, inner],
                _State(state.labels[outer], state.blends).undone(self._frames[:, outer]),
            )
            for inner, outer in (self._outline(state, label, clearance) for clearance in (1, 2))
        )
        if min(near.inner.shape[1], far.inner.shape[1]) < LEAST_PAIRS:
            return state
        blend = fitted(near, far, self._frame_surprise)
        return _State(state.labels, [*state.blends[:label], blend, *state.blends[label + 1 :]])

    def _learn_depths(self, state: _State) -> None:
        """A mask is its mark, wider by some pixels. What holds at one depth, holds all along."""
        taken = np.bincount(self._depths, state.labels > 0, _DEPTHS + 1) + 1
        share = np.maximum.accumulate(taken / (np.bincount(self._depths, minlength=_DEPTHS + 1) + 2))
        self._odds = (0.4 * np.log((1 - share) / share)).clip(-1.2, 1.2).astype(np.float32)[self._depths]

    def _own_costs(self, state: _State) -> np.ndarray:
        """No scene is darker than black or lighter than white."""
        scene = state.undone(self._pixels)
        beyond = np.abs(luma(scene - scene.clip(0, WHITE))) * state.gains()
        return np.where(state.labels > 0, self._odds + ((beyond - 2) / 3).clip(0, 5), 0)

    def _ends(self, state: _State) -> tuple[_End, _End]:
        planes = np.ascontiguousarray((state.undone(self._pixels) @ self._surprise.whitening).T)
        gains, labels = state.gains(), state.labels.astype(np.int8)
        first, second = (
            _End(planes.take(at, axis=1), gains.take(at), labels.take(at))
            for at in (self._first, self._second)
        )
        return first, second

    def grown(self, state: _State, label: int, *, is_strict: bool = False) -> _State:
        """With all the pixels that are better off under this label."""
        other = _State(np.where(self._area, label, state.labels), state.blends)
        firsts, seconds = zip(self._ends(state), self._ends(other), strict=True)
        costs = np.array([[_pair_costs(first, second, is_strict) for second in seconds] for first in firsts])
        own = self._own_costs(other) - self._own_costs(state)
        switched = best_switches(own, self._first, self._second, costs)
        return _State(np.where(switched, other.labels, state.labels), state.blends)


def _pair_costs(first: _End, second: _End, is_strict: bool = False) -> np.ndarray:
    energy = np.square(first.scene - second.scene).sum(axis=0) * first.gains * second.gains
    if is_strict:  # To shrink a large step a little earns nothing.
        energy /= 1 + energy / _STRICT_ENERGY
    return np.log1p(energy) + np.float32(_STRICT_OUTLINE if is_strict else _OUTLINE) * (
        first.labels != second.labels
    )
