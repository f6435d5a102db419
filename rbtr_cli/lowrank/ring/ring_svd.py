"""Algorithm 1 of the paper, RBTR-SVD, and the real TR-SVD that it extends."""

import math

import numpy as np

from rbtr_cli.lowrank.algebra.array import RBArray
from rbtr_cli.lowrank.algebra.svd import plain_svd
from rbtr_cli.lowrank.ring.cores import Tensor, TensorRing
from rbtr_cli.parallel import parallel_map

# A tensor as its two complex parts, or as one real one: both are then treated alike.
Parts = list[np.ndarray]


def ring_svd(tensor: Tensor, max_error: float) -> TensorRing:
    """A ring within `max_error` of a real or RB tensor in the Frobenius norm, by sequential SVDs."""
    shape = tensor.shape
    parts = list(tensor.parts) if isinstance(tensor, RBArray) else [tensor]
    step_error = max_error / math.sqrt(len(shape))

    bases, rests = _truncate([part.reshape(shape[0], -1) for part in parts], math.sqrt(2) * step_error)
    closing, rank = _closest_factors(len(rests[0]))
    # Later ranks depend on how the singular vectors are dealt to these two. This way gives the paper's.
    cores = [[basis.reshape(shape[0], closing, rank).transpose(1, 0, 2) for basis in bases]]
    rests = [rest.reshape(closing, rank, -1).transpose(1, 2, 0) for rest in rests]
    for size in shape[1:-1]:
        bases, rests = _truncate([rest.reshape(rank * size, -1) for rest in rests], step_error)
        cores.append([basis.reshape(rank, size, -1) for basis in bases])
        rank = len(rests[0])
    cores.append([rest.reshape(rank, shape[-1], closing) for rest in rests])
    return TensorRing(tuple(_join(core) for core in cores))


def _truncate(matrices: Parts, max_error: float) -> tuple[Parts, Parts]:
    """U and ΣVᴴ without the longest tail of singular values whose joint norm is at most `max_error`."""
    factors = parallel_map(plain_svd, matrices)
    energies = np.mean([values**2 for _, values, _ in factors], axis=0)
    tails = np.cumsum(energies[::-1])
    rank = max(1, int(np.count_nonzero(tails > max_error**2)))
    return (
        [left[:, :rank] for left, _, _ in factors],
        [values[:rank, None] * right[:rank] for _, values, right in factors],
    )


def _closest_factors(product: int) -> tuple[int, int]:
    smaller = max(factor for factor in range(1, math.isqrt(product) + 1) if product % factor == 0)
    return smaller, product // smaller


def _join(parts: Parts) -> Tensor:
    owned = [np.ascontiguousarray(part) for part in parts]
    return RBArray(*owned) if len(owned) == 2 else owned[0]
