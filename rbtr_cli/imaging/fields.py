"""An interlaced frame holds two moments: its even rows and its odd ones."""

import numpy as np

FIRST_ROWS = {"tff": (0, 1), "bff": (1, 0)}  # Of the earlier field, and of the later.


def field_of(frame: np.ndarray, first_row: int) -> np.ndarray:
    """Both fields have one size: of an odd number of rows, the shorter repeats its last."""
    field = frame[first_row::2]
    return field if 2 * len(field) >= len(frame) else np.concatenate([field, field[-1:]])


def woven(even: np.ndarray, odd: np.ndarray, height: int) -> np.ndarray:
    """The frame of two fields."""
    return np.stack([even, odd], axis=1).reshape(-1, *even.shape[1:])[:height]
