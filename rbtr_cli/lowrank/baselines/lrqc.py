"""LRQC, as we reconstruct it: a picture as the product of two quaternion matrices with smooth factors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft

from rbtr_cli.lowrank.baselines.steps import quaternions
from rbtr_cli.lowrank.baselines.steps.alternation import alternate, half_square
from rbtr_cli.lowrank.baselines.steps.layouts import Layout, roughly_filled
from rbtr_cli.lowrank.baselines.steps.quaternions import adjoint, conjugate_transpose, even_rows, product
from rbtr_cli.lowrank.baselines.steps.shrinkage import hermitian, singular_pairs
from rbtr_cli.lowrank.iteration import Step
from rbtr_cli.parallel import parallel_map
from rbtr_cli.solving import Context, Solution


def solve_lrqc(planes: np.ndarray, missing: np.ndarray, context: Context, **parameters: Any) -> Solution:
    """Minimise ½‖X − ABᴴ‖² + λ(‖DA‖₁ + ‖DB‖₁) + (σ/2)(‖A‖² + ‖B‖²), for each frame."""
    layout = roughly_filled(planes, missing).arranged(
        lambda x: np.stack(list(quaternions.embed(x)), -1), lambda x: np.moveaxis(x, -1, 0)[-len(planes) :]
    )
    return layout.solve(_steps, context, **parameters)


class _Factors:
    """A and B of one frame. The L1 norms are Huber's: quadratic for differences below `knee`."""

    def __init__(self, x: np.ndarray, rank: int, tv_weight: float, knee: float, sigma: float) -> None:
        self._stiffness, self._knee, self._sigma = tv_weight / knee, knee, sigma
        rank = min(rank, *x.shape[:2])
        waves = np.zeros((x.shape[1], rank, 4), np.float32)  # B starts as the slowest cosines.
        waves[..., 0] = fft.idct(np.eye(x.shape[1], rank), axis=0, norm="ortho")
        a = product(x, waves)
        lengths = np.sqrt(np.linalg.norm(quaternions.moduli(a), axis=0) + sigma)[:, None]
        self.a, self.b = a / lengths, waves * lengths

    def refit(self, x: np.ndarray) -> np.ndarray:
        self.a = self._refit(self.a, product(x, self.b), self.b)
        self.b = self._refit(self.b, conjugate_transpose(product(conjugate_transpose(self.a), x)), self.a)
        return product(self.a, conjugate_transpose(self.b))

    def value(self, x: np.ndarray) -> float:
        total = half_square(x - product(self.a, conjugate_transpose(self.b)))
        for factor in (self.a, self.b):
            slopes = quaternions.moduli(np.diff(factor, axis=0))
            huber = half_square(slopes) - half_square(np.maximum(slopes - self._knee, 0))
            total += self._stiffness * huber + self._sigma * half_square(factor)
        return total

    def _refit(self, factor: np.ndarray, target: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Solve F·(OᴴO + σ) + c·DᵀD·F = target + c·DᵀE, where E is the old DF, shrunk by the knee."""
        edges = self._stiffness * quaternions.shrink_entries(np.diff(factor, axis=0), self._knee)
        target[1:] += edges
        target[:-1] -= edges
        # Cosines make DᵀD diagonal, and the singular vectors of O do the same for OᴴO.
        values, vectors = singular_pairs(adjoint(product(conjugate_transpose(other), other)))
        waves = 2 - 2 * np.cos(np.linspace(0, np.pi, len(factor), endpoint=False, dtype=np.float32))
        spectrum = even_rows(fft.dct(target, axis=0)) @ vectors
        spectrum /= values**2 + self._sigma + self._stiffness * waves[:, None]
        return fft.idct(quaternions.from_even_rows(spectrum @ hermitian(vectors)), axis=0)


def _steps(layout: Layout, **model: Any) -> Iterator[Step]:
    frames = [_Factors(frame, **model) for frame in layout.start]

    def sweep(x: np.ndarray) -> np.ndarray:
        return layout.with_known(np.stack(parallel_map(lambda t: frames[t].refit(x[t]), range(len(x)))))

    return alternate(layout.start, sweep, lambda x: sum(map(_Factors.value, frames, x)))
