"""The reweighted solver, which `rbtr-tv-plus` and `low-rank` share.

In place of the nuclear norm of an unfolding M with n columns stands (n/2)·log det(M·Mᴴ/n + ε²·I). That is
concave in M·Mᴴ, so the quadratic with the weights (M·Mᴴ/n + ε²·I)⁻¹ touches it from above. A round fixes the
weights, and lowers that quadratic by a few steps of conjugate gradients. ε falls from round to round.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from rbtr_cli.lowrank.iteration import Step

_MOMENTUM = 0.75


class Model(Protocol):
    """A sum of such terms, as the quadratic ½·xᵀAx − pullᵀx of its latest weights.

    pull: of the known values, where those are noisy and so may change.
    """

    pull: np.ndarray | None

    def reweigh(self, x: np.ndarray, smoothing: float) -> None:
        """Fit the weights to `x`, with this ε."""

    def product(self, x: np.ndarray) -> np.ndarray:
        """A·x."""

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        """About A⁻¹·residual over the entries that are free to change, and zero in the others."""

    def objective(self, x: np.ndarray, smoothing: float) -> float: ...


def rounds(
    model: Model,
    x: np.ndarray,
    smoothings: Iterable[float],
    steps: int,
    limits: tuple[np.ndarray, np.ndarray] | None = None,
    momentum: float = _MOMENTUM,
) -> Iterator[Step]:
    """A round for each ε. It starts a part of the last step beyond where that ended, within the limits."""
    before = x
    for smoothing in smoothings:
        start, before = x + momentum * (x - before), x
        if limits:
            np.clip(start, *limits, out=start)
        model.reweigh(start, smoothing)
        x = conjugate_gradients(model, start, steps)
        yield Step(x, partial(model.objective, x, smoothing))


def conjugate_gradients(model: Model, x: np.ndarray, steps: int) -> np.ndarray:
    """Lower the quadratic over the free entries, in place."""
    slope = model.product(x) if model.pull is None else model.product(x) - model.pull
    direction = model.precondition(slope)
    size = float(np.vdot(slope, direction))
    for left in reversed(range(steps)):
        bend = model.product(direction)
        if size < 1e-20 or (curvature := float(np.vdot(direction, bend))) <= 0:
            break
        x -= size / curvature * direction
        if left:
            bend *= size / curvature
            slope -= bend
            scaled = model.precondition(slope)
            size, earlier = float(np.vdot(slope, scaled)), size
            direction *= size / earlier
            direction += scaled
    return x
