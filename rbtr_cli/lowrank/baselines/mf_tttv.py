"""MF-TTTV (Ding, Huang, Ji, Zhao and Yang, 2019): factors of a tensor train's unfoldings, and TV."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rbtr_cli.lowrank.baselines.steps.admm import shorter_sides
from rbtr_cli.lowrank.baselines.steps.alternation import Smoother, alternate, half_square, refit
from rbtr_cli.lowrank.baselines.steps.layouts import KetOrder, Layout, padded
from rbtr_cli.lowrank.baselines.steps.shrinkage import singular_pairs
from rbtr_cli.lowrank.iteration import Step
from rbtr_cli.parallel import parallel_map
from rbtr_cli.solving import Context, Solution


def solve_mf_tttv(planes: np.ndarray, missing: np.ndarray, context: Context, **parameters: Any) -> Solution:
    """Minimise Σ (αₖ/2)‖X[k] − UₖVₖ‖² + λ·TV(X), with αₖ ∝ the shorter side of the ket tensor's X[k]."""
    return padded(planes, missing).solve(_steps, context, **parameters)


class _Factors:
    """U and V of one unfolding, which is turned to be wide. The rank is that of the first fill."""

    def __init__(self, tensor: np.ndarray, modes: int, alpha: float, cutoff: float, max_rank: int) -> None:
        self.alpha, self._rows = alpha, math.prod(tensor.shape[:modes])
        self._tall = self._rows**2 > tensor.size
        matrix = self._unfold(tensor)
        values, vectors = singular_pairs(matrix @ matrix.T)
        self._u = vectors[:, : np.clip(np.sum(values > cutoff * values[0]), 2, max_rank)].copy()
        self._v = self._u.T @ matrix

    def refit(self, tensor: np.ndarray, proximal: float) -> np.ndarray:
        matrix = self._unfold(tensor)
        self._u = refit(self._u, matrix, self._v, proximal)
        self._v = refit(self._v.T, matrix.T, self._u.T, proximal).T
        return self.product(self.alpha)

    def product(self, factor: float = 1) -> np.ndarray:
        u = factor * self._u
        return (self._v.T @ u.T if self._tall else u @ self._v).ravel()

    def _unfold(self, tensor: np.ndarray) -> np.ndarray:
        matrix = tensor.reshape(self._rows, -1)
        return matrix.T if self._tall else matrix


def _steps(layout: Layout, tv_weight: float, cutoff: float, max_rank: int, proximal: float) -> Iterator[Step]:
    order, smoother = KetOrder(layout.start.shape), Smoother(layout, tv_weight)
    first = order.tensor(layout.start)
    sides = shorter_sides(first.shape)
    train = [_Factors(first, k, side / sum(sides), cutoff, max_rank) for k, side in enumerate(sides, 1)]

    def sweep(x: np.ndarray) -> np.ndarray:
        tensor = order.tensor(x)
        mean, *others = parallel_map(lambda factors: factors.refit(tensor, proximal), train)
        for other in others:
            mean += other
        return smoother.toward(order.planes(mean))

    def objective(x: np.ndarray) -> float:
        entries = order.tensor(x).ravel()
        return sum(one.alpha * half_square(entries - one.product()) for one in train) + smoother.value(x)

    return alternate(layout.start, sweep, objective)
