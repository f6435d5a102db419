"""Refit a model of fixed ranks to X, and then X to the model, in turns."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from rbtr_cli.imaging.differences import gradient, gradient_transpose
from rbtr_cli.lowrank.baselines.steps.layouts import Layout
from rbtr_cli.lowrank.iteration import Step

_MOST_MOMENTUM = 0.85
_RUN_UP = 20


def alternate(
    start: np.ndarray, sweep: Callable[[np.ndarray], np.ndarray], objective: Callable[[np.ndarray], float]
) -> Iterator[Step]:
    """Repeat `sweep`, each time from a little beyond the last result, as in Nesterov's method."""
    x, move, most, last = start, np.zeros_like(start), _MOST_MOMENTUM, np.inf
    for number in count():
        before, x = x, sweep(x + min(number / (number + 3), most) * move)
        move = x - before
        change = float(np.linalg.norm(move)) / max(float(np.linalg.norm(before)), 1e-30)
        if number > _RUN_UP and change > last:  # X and the dual of TV swing against each other.
            most *= 0.95
        last = change
        yield Step(x, partial(objective, x), change, settled=number >= _RUN_UP / 2)


def refit(factor: np.ndarray, matrix: np.ndarray, other: np.ndarray, proximal: float) -> np.ndarray:
    """The F that minimises ‖matrix − F·other‖² + proximal·‖F − factor‖²."""
    gram = other @ other.T
    # The second weight outweighs the rounding of a singular Gram matrix, and moves no fixed point.
    inverse = np.linalg.inv(gram + np.diag(proximal + 1e-4 * gram.diagonal()))
    return factor + (matrix @ other.T - factor @ gram) @ inverse


class Smoother:
    """Minimises ½‖X − target‖² + weight·TV(X) over the missing entries. TV is isotropic, in each plane.

    It takes projected gradient steps on the dual (Chambolle), from where those for the last target ended.
    """

    def __init__(self, layout: Layout, weight: float) -> None:
        self._layout, self._weight = layout, weight
        self._dual = np.zeros((2, *layout.start.shape), np.float32)

    def toward(self, target: np.ndarray) -> np.ndarray:
        if self._weight:
            self._dual += gradient(self._primal(target) / 8)
            self._dual *= self._weight / np.maximum(_lengths(self._dual), self._weight)
        return self._primal(target)

    def value(self, x: np.ndarray) -> float:
        return self._weight * float(_lengths(gradient(x)).sum(dtype=np.float64))

    def _primal(self, target: np.ndarray) -> np.ndarray:
        return self._layout.with_known(target - gradient_transpose(self._dual))


def half_square(difference: np.ndarray) -> float:
    return float(np.square(difference).sum(dtype=np.float64)) / 2


def _lengths(slopes: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("d...,d...->...", slopes, slopes))
