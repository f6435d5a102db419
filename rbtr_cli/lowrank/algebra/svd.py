"""The singular value decomposition of RB matrices, and singular-value shrinkage."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray, Tensor, as_tensor, parts_of
from rbtr_cli.parallel import parallel_map


def svd(matrix: Tensor) -> tuple[Any, Any, Any]:
    """The thin SVD (U, σ, Vᴴ) of a real, complex or RB matrix, which equals `(U * σ) @ Vᴴ`.

    More axes are a stack of matrices in the last two, as in NumPy.
    """
    matrix = as_tensor(matrix, 2)
    if not all(np.isfinite(part).all() for part in parts_of(matrix)):
        raise RbtrError("some values are NaN or infinite; fill them in with `complete` first")
    if not isinstance(matrix, RBArray):
        return plain_svd(matrix)
    first, second = parallel_map(plain_svd, matrix.parts)
    left, values, right = map(RBArray, first, second)
    return left, values, right


def shrink(matrix: RBArray, threshold: float) -> RBArray:
    """Lower the singular values of both parts by `threshold`, to zero at the least.

    This is the proximal map of threshold · (‖c1‖* + ‖c2‖*) / 2.
    """
    left, values, right = svd(matrix)
    return (left * values.map(lambda part: np.maximum(part - threshold, 0))) @ right


def plain_svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The thin SVD of a real or complex matrix."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)  # Unlike SciPy's, it releases the GIL.
    except np.linalg.LinAlgError:  # Divide and conquer fails on rare matrices; QR iteration does not.
        import scipy.linalg

        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def exact_shrinkage(matrix: np.ndarray, threshold: float) -> np.ndarray:
    """The square matrix S for which `S @ matrix` is `shrink` of one real or complex part."""
    return _spectral_filter(matrix, lambda values: 1 - threshold / np.maximum(values, threshold))


def reweighted_shrinkage(matrix: np.ndarray, threshold: float, smoothing: float) -> np.ndarray:
    """The square matrix S that shrinks any part whose result is near `matrix`.

    `S @ target` is the proximal map of the quadratic that touches threshold·Σ √(σ² + smoothing²)
    from above at `matrix`. Unlike `exact_shrinkage`, it stays stable when it is used many times.
    """
    return _spectral_filter(matrix, lambda values: 1 - threshold / (np.hypot(values, smoothing) + threshold))


def _spectral_filter(matrix: np.ndarray, gain: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """U·gain(σ)·Uᴴ, from the Gram matrix. That is quicker than an SVD if the matrix is wide or square."""
    # Double precision: a picture's mean makes one singular value so large that its square would
    # drown the small ones.
    precise = matrix.astype(np.promote_types(matrix.dtype, np.float64))
    squares, vectors = np.linalg.eigh(precise @ precise.conj().T)
    scaled = (vectors * np.sqrt(gain(np.sqrt(np.maximum(squares, 0))))).astype(matrix.dtype)
    return scaled @ scaled.conj().T
