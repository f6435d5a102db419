"""One scale of tones for pictures of every type."""

import numpy as np

_SAMPLE_SIDE = 512


def sample(values: np.ndarray) -> np.ndarray:
    """A view of enough evenly spaced pixels for statistics."""
    return values[:: values.shape[0] // _SAMPLE_SIDE + 1, :: values.shape[1] // _SAMPLE_SIDE + 1]


def moderated(values: np.ndarray) -> np.ndarray:
    """Doubles beyond the reach of singles, in another unit. It is coarse, so that frames share it."""
    if values.dtype.kind != "f" or values.itemsize < 8:
        return values
    exponent = int(np.frexp(np.abs(values).max(where=np.isfinite(values), initial=0))[1])
    return values if abs(exponent) < 100 else np.ldexp(values, -64 * round(exponent / 64))


def unit_range(values: np.ndarray) -> np.ndarray:
    """Float32 with black at 0 and white at 1. What is not finite becomes black."""
    if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
        values = np.where(finite, values, values.min(where=finite, initial=0))
    black, span = black_and_span(values)
    with np.errstate(over="ignore"):
        scaled = np.subtract(values, black, dtype=np.float32, order="C")
        scaled /= span
    return np.clip(scaled, 0, 1, out=scaled)


def black_and_span(values: np.ndarray) -> tuple[float, float]:
    """Only 8 bits say where white is. Wider integers often hold 10 to 14 bits; floats have any unit."""
    if values.dtype == np.uint8:
        return 0, 255
    low, high = np.percentile(sample(values).astype(np.float64), [0.1, 99.9]).tolist()
    black = low if low < -0.1 * abs(high) else 0.0
    # Light dust needs room above the picture, but one wild value must not darken it.
    span = min(float(values.max()) - black, 3 * (high - black))
    if values.dtype.kind != "f":
        return black, 2.0 ** max(8, int(span).bit_length()) - 1
    return black, 1.0 if span <= 0 or (span > 0.2 and high - black < 1.1) else span
