"""From the regions' Gram matrices to their weights."""

import numpy as np

from rbtr_cli.jit import inner_kernel, kernel
from rbtr_cli.parallel import parallel_map


def blended(values: np.ndarray, share: float) -> np.ndarray:
    """Each of (down, across, ...) swaps this share with its neighbours along both axes.

    That is symmetric and keeps the sum, so weights that are blended as their Gram matrices were stay exact.
    """
    if not share:
        return values
    values = np.ascontiguousarray(values)
    result = np.empty_like(values)
    source, target = (array.reshape(*array.shape[:2], -1).view(np.float32) for array in (values, result))
    parallel_map(lambda row: _blend_row(source, row, np.float32(share), target), range(len(values)))
    return result


def invert(grams: np.ndarray) -> None:
    """Replace positive definite matrices (down, ..., n, n) by their inverses."""
    parallel_map(_sweep, grams.reshape(len(grams), -1, *grams.shape[-2:]))


@inner_kernel
def _blend_row(source: np.ndarray, row: int, share: float, target: np.ndarray) -> None:
    down, across, length = source.shape
    own = np.float32(1 - 2 * share)
    for column in range(across):
        result = target[row, column]
        for entry in range(length):
            result[entry] = 0
        for step in range(-1, 2):
            line, weight = source[min(max(row + step, 0), down - 1)], share if step else own
            left, middle, right = line[max(column - 1, 0)], line[column], line[min(column + 1, across - 1)]
            for entry in range(length):
                result[entry] += weight * (own * middle[entry] + share * (left[entry] + right[entry]))


@kernel
def _sweep(matrices: np.ndarray) -> None:
    """Gauss and Jordan's elimination, in doubles. On matrices so small, LAPACK's calls cost more."""
    size = matrices.shape[1]
    real, imaginary = np.empty((size, size)), np.empty((size, size))
    pivot_real, pivot_imaginary = np.empty(size), np.empty(size)
    for matrix in matrices:
        for row in range(size):
            for column in range(size):
                real[row, column], imaginary[row, column] = matrix[row, column].real, matrix[row, column].imag
        for pivot in range(size):
            scale = 1 / real[pivot, pivot]
            real[pivot, pivot], imaginary[pivot, pivot] = 1, 0
            for column in range(size):
                pivot_real[column] = real[pivot, column] * scale
                pivot_imaginary[column] = imaginary[pivot, column] * scale
                real[pivot, column] = imaginary[pivot, column] = 0
            for row in range(size):
                a, b = (-1.0, 0.0) if row == pivot else (real[row, pivot], imaginary[row, pivot])
                real[row, pivot] = imaginary[row, pivot] = 0
                for column in range(size):
                    real[row, column] -= a * pivot_real[column] - b * pivot_imaginary[column]
                    imaginary[row, column] -= a * pivot_imaginary[column] + b * pivot_real[column]
        for row in range(size):
            for column in range(size):
                matrix[row, column] = complex(real[row, column], imaginary[row, column])
