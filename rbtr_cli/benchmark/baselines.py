"""Other low-rank models on the solver of RBTR-TV: two of the paper's baselines, and the ablation."""

import math
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.rbtr_tv.admm import solve_rbtr_tv
from rbtr_cli.lowrank.rbtr_tv.model import RingModel, Unfolding, circular_unfoldings, pixel_numbers
from rbtr_cli.lowrank.unfolding import split_unfolding
from rbtr_cli.options import TvOptions
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.solving import Context

Model = Callable[[Ket, int, TvOptions], RingModel]

# Without TV its two penalties only hold the iteration back, so they are small. The tolerance is
# tight, because a run that stops early is still near its smooth start, and scores too well.
WITHOUT_TV = TvOptions(tv_weight=0, beta=(3e-4, 1e-6, 1e-6), max_iterations=500, tolerance=2e-5)


def solve_model(
    model: Model, options: TvOptions, picture: np.ndarray, missing: np.ndarray
) -> tuple[np.ndarray, bool | None]:
    """The completed picture, and whether the solver converged."""
    clip, lost = picture[None], missing[None]
    scale = Scale.of([Problem(picture, Marks(missing))])
    with single_threaded_blas():
        planes = scale.to_planes(clip, lost), np.moveaxis(lost, -1, 0)
        solution = solve_rbtr_tv(*planes, Context(), model=model, **asdict(options))
    return scale.to_clip(solution.planes, picture.dtype)[0], solution.converged


def channel_by_channel(ket: Ket, channels: int, options: TvOptions) -> RingModel:
    return RingModel(np.eye(channels), circular_unfoldings(pixel_numbers(ket), options))


def colour_as_mode(ket: Ket, channels: int, options: TvOptions) -> RingModel:
    """A real ring. Without TV this is the model of RTRC, less its outlier term."""
    return RingModel(np.ones((1, 1)), circular_unfoldings(_sample_numbers(ket, channels), options))


def tensor_train(ket: Ket, channels: int, _options: TvOptions) -> RingModel:
    """The model of SiLRTC-TT: every split of the modes, weighted by its shorter side."""
    numbers = _sample_numbers(ket, channels)
    splits = [split_unfolding(numbers, count) for count in range(1, numbers.ndim)]
    total = sum(min(index.shape) for index in splits)
    return RingModel(np.ones((1, 1)), [Unfolding(index, min(index.shape) / total) for index in splits])


def _sample_numbers(ket: Ket, channels: int) -> np.ndarray:
    return pixel_numbers(ket)[..., None] + np.arange(channels) * math.prod(ket.padded_shape)
