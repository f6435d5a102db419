"""ADMM with a growing penalty, for a weighted sum of terms that each have a proximal map."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rbtr_cli.lowrank.baselines.steps.layouts import Layout
from rbtr_cli.lowrank.baselines.steps.shrinkage import nuclear_norm, svt
from rbtr_cli.lowrank.iteration import Step
from rbtr_cli.parallel import parallel_map

_RELAXATION = 1.6


class Term(NamedTuple):
    """weight·value(X). `prox(V, τ)` is the Z that minimises τ·value(Z) + ½‖Z − V‖²."""

    weight: float
    prox: Callable[[np.ndarray, float], np.ndarray]
    value: Callable[[np.ndarray], float]


def nuclear_term(weight: float, shape: tuple[int, ...], first: int, stop: int) -> Term:
    """The nuclear norm of the unfolding whose rows are the modes from `first` to before `stop`."""
    before, rows = math.prod(shape[:first]), math.prod(shape[first:stop])

    def unfold(tensor: np.ndarray) -> np.ndarray:
        return tensor.reshape(before, rows, -1).swapaxes(0, 1).reshape(rows, -1)

    def prox(tensor: np.ndarray, threshold: float) -> np.ndarray:
        return svt(unfold(tensor), threshold).reshape(rows, before, -1).swapaxes(0, 1).reshape(shape)

    return Term(weight, prox, lambda tensor: nuclear_norm(unfold(tensor)))


def shorter_sides(shape: tuple[int, ...]) -> list[int]:
    """Of X[1], X[2] and so on, where X[k] has the first k modes as its rows."""
    return [min(math.prod(shape[:k]), math.prod(shape[k:])) for k in range(1, len(shape))]


class Split:
    """A copy Z of some array, on which one proximal map acts, and its multiplier U over the penalty."""

    def __init__(self, start: np.ndarray, prox: Callable[[np.ndarray, float], np.ndarray]) -> None:
        self._prox = prox
        self._carried = (1 - _RELAXATION) * start  # U + (1 − relaxation)·Z
        self.gap = 0.0

    def pull(self, x: np.ndarray, threshold: float, growth: float) -> np.ndarray:
        """Update Z and U, and return Z − U, which `x` is drawn to."""
        u = self._carried
        u += _RELAXATION * x
        z = self._prox(u, threshold)
        self.gap = float(np.linalg.norm(z - x))
        u -= z
        u /= growth
        pull = z - u
        u -= (_RELAXATION - 1) * z
        return pull


def thresholds(start: np.ndarray, penalty: float, growth: float) -> Iterator[float]:
    """One over each penalty, in units of a singular value of square noise as strong as `start`."""
    # No singular value exceeds the norm, so a larger threshold would only waste steps.
    threshold = float(np.linalg.norm(start)) / max(start.size**0.25 * penalty, 1)
    while True:
        yield threshold
        threshold /= growth


def relative_change(x: np.ndarray, before: np.ndarray, gap: float) -> float:
    """X can rest while its copies are still far from it, so their gap counts as a change too."""
    return max(float(np.linalg.norm(x - before)), gap) / max(float(np.linalg.norm(before)), 1e-30)


def consensus(
    layout: Layout, *, terms: Sequence[Term], penalty: float, growth: float, data: Term | None = None
) -> Iterator[Step]:
    """Minimise the sum of the terms. The known entries are fixed, unless `data` says what they may do."""
    x, total = layout.start, sum(term.weight for term in terms)
    splits = [(term.weight / total, Split(x, term.prox)) for term in terms]

    def objective(x: np.ndarray) -> float:
        return sum(term.weight * term.value(x) for term in (*terms, data) if term)

    def pull(x: np.ndarray, threshold: float, weighted: tuple[float, Split]) -> np.ndarray:
        return weighted[0] * weighted[1].pull(x, threshold, growth)

    for threshold in thresholds(x, penalty, growth):
        before, x = x, np.zeros_like(x)
        for part in parallel_map(partial(pull, before, threshold), splits):
            x += part
        x = data.prox(x, threshold / growth * data.weight / total) if data else layout.with_known(x)
        gap = sum(share * split.gap for share, split in splits)
        yield Step(
            layout.with_known(x) if data else x, partial(objective, x), relative_change(x, before, gap)
        )
