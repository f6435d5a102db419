"""Algorithm 1 of the paper, RBTR-SVD, and the real TR-SVD that it extends."""

import math
import warnings
from collections.abc import Callable
from numbers import Integral

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray, Tensor, as_tensor, parts_of
from rbtr_cli.lowrank.algebra.svd import plain_svd
from rbtr_cli.lowrank.ring.cores import TensorRing
from rbtr_cli.options import DEFAULT_TOLERANCE
from rbtr_cli.parallel import parallel_map, single_threaded_blas

# A tensor as its two complex parts, or as its only one: both are then treated alike.
Parts = list[np.ndarray]
Warn = Callable[[str], None]


def decompose(
    tensor: Tensor, *, tolerance: float | None = None, rank: int | None = None, warn: Warn = warnings.warn
) -> TensorRing:
    """A real, complex or RB tensor of two or more axes as a ring of the same kind, in double precision.

    tolerance: the greatest relative error; 0.05 if there is no rank either.
    rank: a cap on all ranks. If it breaks a given tolerance, `warn` is told.

    >>> decompose(np.ones((3, 4, 5))).ranks
    (1, 1, 1)
    """
    parts = [
        part.astype(complex if part.dtype.kind == "c" else float) for part in parts_of(as_tensor(tensor, 2))
    ]
    max_error = allowed_error(parts, tolerance, rank)
    with single_threaded_blas():
        ring = ring_svd(_join(parts), max_error, rank)
        if rank and tolerance is not None:
            check_cap(np.stack(parts_of(ring.contract())), np.stack(parts), tolerance, rank, warn)
    return ring


def allowed_error(parts: Parts, tolerance: float | None, rank: int | None) -> float:
    """Check the values and the limits, and give the tolerance as a Frobenius norm."""
    if tolerance is None:
        tolerance = DEFAULT_TOLERANCE if rank is None else 0
    if not 0 <= tolerance < 1:
        raise RbtrError(f"the tolerance is {tolerance}; give a relative error of at least 0 and below 1")
    if rank is not None and not (isinstance(rank, Integral) and rank >= 1):
        raise RbtrError(f"the rank is {rank}; give one whole number, 1 or more")
    if not all(np.isfinite(part).all() for part in parts):
        raise RbtrError("some values are NaN or infinite; fill them in with `complete` first")
    largest = max(np.abs(part).max() for part in parts)
    if largest and not 1e-140 < largest < 1e140:  # Their squares are summed.
        raise RbtrError(
            f"its largest value is of size {largest:.3g}, and a ring holds 1e-140 to 1e140; "
            "scale it, or if that is nodata, fill it in with `complete` first"
        )
    with single_threaded_blas():
        return tolerance * math.hypot(*map(np.linalg.norm, parts)) / math.sqrt(len(parts))


def check_cap(result: np.ndarray, original: np.ndarray, tolerance: float, rank: int, warn: Warn) -> None:
    error = np.linalg.norm(result - original) / (np.linalg.norm(original) or 1)
    if error > tolerance + 1e-12:
        warn(
            f"a rank of {rank} leaves an error of {error:.3g}, over the tolerance of {tolerance:g}; raise one"
        )


def ring_svd(tensor: Tensor, max_error: float, cap: int | None = None) -> TensorRing:
    """A ring by sequential SVDs, within `max_error` in the Frobenius norm unless the cap forbids it."""
    shape, cap = tensor.shape, cap or tensor.size
    step_error = max_error / math.sqrt(len(shape))
    first = _Spectrum([part.reshape(shape[0], -1) for part in parts_of(tensor)])
    needed = first.rank(math.sqrt(2) * step_error)

    def sweep(closing: int, rank: int) -> tuple[float, TensorRing]:
        bases, rests, lost = first.cut(closing * rank)
        # Later ranks depend on how the singular vectors are dealt to these two. This way gives the paper's.
        cores = [[basis.reshape(shape[0], closing, rank).transpose(1, 0, 2) for basis in bases]]
        rests = [rest.reshape(closing, rank, -1).transpose(1, 2, 0) for rest in rests]
        for size in shape[1:-1]:
            spectrum = _Spectrum([rest.reshape(rank * size, -1) for rest in rests])
            bases, rests, tail = spectrum.cut(min(spectrum.rank(step_error), cap))
            del spectrum  # Before the next one takes its memory.
            cores.append([basis.reshape(rank, size, -1) for basis in bases])
            rank, lost = len(rests[0]), lost + tail
        cores.append([rest.reshape(rank, shape[-1], closing) for rest in rests])
        return lost, TensorRing(tuple(_join(core) for core in cores))

    closing, rank = _first_ranks(needed, len(first.tails) - 1, cap)
    lost, ring = sweep(closing, rank)
    if closing > 1 and cap in ring.ranks and lost > max_error**2:
        # The closing rank multiplies what later ranks must carry, so under a cap an open chain may lose less.
        return min((lost, ring), sweep(1, min(needed, cap)), key=lambda pair: pair[0])[1]
    return ring


class _Spectrum:
    """The SVDs of the parts of a matrix. `tails[k]` is the squared error of keeping k singular values."""

    def __init__(self, matrices: Parts) -> None:
        self._factors = parallel_map(plain_svd, matrices)
        energies = np.mean([values**2 for _, values, _ in self._factors], axis=0)
        self.tails = np.append(np.cumsum(energies[::-1])[::-1], 0)

    def rank(self, max_error: float) -> int:
        return max(1, int(np.count_nonzero(self.tails > max_error**2)))

    def cut(self, rank: int) -> tuple[Parts, Parts, float]:
        """U, ΣVᴴ and the squared error."""
        rests = [values[:rank, None] * right[:rank] for _, values, right in self._factors]
        return [left[:, :rank] for left, _, _ in self._factors], rests, self.tails[rank]


def _first_ranks(needed: int, most: int, cap: int) -> tuple[int, int]:
    """The closest two factors of `needed`; under a cap, of the next product above, or else below."""
    pairs = [(a, b) for a in range(1, math.isqrt(most) + 1) for b in range(a, min(cap, most // a) + 1)]
    return min(pairs, key=lambda pair: (math.prod(pair) < needed, abs(math.prod(pair) - needed), pair[1]))


def _join(parts: Parts) -> Tensor:
    owned = [np.ascontiguousarray(part) for part in parts]
    return RBArray(*owned) if len(owned) == 2 else owned[0]
