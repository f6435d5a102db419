"""The sets of terms that a tensor's axes suggest, and the first guess."""

import math
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from rbtr_cli.lowrank.any_order.terms import JointTerm, LocalTerm, ModeTerm, Term

_LONGEST_MODE = 2048  # Its weights have the square of that many entries.


class Proposal(NamedTuple):
    """ε runs through `smoothing`, in the data's standard deviations. `effort` scales rounds and steps."""

    terms: list[Term]
    smoothing: tuple[float, float] = (1, 0.015)
    effort: float = 1


def proposals(shape: tuple[int, ...], axes: str, lost_along: int | None = None) -> dict[str, Proposal]:
    """By name. `lost_along` is the axis of which whole slices are to be filled."""
    long = [axis for axis, size in enumerate(shape) if size > 1]
    modes = [axis for axis in long if shape[axis] <= _LONGEST_MODE]
    space, bands = ([axis for axis in long if axes[axis] in letters] for letters in ("xyzt", "c"))
    if lost_along is not None:
        across = space if lost_along in space else [lost_along]
        found = {
            "bends": _bends(shape, across)._replace(effort=0.7),
            "slopes": Proposal([LocalTerm((lost_along,))], (1, 1), 0.4),
        }
        return {name: one for name, one in found.items() if one.terms} | {"guess": Proposal([], effort=0)}
    values: list[Term] = [ModeTerm(mode, [()]) for mode in modes]
    # Axes of no stated kind may well be ordered, as the times of day are. The last is likeliest.
    ordered = space or long[-1:]
    slopes = [ModeTerm(mode, others) for mode in modes if (others := [(a,) for a in ordered if a != mode])]
    spectra: list[Term] = [
        ModeTerm(mode, [(a,) for a in space], local=True) for mode in modes if mode in bands and space
    ]
    found = {
        "bands": Proposal(
            spectra + [ModeTerm(mode, [()], 0.3) for mode in modes if mode in bands and space],
            (0.3, 0.015),
            0.8,
        ),
        "modes": Proposal([] if spectra or len(space) == len(long) > 2 else values),
        "modes+slopes": Proposal([] if spectra else [*values, *slopes]),
        "bends": _bends(shape, space or long),
        "ring": Proposal(_ring(shape) if axes[-1] == "n" and shape[-1] in (2, 4) else []),
    }
    return {name: one for name, one in found.items() if one.terms} or {"guess": Proposal([], effort=0)}


def _ring(shape: tuple[int, ...]) -> list[Term]:
    """Circular unfoldings for complex or RB entries, whose rank stays low if the components are rows."""
    order = len(shape) - 1
    for depth in range(order // 2, 0, -1):
        rows = [[*((first + np.arange(depth)) % order).tolist(), order] for first in range(order)]
        if fitting := [modes for modes in rows if math.prod(shape[k] for k in modes) <= _LONGEST_MODE // 2]:
            return [JointTerm(modes) for modes in fitting]
    return []


def _bends(shape: tuple[int, ...], along: list[int]) -> Proposal:
    pairs = [(a, b) for a, b in combinations_with_replacement(along, 2) if a != b or shape[a] > 2]
    return Proposal([LocalTerm(pair, len(set(pair))) for pair in pairs], (0.3, 0.05), 0.4)


def first_guess(x: np.ndarray, missing: np.ndarray, axes: str) -> np.ndarray:
    """The sum of each slice's level, and of a blur along space and time of what that leaves."""
    known = (~missing).astype(np.float32)
    rest, guess = x * known, np.zeros_like(x)
    for axis, size in enumerate(x.shape):
        others = tuple(other for other in range(x.ndim) if other != axis)
        sums, counts = rest.sum(others, np.float64), known.sum(others, np.float64)
        seen = np.flatnonzero(counts)
        levels = np.interp(np.arange(size), seen, sums[seen] / (counts[seen] + 1))
        rest -= known * np.expand_dims(levels.astype(np.float32), others)
        guess += np.expand_dims(levels.astype(np.float32), others)
    reach = [{"n": 0, "c": 3 * (size > 4)}.get(letter, 1) for letter, size in zip(axes, x.shape, strict=True)]
    guess += gaussian_filter(rest, reach) / (gaussian_filter(known, reach) + 1e-3)
    return np.where(missing, guess, x)


def lost_slices(missing: np.ndarray, axis: int) -> np.ndarray:
    return np.asarray(missing.all(tuple(other for other in range(missing.ndim) if other != axis)))


def between_slices(x: np.ndarray, missing: np.ndarray, axis: int, letter: str) -> np.ndarray:
    """Lost slices lie between their neighbours. Along an axis of no order, they are the mean of the rest."""
    lost = lost_slices(missing, axis)
    result, seen = x.copy(), np.flatnonzero(~lost)
    slices = result.swapaxes(0, axis)
    if letter == "n":
        slices[lost] = slices[seen].mean(axis=0)
        return result
    for number in np.flatnonzero(lost):
        place, share = divmod(float(np.interp(number, seen, np.arange(len(seen)))), 1)
        before, after = seen[int(place)], seen[min(int(place) + 1, len(seen) - 1)]
        slices[number] = slices[before] + share * (slices[after] - slices[before])
    return result
