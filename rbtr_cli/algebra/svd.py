"""The singular value decomposition of RB matrices, and singular-value shrinkage."""

import numpy as np

from rbtr_cli.algebra.array import RBArray
from rbtr_cli.parallel import parallel_map


def svd(matrix: RBArray) -> tuple[RBArray, RBArray, RBArray]:
    """The thin SVD (U, σ, Vᴴ), with `(U * σ) @ Vᴴ` equal to the matrix."""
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


def reweighted_shrinkage(matrix: np.ndarray, threshold: float, smoothing: float) -> np.ndarray:
    """The square matrix S that shrinks one real or complex part whose result is near `matrix`.

    `S @ target` is the proximal map of the quadratic that touches threshold·Σ √(σ² + smoothing²)
    from above at `matrix`. Where `S @ target` equals `matrix`, and without smoothing, that is `shrink`.
    S needs only the Gram matrix, and one S serves for many targets.
    """
    # Double precision: a picture's mean makes one singular value so large that its square would
    # drown the small ones.
    precise = matrix.astype(np.promote_types(matrix.dtype, np.float64))
    squares, vectors = np.linalg.eigh(precise @ precise.conj().T)
    values = np.sqrt(np.maximum(squares, 0) + smoothing**2)
    scaled = (vectors * np.sqrt(values / (values + threshold))).astype(matrix.dtype)
    return scaled @ scaled.conj().T
