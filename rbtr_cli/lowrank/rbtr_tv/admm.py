"""RBTR-TV, Algorithm 2 of the paper: ring nuclear norms plus total variation, by ADMM.

The model is the paper's. Only the way to its minimum is shorter: a rough start, over-relaxation,
single precision, and reweighted shrinkage operators that serve for several iterations. The work is
in BLAS, so this module does without Numba, whose import alone would take as long as the solve.
"""

from collections.abc import Callable
from functools import partial
from itertools import count
from operator import call
from typing import Any

import numpy as np

from rbtr_cli.imaging.differences import gradient
from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.lowrank.algebra.svd import exact_shrinkage, reweighted_shrinkage
from rbtr_cli.lowrank.iteration import Step, iterate
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.rbtr_tv.model import RingModel, Unfolding, rb_model, tensor_model
from rbtr_cli.lowrank.rbtr_tv.total_variation import TotalVariation
from rbtr_cli.options import TvOptions
from rbtr_cli.parallel import parallel_map, single_threaded_blas
from rbtr_cli.solving import Context, Solution

_RELAXATION = 1.7
_ITERATIONS_PER_OPERATOR = 10
# Reweighting gets near the minimum cheaply but can stall there, so later iterations shrink exactly.
_REWEIGHTED_ITERATIONS = 60
_FIRST_SMOOTHING = 5.0


def solve_rbtr_tv(
    planes: np.ndarray,
    missing: np.ndarray,
    context: Context,
    *,
    settings: str = "quick",
    model: Callable[[Ket, int, TvOptions], RingModel] = rb_model,
    **parameters: Any,
) -> Solution:
    """Minimise Σ α·‖unfolding‖* + λ·TV over the missing entries. Padding counts as missing.

    The parameters are those of `TvOptions`. The settings "paper" take none of the short cuts.
    """
    ket, options, plain = Ket.fit(*planes.shape[1:]), TvOptions(**parameters), settings == "paper"
    missing = np.stack([ket.pad(plane, True) for plane in missing])
    padded = np.stack([ket.pad(plane, 0) for plane in planes])
    start = np.where(missing, padded[~missing].mean(), padded) if plain else rough_fill(padded, missing)
    admm = _Admm(start, missing, model(ket, len(planes), options), options, plain)
    steps, finish = map(admm.step, count()), lambda x: np.stack([ket.crop(plane) for plane in x])
    return iterate(steps, start, context, options.max_iterations, options.tolerance, finish)


def solve_tensor(
    tensor: np.ndarray, missing: np.ndarray, context: Context, *, settings: str, **parameters: Any
) -> Solution:
    """The same for a tensor as it is, whose last axis holds the 1, 2 or 4 real components of each entry.

    TV is along the axes of space, or else on the classical unfolding of the first mode.
    """
    options, last = TvOptions(**parameters), tensor.ndim - 1
    space = [axis for axis, letter in enumerate(context.axes) if letter in "zyx"]
    order = [*(axis for axis in reversed(range(last)) if axis not in space), *space]
    shape = [tensor.shape[axis] for axis in (last, *order)]
    layout = shape if space else (shape[0], -1, len(tensor))
    scale = float(np.abs(tensor).max()) / 255 or 1.0  # The parameters are for values up to 255.
    tensor /= scale
    filled = np.where(missing, tensor.mean(axis=tuple(range(last)), where=~missing), tensor)
    start, missing = (
        np.ascontiguousarray(array.transpose(last, *order), np.float32).reshape(layout)
        for array in (filled, missing)
    )
    numbers = np.arange(start[0].size).reshape(shape[1:]).transpose(np.argsort(order))

    def finish(x: np.ndarray) -> np.ndarray:
        return x.reshape(shape).transpose(np.argsort([last, *order])).astype(np.float64) * scale

    model = tensor_model(numbers, shape[0], options)
    admm = _Admm(start, missing, model, options, settings == "paper", len(space) or 2)
    with single_threaded_blas():
        return iterate(
            map(admm.step, count()), start, context, options.max_iterations, options.tolerance, finish
        )


class _NuclearNorm:
    """The paper's A and B for one unfolding of one part. `pull` is A − B/β1, in the part's order."""

    def __init__(self, part: np.ndarray, unfolding: Unfolding, beta1: float) -> None:
        index = unfolding.index
        self._index = np.ascontiguousarray(index if len(index) <= index.shape[1] else index.T)
        self._inverse = np.empty(index.size, np.intp)
        self._inverse[self._index.ravel()] = np.arange(index.size)
        self._threshold = unfolding.alpha / beta1
        self._copies, self._weight = unfolding.copies, unfolding.copies * unfolding.alpha
        self._a = part.take(self._index)
        self._target = self._a.copy()  # A + B/β1
        self.pull = part

    def value(self, part: np.ndarray) -> float:
        return self._weight * float(np.linalg.svd(part.take(self._index), compute_uv=False).sum())

    def step(self, part: np.ndarray, iteration: int, relaxation: float) -> None:
        work = part.take(self._index, mode="clip")
        operators_used, age = divmod(iteration, _ITERATIONS_PER_OPERATOR)
        if iteration < _REWEIGHTED_ITERATIONS and age == 0:
            smoothing = _FIRST_SMOOTHING / (1 + operators_used) ** 1.5
            self._operator = reweighted_shrinkage(work, self._threshold, smoothing)
        work -= self._a
        work *= relaxation
        self._target += work
        if iteration >= _REWEIGHTED_ITERATIONS:
            self._operator = exact_shrinkage(self._target, self._threshold)
        np.matmul(self._operator, self._target, out=self._a)
        np.subtract(self._a, self._target, out=work)
        work += self._a
        work *= self._copies
        self.pull = work.ravel().take(self._inverse, mode="clip")


class _Admm:
    def __init__(
        self,
        start: np.ndarray,
        missing: np.ndarray,
        model: RingModel,
        options: TvOptions,
        plain: bool,
        axes: int = 2,
    ) -> None:
        beta1, beta2, beta3 = options.beta
        self.x, self._options, self._plain = start, options, plain
        self._missing = missing.astype(np.float32)
        self._mixing = model.mixing.astype(np.complex64 if np.iscomplexobj(model.mixing) else np.float32)
        self._variation = TotalVariation(start, options.tv_weight, beta2, beta3, axes)
        self._norms = [
            [_NuclearNorm(part, unfolding, beta1) for unfolding in model.unfoldings] for part in self._parts()
        ]
        terms = sum(unfolding.copies for unfolding in model.unfoldings)
        total, usual = beta1 * terms + beta2, TvOptions().beta
        # Larger penalties take shorter steps, which would pass for convergence.
        self._shortening = max(total / (usual[0] * terms + usual[1]), 1)
        self._stretch = float(np.linalg.norm(self._mixing[:, 0])) ** 2
        self._unmixing = self._mixing.conj().T * (beta1 / total / self._stretch)
        self._variation_share = beta2 / total

    def step(self, iteration: int) -> Step:
        relaxation, age = (1, _REWEIGHTED_ITERATIONS) if self._plain else (_RELAXATION, iteration)
        steps = [lambda: self._variation.step(self.x, relaxation)]
        for part, norms in zip(self._parts(), self._norms, strict=True):
            steps += [partial(norm.step, part, age, relaxation) for norm in norms]
        parallel_map(call, steps)

        pulls = np.stack([sum(norm.pull for norm in norms) for norms in self._norms])
        change = (self._unmixing @ pulls).real.reshape(self.x.shape) - self.x
        change += self._variation_share * self._variation.pull
        change *= self._missing
        self.x = self.x + change
        whole = self.x if self._plain else self.x * self._missing
        relative = float(np.linalg.norm(change)) / max(float(np.linalg.norm(whole)), 1.0)
        # The first operators describe only the start, so a small change under them means little.
        settled = (
            iteration >= _ITERATIONS_PER_OPERATOR and relative * self._shortening <= self._options.tolerance
        )
        return Step(self.x, self._objective, relative, settled or self._plain)

    def _objective(self) -> float:
        pairs = zip(self._parts(), self._norms, strict=True)
        nuclear = sum(norm.value(part) for part, norms in pairs for norm in norms) / self._stretch
        variation = np.sqrt(np.square(gradient(self.x, self._variation.axes)).sum(axis=(0, 1))).sum(
            dtype=np.float64
        )
        return nuclear + self._options.tv_weight * float(variation)

    def _parts(self) -> np.ndarray:
        return self._mixing @ self.x.reshape(self._mixing.shape[1], -1)
