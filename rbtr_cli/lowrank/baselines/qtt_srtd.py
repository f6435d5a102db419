"""QTT-SRTD (Miao, Kou, Yang and Cheng, 2024), as we reconstruct it: a quaternion train, sparse in cosines."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft

from rbtr_cli.lowrank.baselines.steps import quaternions
from rbtr_cli.lowrank.baselines.steps.admm import Term, consensus, shorter_sides
from rbtr_cli.lowrank.baselines.steps.layouts import KetOrder, Layout, padded
from rbtr_cli.lowrank.baselines.steps.shrinkage import kept_share
from rbtr_cli.lowrank.iteration import Step
from rbtr_cli.solving import Context, Solution


def solve_qtt_srtd(planes: np.ndarray, missing: np.ndarray, context: Context, **parameters: Any) -> Solution:
    """Minimise Σ αₖ‖X[k]‖_w,* + λ‖DCT(X)‖₁ over the missing entries of the ket tensor of quaternions."""
    layout = padded(planes, missing).arranged(quaternions.embed, lambda x: x[-len(planes) :])
    order = KetOrder(layout.start.shape)
    return layout.arranged(order.tensor, order.planes).solve(_steps, context, order=order, **parameters)


def _steps(
    layout: Layout, order: KetOrder, sparse_weight: float, epsilon: float, max_columns: int, **schedule: Any
) -> Iterator[Step]:
    shape = layout.start.shape[:-1]
    widest = max(max_columns, shape[-1])
    sides = {k: side for k, side in enumerate(shorter_sides(shape), 1) if math.prod(shape[k:]) <= widest}
    terms = [_weighted_norm(side / sum(sides.values()), shape, k, epsilon) for k, side in sides.items()]
    terms.append(_sparsity(sparse_weight, order, math.prod(shape) ** -0.25))
    return consensus(layout, terms=terms, **schedule)


def _weighted_norm(alpha: float, shape: tuple[int, ...], modes: int, epsilon: float) -> Term:
    """Each singular value has the weight ε/(σ + ε), which is the slope of ε·log(1 + σ/ε)."""
    rows = math.prod(shape[:modes])
    epsilon *= math.sqrt(max(rows, math.prod(shape[modes:])))  # From grey levels to singular values.

    def prox(tensor: np.ndarray, threshold: float) -> np.ndarray:
        def shrink(values: np.ndarray) -> np.ndarray:
            return values - threshold * epsilon / (values + epsilon)

        return quaternions.shrink_singular_values(tensor.reshape(rows, -1, 4), shrink).reshape(tensor.shape)

    def value(tensor: np.ndarray) -> float:
        values = np.linalg.svd(quaternions.adjoint(tensor.reshape(rows, -1, 4)), compute_uv=False)[::2]
        return epsilon * float(np.log1p(values / epsilon).sum())

    return Term(alpha, prox, value)


def _sparsity(weight: float, order: KetOrder, scale: float) -> Term:
    """The moduli of the DCT along time, rows and columns. `scale` makes their sum grow as a nuclear norm."""

    def cosines(tensor: np.ndarray) -> np.ndarray:
        return fft.dctn(order.planes(tensor), axes=(1, 2, 3), norm="ortho", overwrite_x=True)

    def prox(tensor: np.ndarray, threshold: float) -> np.ndarray:
        spectrum = cosines(tensor)
        spectrum *= kept_share(np.linalg.norm(spectrum, axis=0), scale * threshold)
        return order.tensor(fft.idctn(spectrum, axes=(1, 2, 3), norm="ortho", overwrite_x=True))

    return Term(weight, prox, lambda tensor: scale * float(np.linalg.norm(cosines(tensor), axis=0).sum()))
