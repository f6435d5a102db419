"""Stretch a membrane over a hole: minimise Σ link·|x − neighbour|² + Σ (stiffness·x² − 2·load·x).

Fields are float32 planes (channels, height, width). Links are (4, height, width), from each pixel to its
neighbour in each of `multigrid.DIRECTIONS`. It is solved by conjugate gradients, after multigrid.
"""

import numpy as np

from rbtr_cli.imaging import multigrid
from rbtr_cli.imaging.multigrid import DIAGONAL, Grids, residual
from rbtr_cli.jit import summing_kernel


def even_links(shape: tuple[int, ...]) -> np.ndarray:
    links = np.zeros((4, *shape), np.float32)
    links[:2] = 1
    return links


def pull(field: np.ndarray, links: np.ndarray) -> np.ndarray:
    """The load under which the links alone would keep `field` as it is."""
    force = np.zeros((len(field), field.shape[1] + 2, field.shape[2] + 2), np.float32)
    residual(_bordered(field), np.zeros_like(force), _matrix(links), force)
    return -force[:, 1:-1, 1:-1]


def stretch(
    start: np.ndarray,
    free: np.ndarray,
    links: np.ndarray,
    stiffness: np.ndarray,
    load: np.ndarray,
    iterations: int,
) -> np.ndarray:
    """Move the free pixels (height, width) of `start` towards the minimum."""
    matrix, free, field = _matrix(links), _bordered(free), _bordered(start)
    left, direction, image, zero = np.zeros((4, *field.shape), np.float32)
    matrix[DIAGONAL, 1:-1, 1:-1] += stiffness
    residual(field, _bordered(load), matrix, left)
    left *= free
    grids = Grids(matrix, free, len(field))
    energies = np.zeros(len(field))
    for _ in range(iterations):
        _turn(direction, grids.guess(left), left, energies)
        residual(direction, zero, grids.matrix, image)
        _go(field, left, direction, image, energies)
    return field[:, 1:-1, 1:-1]


def spread(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Smooth planes that keep near the values, as firmly as their positive weights (height, width) say."""
    load, weights = values * weights, weights.astype(np.float32, copy=False)
    mean = load.sum(axis=(1, 2), keepdims=True) / weights.sum()
    start = (load + mean) / (weights + 1)
    return stretch(start, weights > 0, even_links(weights.shape), weights, load, 3)


def _bordered(planes: np.ndarray) -> np.ndarray:
    result = np.zeros((*planes.shape[:-2], planes.shape[-2] + 2, planes.shape[-1] + 2), np.float32)
    result[..., 1:-1, 1:-1] = planes
    return result


def _matrix(links: np.ndarray) -> np.ndarray:
    matrix = np.zeros((multigrid.ENTRIES, links.shape[1] + 2, links.shape[2] + 2), np.float32)
    matrix[:4, 1:-1, 1:-1] = links
    matrix[1:4, -2] = matrix[0, :, -2] = matrix[2, :, -2] = matrix[3, :, 1] = 0
    multigrid.sum_links(matrix)
    return matrix


@summing_kernel
def _turn(direction: np.ndarray, guess: np.ndarray, residual: np.ndarray, energies: np.ndarray) -> None:
    """The next direction of conjugate gradients, for each channel by itself."""
    for channel in range(len(direction)):
        energy = np.float32(0)
        for y in range(direction.shape[1]):
            for x in range(direction.shape[2]):
                energy += guess[channel, y, x] * residual[channel, y, x]
        kept = np.float32(energy / energies[channel] if energies[channel] > 1e-9 else 0)
        energies[channel] = energy
        for y in range(direction.shape[1]):
            for x in range(direction.shape[2]):
                direction[channel, y, x] = guess[channel, y, x] + kept * direction[channel, y, x]


@summing_kernel
def _go(
    field: np.ndarray, residual: np.ndarray, direction: np.ndarray, image: np.ndarray, energies: np.ndarray
) -> None:
    """Go along the direction as far as helps. `image` is what a unit of it adds to the residual."""
    for channel in range(len(direction)):
        curvature = np.float32(0)
        for y in range(direction.shape[1]):
            for x in range(direction.shape[2]):
                curvature -= direction[channel, y, x] * image[channel, y, x]
        length = np.float32(energies[channel] / curvature if curvature > 1e-9 else 0)
        for y in range(direction.shape[1]):
            for x in range(direction.shape[2]):
                field[channel, y, x] += length * direction[channel, y, x]
                residual[channel, y, x] += length * image[channel, y, x]
