"""Matrices of Hamilton's quaternions, as singles (rows, columns, 4) with the real part first."""

import numpy as np

from rbtr_cli.lowrank.baselines.steps.shrinkage import Shrink, hermitian, kept_share, spectral_root


def embed(planes: np.ndarray) -> np.ndarray:
    """The channels as the last parts of four planes, so that a colour is R·i + G·j + B·k."""
    return np.concatenate([np.zeros((4 - len(planes), *planes.shape[1:]), planes.dtype), planes])


def adjoint(matrix: np.ndarray) -> np.ndarray:
    """The complex matrix of twice the size, with a block [[a, b], [−b̄, ā]] for each entry a + b·j.

    It has the same products and, twice each, the same singular values.
    """
    pairs = np.ascontiguousarray(matrix).view(np.complex64)
    blocks = np.empty((len(pairs), 2, *pairs.shape[1:]), np.complex64)
    blocks[:, 0] = pairs
    np.negative(pairs[..., 1].conj(), out=blocks[:, 1, :, 0])
    np.conjugate(pairs[..., 0], out=blocks[:, 1, :, 1])
    return blocks.reshape(2 * len(pairs), -1)


def even_rows(matrix: np.ndarray) -> np.ndarray:
    """Those of the adjoint, which say all of it. They are the matrix's own numbers."""
    return np.ascontiguousarray(matrix).view(np.complex64).reshape(len(matrix), -1)


def from_even_rows(rows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(rows).view(np.float32).reshape(len(rows), -1, 4)


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return from_even_rows(even_rows(left) @ adjoint(right))


def conjugate_transpose(matrix: np.ndarray) -> np.ndarray:
    entries = np.ascontiguousarray(matrix).view("V16")  # Whole entries move quicker than their parts.
    flipped = -np.ascontiguousarray(entries.swapaxes(0, 1)).view(np.float32)
    flipped[..., 0] *= -1
    return flipped


def moduli(entries: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(entries) @ np.ones(4, entries.dtype))


def shrink_entries(entries: np.ndarray, threshold: float) -> np.ndarray:
    return entries * kept_share(moduli(entries), threshold)[..., None]


def shrink_singular_values(matrix: np.ndarray, shrink: Shrink) -> np.ndarray:
    if len(matrix) > matrix.shape[1]:
        return conjugate_transpose(shrink_singular_values(conjugate_transpose(matrix), shrink))
    whole = adjoint(matrix)
    gram = adjoint(from_even_rows((even_rows(matrix).conj() @ whole.T).conj()))
    half = spectral_root(gram, shrink)
    return from_even_rows(np.linalg.multi_dot([half[::2], hermitian(half), whole]))
