"""Notice scene cuts from the known pixels alone."""

import numpy as np

_CELLS = 12  # A thumbnail's side.
_LEAST_SAMPLES = 4


def is_cut(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether two thumbnails differ about as much as unrelated pictures would."""
    pair = np.stack([before, after])
    pair = pair[:, np.isfinite(pair).all(axis=(0, -1))]
    if pair.shape[1] < 4:
        return False
    contrast = np.abs(pair - pair.mean(axis=1, keepdims=True)).mean()
    # The second term keeps noise in a flat picture from counting.
    return bool(np.abs(pair[0] - pair[1]).mean() > 0.75 * contrast + 0.03 * np.abs(pair).mean())


def thumbnail(sample: np.ndarray, hidden: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The means of the known values in each cell; NaN where there are too few.

    `sample` is a sparse grid over a frame of this shape, and zero where it is hidden.
    """
    sums = np.stack(np.broadcast_arrays(sample, ~hidden), dtype=np.float64)
    for axis, side in enumerate(shape[:2], 1):
        cells = min(_CELLS, max(side // 8, 1))
        sums = np.add.reduceat(sums, np.arange(cells) * sums.shape[axis] // cells, axis=axis)
    return np.divide(sums[0], sums[1], out=np.full(sums[0].shape, np.nan), where=sums[1] >= _LEAST_SAMPLES)
