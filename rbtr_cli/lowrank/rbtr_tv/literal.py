"""Algorithm 2 as printed: the tests' oracle for the tuned solver, and the speed suite's yardstick."""

from operator import itemgetter

import numpy as np
from scipy.fft import dctn, idctn

from rbtr_cli.lowrank.algebra.colour import embed_colour, extract_colour
from rbtr_cli.lowrank.algebra.svd import shrink
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.unfolding import circular_unfolding


def literal_rbtr_tv(
    image: np.ndarray,
    missing: np.ndarray,
    *,
    alpha: tuple[float, ...] | None = None,
    tv_weight: float = 0.3,
    beta: tuple[float, float, float] = (5e-3, 0.1, 5e-3),
    depth: int | None = None,
    max_iterations: int = 300,
    tolerance: float = 1e-5,
) -> tuple[np.ndarray, int]:
    """Complete an array (H, W, C) or (T, H, W, C) that needs no padding. Returns it, and the iterations.

    `missing` has the same shape. Names are the paper's; X, Z, Q, E and F have no real part, so they
    are held as pixels.
    """
    x = np.where(missing, image[~missing].mean(), image).reshape(-1, *image.shape[-3:])
    missing = missing.reshape(x.shape)
    numbers = Ket.fit(*x.shape[:3]).augment(np.arange(x[..., 0].size).reshape(x.shape[:3]))
    n, channels = numbers.ndim, x.shape[3]
    unfoldings = [circular_unfolding(numbers, k, depth or n // 2) for k in range(n)]
    alpha = alpha or (1 / n,) * n
    beta1, beta2, beta3 = beta
    down, across = (2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in x.shape[1:3])
    spectrum = beta2 + beta3 * (down[:, None] + across)[..., None]

    a = [embed_colour(x.reshape(-1, channels))] * n
    b = [a[0] * 0] * n
    z, q, e, f = x, 0 * x, _d(x), 0 * _d(x)
    for p in range(1, max_iterations + 1):
        pull = sum(extract_colour(a[k] * beta1 - b[k], channels).reshape(x.shape) for k in range(n))
        previous, x = x, np.where(missing, (pull + beta2 * z - q) / (n * beta1 + beta2), x)
        x_rb = embed_colour(x.reshape(-1, channels))
        for k, index in enumerate(unfoldings):
            gamma = (x_rb + b[k] * (1 / beta1)).map(itemgetter(index))
            a[k] = shrink(gamma, alpha[k] / beta1).map(np.ravel).map(itemgetter(np.argsort(index.ravel())))
            b[k] = b[k] + (x_rb - a[k]) * beta1
        z = idctn(dctn(beta2 * x + q + _d_transpose(beta3 * e - f), axes=(1, 2)) / spectrum, axes=(1, 2))
        w = _d(z) + f / beta3
        length = np.sqrt((w**2).sum(axis=(0, -1), keepdims=True))
        e = w * np.maximum(length - tv_weight / beta3, 0) / np.maximum(length, 1e-30)
        q = q + beta2 * (x - z)
        f = f + beta3 * (_d(z) - e)
        if p > 1 and np.linalg.norm(x - previous) <= tolerance * np.linalg.norm(previous):
            break
    return x.reshape(image.shape), p


def _d(z: np.ndarray) -> np.ndarray:
    return np.stack([np.diff(z, axis=axis, append=z.take([-1], axis)) for axis in (1, 2)])


def _d_transpose(e: np.ndarray) -> np.ndarray:
    return -np.diff(e[0], axis=1, prepend=0) - np.diff(e[1], axis=2, prepend=0)
