"""Stretch a membrane over a hole: minimise Σ link·|x − neighbour|² + Σ (stiffness·x² − 2·load·x).

Fields are float32 planes (channels, height, width). Links are (4, height, width), from each pixel to its
neighbour in each of `DIRECTIONS`. The solver is conjugate gradients, with multigrid as preconditioner.
"""

from typing import NamedTuple

import numpy as np

from rbtr_cli.jit import summing_kernel

DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))  # Down and across.
_DAMPING = 0.8
_COARSE_STIFFNESS = 0.7  # With all of it, the coarse corrections fall short near the rim.


class _Level(NamedTuple):
    """One size of the problem, with a border of one pixel. Links join free pixels only."""

    links: np.ndarray
    diagonal: np.ndarray
    step: np.ndarray  # What a sweep multiplies the residual by; zero where the pixel is not free.
    stiffness: np.ndarray
    fields: np.ndarray  # Room for three.


def even_links(shape: tuple[int, ...]) -> np.ndarray:
    links = np.zeros((4, *shape), np.float32)
    links[:2] = 1
    return links


def pull(field: np.ndarray, links: np.ndarray) -> np.ndarray:
    """The load under which the links alone would keep `field` as it is."""
    links, force = _bordered(_within(links)), _bordered(field)
    _residual(_bordered(field), np.zeros_like(force), links, _tension(links), force)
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
    links, free, field = _bordered(_within(links)), _bordered(free), _bordered(start)
    diagonal = _tension(links) + _bordered(stiffness)
    residual = np.zeros_like(field)
    _residual(field, _bordered(load), links, diagonal, residual)
    residual *= free
    levels = _levels(links, diagonal, free, len(field))
    direction, image, zero = np.zeros((3, *field.shape), np.float32)
    energies = np.zeros(len(field))
    for _ in range(iterations):
        _turn(direction, _cycle(residual, levels), residual, energies)
        _residual(direction, zero, levels[0].links, levels[0].diagonal, image)
        _go(field, residual, direction, image, energies)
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


def _within(links: np.ndarray) -> np.ndarray:
    links = links.copy()
    links[1:, -1] = links[0, :, -1] = links[2, :, -1] = links[3, :, 0] = 0
    return links


def _tension(links: np.ndarray) -> np.ndarray:
    """The sum of each pixel's eight links."""
    total = links.sum(axis=0)
    total[1:-1, 1:-1] += links[0, 1:-1, :-2] + links[1, :-2, 1:-1] + links[2, :-2, :-2] + links[3, :-2, 2:]
    return total


def _levels(links: np.ndarray, diagonal: np.ndarray, free: np.ndarray, channels: int) -> list[_Level]:
    links = links * free
    for link, (down, across) in zip(links, DIRECTIONS, strict=True):
        link[1:-1, 1:-1] *= free[1 + down : len(free) - 1 + down, 1 + across : free.shape[1] - 1 + across]
    # A link to a pinned pixel acts as stiffness.
    stiffness, levels = np.maximum(diagonal * free - _tension(links), 0), []
    while True:
        diagonal = stiffness + _tension(links)
        step = _DAMPING * (diagonal > 0) / (diagonal + 1e-12)
        fields = np.zeros((3, channels, *step.shape), np.float32)
        levels.append(_Level(links, diagonal, step.astype(np.float32), stiffness, fields))
        if max(step.shape) <= 4:
            return levels
        fine = links, stiffness
        shape = [(side + 3) // 2 for side in step.shape]
        links, stiffness = np.zeros((4, *shape), np.float32), np.zeros(shape, np.float32)
        _coarsen(*fine, links, stiffness)


def _cycle(load: np.ndarray, levels: list[_Level]) -> np.ndarray:
    links, diagonal, step, _, (field, spare, _) = levels[0]
    np.multiply(load, step, out=spare)
    _sweep(spare, load, links, diagonal, step, field)
    if len(levels) > 1:
        _residual(field, load, links, diagonal, spare)
        _restrict(spare, levels[1].fields[2])
        _prolong(_cycle(levels[1].fields[2], levels[1:]), step, field)
    _sweep(field, load, links, diagonal, step, spare)
    _sweep(spare, load, links, diagonal, step, field)
    return field


@summing_kernel
def _coarsen(
    links: np.ndarray, stiffness: np.ndarray, coarse_links: np.ndarray, coarse_stiffness: np.ndarray
) -> None:
    for y in range(1, stiffness.shape[0] - 1):
        for x in range(1, stiffness.shape[1] - 1):
            row, column = (y + 1) >> 1, (x + 1) >> 1
            coarse_stiffness[row, column] += np.float32(_COARSE_STIFFNESS) * stiffness[y, x]
            for way, (down, across) in enumerate(DIRECTIONS):
                rows, columns = ((y + down + 1) >> 1) - row, ((x + across + 1) >> 1) - column
                link = np.float32(0.6) * links[way, y, x]
                if rows:
                    coarse_links[3 if columns < 0 else 1 + columns, row, column] += link
                elif columns:
                    coarse_links[0, row, column + min(columns, 0)] += link


@summing_kernel
def _residual(
    field: np.ndarray, load: np.ndarray, links: np.ndarray, diagonal: np.ndarray, out: np.ndarray
) -> None:
    for y in range(1, field.shape[1] - 1):
        right, down, falling, rising = links[0, y], links[1, y], links[2, y], links[3, y]
        up, up_left, up_right, own = links[1, y - 1], links[2, y - 1], links[3, y - 1], diagonal[y]
        for channel in range(len(field)):
            above, here, below = field[channel, y - 1], field[channel, y], field[channel, y + 1]
            given, result = load[channel, y], out[channel, y]
            for x in range(field.shape[2] - 2):
                result[x + 1] = (
                    given[x + 1] - own[x + 1] * here[x + 1]
                    + right[x] * here[x] + right[x + 1] * here[x + 2]
                    + up_left[x] * above[x] + up[x + 1] * above[x + 1] + up_right[x + 2] * above[x + 2]
                    + rising[x + 1] * below[x] + down[x + 1] * below[x + 1] + falling[x + 1] * below[x + 2]
                )  # fmt: skip


def _sweep(
    field: np.ndarray,
    load: np.ndarray,
    links: np.ndarray,
    diagonal: np.ndarray,
    step: np.ndarray,
    out: np.ndarray,
) -> None:
    _residual(field, load, links, diagonal, out)
    out *= step
    out += field


@summing_kernel
def _restrict(fine: np.ndarray, coarse: np.ndarray) -> None:
    for channel in range(len(fine)):
        for row in range(1, coarse.shape[1] - 1):
            upper, lower, sums = (
                fine[channel, 2 * row - 1, 1:],
                fine[channel, 2 * row, 1:],
                coarse[channel, row, 1:],
            )
            for x in range(coarse.shape[2] - 2):
                sums[x] = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]


@summing_kernel
def _prolong(coarse: np.ndarray, step: np.ndarray, fine: np.ndarray) -> None:
    for channel in range(len(fine)):
        for y in range(1, fine.shape[1] - 1):
            line, correction, free = fine[channel, y, 1:], coarse[channel, (y + 1) >> 1, 1:], step[y, 1:]
            for x in range(coarse.shape[2] - 2):
                line[2 * x] += correction[x] * (free[2 * x] > 0)
                line[2 * x + 1] += correction[x] * (free[2 * x + 1] > 0)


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
