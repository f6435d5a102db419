"""TVTRC (He, Yuan and Yokoya, 2019), as we reconstruct it: a tensor ring of fixed ranks, and TV."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rbtr_cli.lowrank.baselines.steps.alternation import Smoother, alternate, half_square, refit
from rbtr_cli.lowrank.baselines.steps.layouts import Layout, roughly_filled
from rbtr_cli.lowrank.iteration import Step
from rbtr_cli.solving import Context, Solution

_FIRST_SWEEPS = 5


def solve_tvtrc(planes: np.ndarray, missing: np.ndarray, context: Context, **parameters: Any) -> Solution:
    """Minimise ½‖X − ring(G₁, G₂, G₃)‖² + λ·TV(X). The cores are of the planes, the rows and the columns."""
    return roughly_filled(planes, missing).solve(_steps, context, **parameters)


def _steps(layout: Layout, tv_weight: float, rank: int, plane_rank: int, proximal: float) -> Iterator[Step]:
    smoother, random = Smoother(layout, tv_weight), np.random.default_rng(0)
    shape = layout.start.reshape(-1, *layout.start.shape[2:]).shape
    ranks = plane_rank, rank, plane_rank
    # A core is held as (size, rank before, rank after).
    cores = [random.standard_normal((shape[k], ranks[k - 1], ranks[k]), np.float32) for k in range(3)]
    ring = np.empty_like(layout.start)

    def refit_ring(x: np.ndarray) -> np.ndarray:
        for k in (1, 2, 0):
            matrix = x.reshape(shape).transpose(k, (k + 1) % 3, (k + 2) % 3).reshape(shape[k], -1)
            others = _chain(cores[k - 2], cores[k - 1])
            cores[k] = refit(cores[k].reshape(shape[k], -1), matrix, others, proximal).reshape(cores[k].shape)
        np.matmul(cores[0].reshape(shape[0], -1), others, out=ring.reshape(shape[0], -1))
        return ring

    for _ in range(_FIRST_SWEEPS):  # Random cores would spoil the start.
        refit_ring(layout.start)
    return alternate(
        layout.start,
        lambda x: smoother.toward(refit_ring(x)),
        lambda x: half_square(x - ring) + smoother.value(x),
    )


def _chain(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The matrix by which the remaining core is multiplied, to give the ring's unfolding along its mode."""
    products = first.transpose(1, 0, 2).copy() @ second.transpose(2, 1, 0).copy()[:, None]
    return products.reshape(-1, len(first) * len(second))
