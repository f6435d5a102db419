"""Solve any number of bands as colour and grey pictures: each band with the two that tell most about it."""

from collections.abc import Callable

import numpy as np

from rbtr_cli.solving import Progress, Solution, part_of, summarise

_LEAST_CORRELATION = 0.6  # Below this, a band's edges would mislead more than help.
_MOST_SAMPLES = 1 << 16


def solve_bands(
    solve: Callable[[np.ndarray, np.ndarray, Progress], Solution],
    planes: np.ndarray,
    missing: np.ndarray,
    progress: Progress,
) -> Solution:
    """`solve` takes one or three planes with their mask."""
    correlations, gains = _relations(planes, missing)
    result, outcomes = planes.copy(), []
    left = {band for band in range(len(planes)) if missing[band].any()}
    share = 1 / len(left)
    while left:
        lead = max(sorted(left), key=lambda band: int(np.count_nonzero(missing[band])))
        group = _group(lead, correlations[lead], missing, left)
        # The solvers expect channels that rise and fall together, and about equally.
        gain = np.array([1, *gains[lead, group[1:]]], np.float32).reshape(-1, 1, 1, 1)
        offset = np.where(gain < 0, np.float32(255), np.float32(0))
        solved = left.intersection(group)
        alike = (planes[group] * gain + offset) * ~missing[group]
        solution = solve(alike, missing[group], part_of(progress, share * len(solved)))
        for band in solved:
            place = group.index(band)
            result[band] = (solution.planes[place] - offset[place]) / gain[place]
        left -= solved
        outcomes.append(solution[1:])
    return Solution(result, *summarise(outcomes))


def _group(lead: int, correlations: np.ndarray, missing: np.ndarray, left: set[int]) -> list[int]:
    """The lead alone, or with two companions. One may stand twice."""

    def worth(band: int) -> float:
        shown = np.count_nonzero(missing[lead] & ~missing[band]) / np.count_nonzero(missing[lead])
        return float(correlations[band] ** 2 * (0.1 + shown) + 0.05 * (band in left))

    related = [
        band for band in range(len(missing)) if band != lead and correlations[band] > _LEAST_CORRELATION
    ]
    return [lead, *(sorted(related, key=worth, reverse=True)[:2] * 2)[:2]]


def _relations(planes: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of bands, how closely their slopes agree, and what makes the second's the first's."""
    pairs = max(float(np.mean(~missing)) ** 4, 1e-3) * planes[0].size
    rows = np.s_[:, :, :: int(pairs / _MOST_SAMPLES) | 1]
    values, known = (array[rows].reshape(len(planes), -1) for array in (planes, ~missing))
    products, squares, counts = np.zeros((3, len(planes), len(planes)))
    for lag in (2, 3, 5):  # Over several pixels, noise counts for less and sparse masks leave more pairs.
        valid = (known[:, lag:] & known[:, :-lag]).astype(np.float32)
        slopes = (values[:, lag:] - values[:, :-lag]) * valid
        products += slopes @ slopes.T
        squares += slopes**2 @ valid.T
        counts += valid @ valid.T
    squares += 1e-6
    correlations = np.abs(products) / np.sqrt(squares * squares.T) * (counts >= 16)
    return correlations, np.sign(products) * np.sqrt(squares / squares.T)
