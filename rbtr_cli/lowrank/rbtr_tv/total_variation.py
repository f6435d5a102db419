"""The total-variation half of RBTR-TV, on an array (channels, ...) whose last axes are space."""

from collections.abc import Callable

import numpy as np

from rbtr_cli.clock import loading
from rbtr_cli.imaging.differences import gradient, gradient_transpose

# Up to this side a cosine transform by matrix products is quicker than importing SciPy's.
_LONGEST_DENSE_SIDE = 1024


class TotalVariation:
    """The paper's Z, E, Q and F, for λ·TV with reflecting borders.

    `pull` is Z − Q/β2, which the update of X is drawn to.
    """

    def __init__(self, start: np.ndarray, weight: float, beta2: float, beta3: float, axes: int) -> None:
        self._threshold, self.axes = weight / beta3, axes
        self._coupling = beta3 / beta2
        self._solve = screened_poisson_solver(start.shape[-axes:], self._coupling)
        self._z = start.copy()
        self._z_target = start.copy()  # Z + Q/β2
        self._slopes = gradient(start, axes)  # D·Z
        self._slope_target = self._slopes.copy()  # D·Z − F/β3
        self.pull = start

    def step(self, x: np.ndarray, relaxation: float) -> None:
        shifted = 2 * self._slopes - self._slope_target
        length = np.sqrt(np.einsum("dc...,dc...->...", shifted, shifted))
        shifted *= np.maximum(length - self._threshold, 0) / np.maximum(length, 1e-20)  # This is E.
        shifted -= self._slopes
        shifted *= relaxation
        self._slope_target += shifted
        self._z_target += relaxation * (x - self._z)
        self._z = self._solve(self._z_target + self._coupling * gradient_transpose(self._slope_target))
        self._slopes = gradient(self._z, self.axes)
        self.pull = 2 * self._z - self._z_target


def screened_poisson_solver(sides: tuple[int, ...], coupling: float) -> Callable[[np.ndarray], np.ndarray]:
    """A function that solves (I + coupling·DᵀD) z = b, which the cosine transform makes diagonal."""
    waves = np.ix_(*(2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in sides))
    gain = (1 / (1 + coupling * np.asarray(sum(waves)))).astype(np.float32)
    if len(sides) != 2 or max(sides) > _LONGEST_DENSE_SIDE:
        with loading():
            from scipy.fft import dctn, idctn

        axes = range(-len(sides), 0)
        return lambda planes: idctn(gain * dctn(planes, axes=axes), axes=axes)
    rows, columns = map(_cosine_matrix, sides)
    return lambda planes: rows.T @ (gain * (rows @ planes @ columns.T)) @ columns


def _cosine_matrix(side: int) -> np.ndarray:
    waves = np.cos(np.pi / side * np.outer(np.arange(side), np.arange(side) + 0.5))
    return (waves / np.linalg.norm(waves, axis=1, keepdims=True)).astype(np.float32)
