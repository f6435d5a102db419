"""One scale of tones for pictures of every type."""

import numpy as np

_SAMPLE_SIDE = 512


def sample(values: np.ndarray) -> np.ndarray:
    """A view of enough evenly spaced pixels for statistics."""
    return values[:: values.shape[0] // _SAMPLE_SIDE + 1, :: values.shape[1] // _SAMPLE_SIDE + 1]


def unit_range(values: np.ndarray) -> np.ndarray:
    """Float32 with black at 0 and white at 1.

    Only 8 bits say where white is. Wider integers often hold 10 to 14 bits, and floats may have any unit.
    """
    black, white = 0.0, 255.0
    if values.dtype != np.uint8:
        low, high = np.percentile(sample(values).astype(np.float64), [0.1, 99.9]).tolist()
        black = low if low < -0.1 * abs(high) else 0.0
        white = high - black
        if values.dtype.kind != "f":
            white = 2.0 ** max(8, int(white).bit_length()) - 1
        elif 0.1 < white < 1.1 or white <= 0:
            white = 1.0
    with np.errstate(over="ignore"):
        scaled = np.subtract(values, black, dtype=np.float32, order="C")
        scaled /= white
    return np.clip(scaled, 0, 1, out=scaled)
