"""Halving and doubling planes, and the rough fill that they give."""

import numpy as np


def halve(planes: np.ndarray) -> np.ndarray:
    """The sums of 2×2 blocks of the last two axes. An odd last row or column stands alone."""
    rows = planes[..., ::2, :].astype(np.float32)
    rows[..., : planes.shape[-2] // 2, :] += planes[..., 1::2, :]
    blocks = rows[..., ::2].copy()
    blocks[..., : planes.shape[-1] // 2] += rows[..., 1::2]
    return blocks


def block_sums(planes: np.ndarray) -> np.ndarray:
    """As `halve`, for 8×8 blocks."""
    return halve(halve(halve(planes)))


def double(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Interpolate halved planes linearly, back to the height and width of `shape`."""
    wide = _double_rows(planes.swapaxes(-1, -2), shape[-1]).swapaxes(-1, -2)
    return _double_rows(np.ascontiguousarray(wide), shape[-2])


def rough_fill(planes: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Fill each missing entry with a mean of the nearest known ones in its plane, however far they are.

    A plane with nothing known gets the mean of all that is known.
    """
    filled = local_means(planes, ~missing, 1)
    np.copyto(filled, planes, where=~missing)
    return filled


def local_means(sums: np.ndarray, weights: np.ndarray, halvings: int) -> np.ndarray:
    """Σ sums / Σ weights over about 2^halvings pixels each way, or farther where the weights are zero."""
    if halvings:
        return double(local_means(halve(sums), halve(weights), halvings - 1), sums.shape)
    return _means(sums, weights, float(sums.sum(dtype=np.float64)) / max(float(weights.sum()), 1e-6))


def _means(sums: np.ndarray, counts: np.ndarray, overall: float) -> np.ndarray:
    if counts.min() >= 1 or sums.shape[-2:] == (1, 1):
        return np.where(counts > 0, sums / np.maximum(counts, 1e-6), np.float32(overall))
    coarse = double(_means(halve(sums), halve(counts), overall), sums.shape)
    trust = np.float32(0.25)  # The coarser estimate counts as this many samples.
    return (sums + trust * coarse) / (counts + trust)


def _double_rows(planes: np.ndarray, count: int) -> np.ndarray:
    doubled = np.repeat(0.75 * planes, 2, axis=-2)
    quarter = 0.25 * planes
    doubled[..., 2::2, :] += quarter[..., :-1, :]
    doubled[..., 1:-1:2, :] += quarter[..., 1:, :]
    doubled[..., 0, :], doubled[..., -1, :] = planes[..., 0, :], planes[..., -1, :]
    return doubled[..., :count, :]
