"""Sample depths: what white is, and how one depth becomes another."""

import numpy as np
from numpy.typing import DTypeLike

from rbtr_cli.pixels import to_dtype


def white(dtype: DTypeLike) -> float:
    """Full scale: the largest integer, or 1 for floats."""
    return float(np.iinfo(dtype).max) if np.dtype(dtype).kind in "iu" else 1.0


def holds_numbers(dtype: DTypeLike) -> bool:
    """Signed and wide integers are heights, counts or labels, for which no value is white."""
    dtype = np.dtype(dtype)
    return dtype.kind == "i" or (dtype.kind == "u" and dtype.itemsize > 2)


def as_read(number: float, dtype: np.dtype, top: int | None, *, inverted: bool) -> float:
    """A stored number, once samples are stretched from `top` and inverted. NaN if none can be it."""
    if not (top or inverted):
        return number
    if not (0 <= number <= (top or white(dtype)) and number == int(number)):
        return float("nan")
    value = int(rescale(np.array([number], dtype), dtype, full_scale=top)[0])
    return int(white(dtype)) - value if inverted else value


def quantise(values: np.ndarray, dtype: DTypeLike, top: float | None = None) -> np.ndarray:
    """Round floats to integers from 0 to `top`, reusing the floats' memory."""
    np.rint(values, out=values)
    return values.clip(0, top or white(dtype), out=values).astype(dtype)


def rescale(samples: np.ndarray, dtype: DTypeLike, *, full_scale: float | None = None) -> np.ndarray:
    """Samples whose white is `full_scale` (that of their type by default), in another type."""
    if not full_scale and (holds_numbers(samples.dtype) or holds_numbers(dtype)):
        return samples if samples.dtype == dtype else to_dtype(np.nan_to_num(samples.astype(float)), dtype)
    full_scale = full_scale or white(samples.dtype)
    if samples.dtype == dtype and full_scale == white(dtype):
        return samples
    with np.errstate(over="ignore"):  # Nodata may lie at the very end of the floats.
        scaled = np.multiply(samples, white(dtype) / full_scale, dtype=np.result_type(samples, np.float32))
    if np.issubdtype(dtype, np.floating):
        return scaled.astype(dtype, copy=False)
    return quantise(np.nan_to_num(scaled, copy=False), dtype)


def unstretched(samples: np.ndarray, top: int) -> np.ndarray:
    """The exact inverse of stretching integers from a full scale of `top` to that of their type."""
    full = white(samples.dtype)
    return samples if top == full else quantise(samples * (top / full), samples.dtype)


def black_or_white(samples: np.ndarray) -> np.ndarray:
    """Booleans, or 8-bit greys cut at half scale, as 0 and 255."""
    return (samples if samples.dtype == bool else samples > 127).astype(np.uint8) * np.uint8(255)


def working_type(stored: np.dtype) -> np.dtype:
    """The type that the solvers take and that holds every value of a stored type."""
    if stored.kind == "b":
        return np.dtype(np.uint8)
    if stored.kind in "iuf" and stored.itemsize <= 8:
        return stored.newbyteorder("=")
    raise ValueError(f"its samples are of type {stored}, not real numbers of up to 64 bits")
