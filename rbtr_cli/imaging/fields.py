"""An interlaced frame holds two moments: its even rows and its odd ones."""

import numpy as np

from rbtr_cli.errors import RbtrError

FIRST_ROWS = {"tff": (0, 1), "bff": (1, 0)}  # Of the earlier field, and of the later.


def check_order(field_order: str | None) -> None:
    if field_order not in (None, *FIRST_ROWS):
        raise RbtrError(f"field_order is {field_order!r}; give 'tff', 'bff' or None")


def field_of(frame: np.ndarray, first_row: int) -> np.ndarray:
    """Both fields have one size: of an odd number of rows, the shorter repeats its last."""
    field = frame[first_row::2]
    return field if 2 * len(field) >= len(frame) else np.concatenate([field, field[-1:]])


def woven(even: np.ndarray, odd: np.ndarray, height: int) -> np.ndarray:
    """The frame of two fields."""
    return np.stack([even, odd], axis=1).reshape(-1, *even.shape[1:])[:height]
