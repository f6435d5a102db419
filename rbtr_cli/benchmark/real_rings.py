"""RBTR-TV with real entries in place of RB ones, to show what the algebra buys."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.rbtr_tv.admm import solve_rbtr_tv
from rbtr_cli.lowrank.rbtr_tv.model import RingModel, circular_unfoldings, pixel_numbers
from rbtr_cli.methods.entry import Method
from rbtr_cli.methods.table import RBTR_TV
from rbtr_cli.options import TvOptions

# Without TV its two penalties only hold the iteration back, so they are small. The tolerance is
# tight, because a run that stops early is still near its smooth start, and scores too well.
WITHOUT_TV = {"lambda": 0, "beta": (3e-4, 1e-6, 1e-6), "max_iterations": 500, "tolerance": 2e-5}


def _channel_by_channel(ket: Ket, channels: int, options: TvOptions) -> RingModel:
    return RingModel(np.eye(channels), circular_unfoldings(pixel_numbers(ket), options))


def _colour_as_mode(ket: Ket, channels: int, options: TvOptions) -> RingModel:
    numbers = pixel_numbers(ket)[..., None] + np.arange(channels) * math.prod(ket.padded_shape)
    return RingModel(np.ones((1, 1)), circular_unfoldings(numbers, options))


def _with_model(model: Callable[[Ket, int, TvOptions], RingModel]) -> Method:
    return replace(RBTR_TV, name=model.__name__, solver=partial(solve_rbtr_tv, model=model))


CHANNEL_BY_CHANNEL, COLOUR_AS_MODE = _with_model(_channel_by_channel), _with_model(_colour_as_mode)
