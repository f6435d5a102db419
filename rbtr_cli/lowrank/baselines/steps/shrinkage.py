"""The proximal maps of the L1 norm and of the nuclear norm."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

# Takes singular values, and returns them shrunk.
Shrink = Callable[[np.ndarray], np.ndarray]
_TINY = 1e-20


def kept_share(lengths: np.ndarray, threshold: float) -> np.ndarray:
    """The factor that shortens vectors of these lengths by `threshold`, to zero at the least."""
    return np.maximum(lengths - threshold, 0) / np.maximum(lengths, _TINY)


def svt(matrix: np.ndarray, threshold: float) -> np.ndarray:
    """Lower the singular values of a matrix, or of each of a stack, by `threshold`."""
    tall = matrix.shape[-2] > matrix.shape[-1]
    gram = hermitian(matrix) @ matrix if tall else matrix @ hermitian(matrix)
    half = spectral_root(gram, lambda values: values - threshold)
    if 2 * half.shape[-1] < half.shape[-2]:  # Few are left, so two thin products beat a square one.
        return matrix @ half @ hermitian(half) if tall else half @ (hermitian(half) @ matrix)
    return matrix @ (half @ hermitian(half)) if tall else half @ hermitian(half) @ matrix


def spectral_root(gram: np.ndarray, shrink: Shrink) -> np.ndarray:
    """Given M·Mᴴ, the H for which H·Hᴴ·M is M with its singular values shrunk, to zero at the least."""
    values, vectors = singular_pairs(gram)
    gains = np.maximum(shrink(values), 0) / np.maximum(values, _TINY)
    rank = np.count_nonzero(gains, axis=-1).max()
    return vectors[..., :rank] * np.sqrt(gains[..., None, :rank])


def singular_pairs(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Given M·Mᴴ, the singular values of M, largest first, and its left vectors.

    Several times quicker than an SVD. In single precision, values below 0.0003·σ₁ are inexact.
    """
    if gram.ndim == 2:  # NumPy's takes stacks, but always works in double precision.
        squares, vectors = scipy.linalg.eigh(gram, driver="evd", check_finite=False)
    else:
        squares, vectors = np.linalg.eigh(gram)
    return np.sqrt(np.maximum(squares[..., ::-1], 0)), vectors[..., ::-1]


def nuclear_norm(matrix: np.ndarray) -> float:
    return float(np.linalg.svd(matrix, compute_uv=False).sum(dtype=np.float64))


def hermitian(matrix: np.ndarray) -> np.ndarray:
    return matrix.conj().swapaxes(-1, -2)
