"""Masks whose empty rows take no memory. A moving mask would be as large as the frame it waits with."""

import mmap

import numpy as np

_WORTHWHILE = 2**20


def sparse_copy(mask: np.ndarray) -> np.ndarray:
    """An equal mask (H, W). It is the same one if it is small, or has few empty rows."""
    if mask.size < _WORTHWHILE or 2 * len(rows := np.flatnonzero(mask.any(axis=1))) > len(mask):
        return mask
    # The system supplies a page only once it is written to. NumPy's own zeros come in pages of megabytes.
    copy = np.frombuffer(mmap.mmap(-1, mask.size, access=mmap.ACCESS_COPY), bool).reshape(mask.shape)
    copy[rows] = mask[rows]
    return copy
