"""Which matrices of a picture or tensor are to have a small nuclear norm."""

import math
from dataclasses import dataclass

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray
from rbtr_cli.lowrank.algebra.colour import embed_colour
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.unfolding import circular_unfolding
from rbtr_cli.options import TvOptions


@dataclass(frozen=True, eq=False)
class Unfolding:
    """`part[index]` is the matrix. It stands for `copies` terms of the model, each of weight `alpha`."""

    index: np.ndarray
    alpha: float
    copies: int = 1


@dataclass(frozen=True, eq=False)
class RingModel:
    """The rows of `mixing @ planes.reshape(mixing.shape[1], -1)` are the parts; each has all unfoldings.

    `mixing` must keep lengths, up to one factor.
    """

    mixing: np.ndarray
    unfoldings: list[Unfolding]


def rb_model(ket: Ket, channels: int, options: TvOptions) -> RingModel:
    """The paper's model: the circular unfoldings of both complex parts of R·i + G·j + B·k."""
    # The two parts of a grey picture are equal and real, so one is enough.
    mixing = np.stack(embed_colour(np.eye(channels)).parts) if channels > 1 else np.ones((1, 1))
    return RingModel(mixing, circular_unfoldings(pixel_numbers(ket), options))


def tensor_model(numbers: np.ndarray, components: int, options: TvOptions) -> RingModel:
    """The same for a real, complex or RB tensor of these positions. A vector counts as a matrix."""
    parts = RBArray.from_components(np.eye(4)).parts if components == 4 else [[1, 1j][:components]]
    return RingModel(np.array(parts), circular_unfoldings(np.atleast_2d(numbers), options))


def pixel_numbers(ket: Ket) -> np.ndarray:
    """The tensor that holds, for each entry, its position in a flat padded plane."""
    return ket.augment(np.arange(math.prod(ket.padded_shape)).reshape(ket.padded_shape))


def circular_unfoldings(numbers: np.ndarray, options: TvOptions) -> list[Unfolding]:
    """All circular unfoldings of a tensor of positions. Two that are transposes become one."""
    order = numbers.ndim
    depth = options.depth or order // 2
    if depth >= order:
        raise RbtrError(f"d is {depth}, but this tensor has {order} modes; give a d from 1 to {order - 1}")
    alpha = options.alpha or (1 / order,)
    if len(alpha) not in (1, order):
        raise RbtrError(
            f"alpha has {len(alpha)} values, but this tensor has {order} modes; give 1 or {order}"
        )
    copies = 2 if 2 * depth == order else 1
    weights = np.broadcast_to(alpha, order).reshape(copies, -1).mean(axis=0)
    return [
        Unfolding(circular_unfolding(numbers, mode, depth), float(weight), copies)
        for mode, weight in enumerate(weights)
    ]
