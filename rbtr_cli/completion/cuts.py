"""Notice scene cuts from the known pixels alone."""

import numpy as np

_CELLS = 12  # A thumbnail's side.
_LEAST_SAMPLES = 4


def is_cut(before: tuple[np.ndarray, np.ndarray], after: tuple[np.ndarray, np.ndarray]) -> bool:
    """Whether two frames, each with its mask, differ about as much as unrelated pictures would."""
    pair = np.stack([_thumbnail(*before), _thumbnail(*after)])
    pair = pair[:, np.isfinite(pair).all(axis=(0, -1))]
    if pair.shape[1] < 4:
        return False
    contrast = np.abs(pair - pair.mean(axis=1, keepdims=True)).mean()
    # The second term keeps noise in a flat picture from counting.
    return bool(np.abs(pair[0] - pair[1]).mean() > 0.75 * contrast + 0.03 * np.abs(pair).mean())


def _thumbnail(frame: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The means of the known values in each cell; NaN where there are too few."""
    skip = max(1, min(frame.shape[:2]) // 256)
    known = ~missing[::skip, ::skip]
    sums = np.stack([np.where(known, frame[::skip, ::skip], 0), known], dtype=np.float64)
    for axis in (1, 2):
        side = sums.shape[axis]
        cells = min(_CELLS, max(side // 8, 1))
        sums = np.add.reduceat(sums, np.arange(cells) * side // cells, axis=axis)
    return np.divide(sums[0], sums[1], out=np.full(sums[0].shape, np.nan), where=sums[1] >= _LEAST_SAMPLES)
