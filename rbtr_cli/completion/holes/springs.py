"""Vectors on springs, by multigrid: minimise Σ (vᵀ·stiffness·v − 2·loadᵀv) + Σ link·|v − neighbour|².

All arrays are float32 (height, width, entries). Vectors have two entries, and `stiffness` three: xx, xy and
yy of a matrix. `links` has two, to the right and down; the last ones are zero.
"""

import numpy as np

from rbtr_cli.jit import inner_kernel


def settle(
    field: np.ndarray, stiffness: np.ndarray, load: np.ndarray, links: np.ndarray, cycles: int
) -> None:
    """Move `field` towards the minimum, in place. Each cycle leaves about a third of the error."""
    levels = [(stiffness, links)]
    while max(levels[-1][0].shape[:2]) > 2:
        coarse = _halved(levels[-1][0]), _halved(levels[-1][1])
        _coarsen(*levels[-1], *coarse)
        levels.append(coarse)
    for _ in range(cycles):
        _cycle(field, load, levels)


def _cycle(field: np.ndarray, load: np.ndarray, levels: list[tuple[np.ndarray, np.ndarray]]) -> None:
    stiffness, links = levels[0]
    _relax(field, stiffness, load, links)
    if len(levels) > 1:
        correction, residual = _halved(field), _halved(field)
        _restrict(field, stiffness, load, links, residual)
        _cycle(correction, residual, levels[1:])
        _correct(field, correction)
    _relax(field, stiffness, load, links)


def _halved(field: np.ndarray) -> np.ndarray:
    return np.zeros(((field.shape[0] + 1) // 2, (field.shape[1] + 1) // 2, field.shape[2]), np.float32)


@inner_kernel
def _coarsen(
    stiffness: np.ndarray, links: np.ndarray, coarse_stiffness: np.ndarray, coarse_links: np.ndarray
) -> None:
    for y in range(links.shape[0]):
        for x in range(links.shape[1]):
            for entry in range(3):
                coarse_stiffness[y >> 1, x >> 1, entry] += stiffness[y, x, entry]
            coarse_links[y >> 1, x >> 1, 0] += np.float32(0.5) * (x & 1) * links[y, x, 0]
            coarse_links[y >> 1, x >> 1, 1] += np.float32(0.5) * (y & 1) * links[y, x, 1]


@inner_kernel
def _pulls(field: np.ndarray, load: np.ndarray, links: np.ndarray, y: int, x: int) -> tuple[np.float32, ...]:
    """The load plus the neighbours' pull, across and down, and the sum of the links."""
    above, below = max(y - 1, 0), min(y + 1, field.shape[0] - 1)
    before, after = max(x - 1, 0), min(x + 1, field.shape[1] - 1)
    # At the first row and column the index wraps round to a link of zero.
    left, right, up, down = links[y, x - 1, 0], links[y, x, 0], links[y - 1, x, 1], links[y, x, 1]
    across = (
        left * field[y, before, 0]
        + right * field[y, after, 0]
        + up * field[above, x, 0]
        + down * field[below, x, 0]
    )
    along = (
        left * field[y, before, 1]
        + right * field[y, after, 1]
        + up * field[above, x, 1]
        + down * field[below, x, 1]
    )
    return across + load[y, x, 0], along + load[y, x, 1], left + right + up + down + np.float32(1e-9)


@inner_kernel
def _relax(field: np.ndarray, stiffness: np.ndarray, load: np.ndarray, links: np.ndarray) -> None:
    """Two red-black Gauss–Seidel sweeps."""
    for sweep in range(4):
        for y in range(field.shape[0]):
            for x in range((y + sweep) & 1, field.shape[1], 2):
                across, along, tension = _pulls(field, load, links, y, x)
                xx, xy, yy = tension + stiffness[y, x, 0], stiffness[y, x, 1], tension + stiffness[y, x, 2]
                scale = np.float32(1) / max(xx * yy - xy * xy, tension * tension + np.float32(1e-6) * xx * yy)
                field[y, x, 0] = scale * (yy * across - xy * along)
                field[y, x, 1] = scale * (xx * along - xy * across)


@inner_kernel
def _restrict(
    field: np.ndarray, stiffness: np.ndarray, load: np.ndarray, links: np.ndarray, residual: np.ndarray
) -> None:
    for y in range(field.shape[0]):
        for x in range(field.shape[1]):
            across, along, tension = _pulls(field, load, links, y, x)
            xx, xy, yy = tension + stiffness[y, x, 0], stiffness[y, x, 1], tension + stiffness[y, x, 2]
            residual[y >> 1, x >> 1, 0] += across - xx * field[y, x, 0] - xy * field[y, x, 1]
            residual[y >> 1, x >> 1, 1] += along - xy * field[y, x, 0] - yy * field[y, x, 1]


@inner_kernel
def _correct(field: np.ndarray, correction: np.ndarray) -> None:
    for y in range(field.shape[0]):
        for x in range(field.shape[1]):
            field[y, x, 0] += correction[y >> 1, x >> 1, 0]
            field[y, x, 1] += correction[y >> 1, x >> 1, 1]
