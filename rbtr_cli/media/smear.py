"""A subsampled JPEG smears a speck's colour into the pixels around it, and a solver would spread that."""

import numpy as np

from rbtr_cli.media.depth import quantise

_WIDTH = 2  # One pixel shares the speck's colour sample, and decoders blend that into one more.
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_AROUND = np.argwhere(np.ones((2 * _WIDTH + 1,) * 2)) - _WIDTH
_AT_ONCE = 1 << 14


def unsmeared(pixels: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """RGB pixels whose rim around the missing ones keeps its brightness, but has the colour of those beyond.

    A mask so scattered that the rim is much of the picture changes nothing.
    """
    smeared = _grown(missing)
    rim = np.flatnonzero(smeared ^ missing)
    if not 0 < len(rim) <= (missing.size - np.count_nonzero(missing)) / 4:
        return pixels
    (height, width), result = missing.shape, pixels.copy()
    before, after = pixels.reshape(-1, 3), result.reshape(-1, 3)
    for start in range(0, len(rim), _AT_ONCE):
        own = rim[start : start + _AT_ONCE]
        rows, columns = np.divmod(own[:, None], width)
        near = (rows + _AROUND[:, 0]).clip(0, height - 1) * width + (columns + _AROUND[:, 1]).clip(
            0, width - 1
        )
        is_clean = ~smeared.ravel()[near]
        counts = is_clean.sum(axis=1, dtype=np.float32)
        sums = (is_clean[:, None].astype(np.float32) @ before.take(near, axis=0))[:, 0]
        own, colours = own[counts > 0], sums[counts > 0] / counts[counts > 0, None]
        after[own] = quantise(colours + ((before[own] - colours) @ _LUMA)[:, None], pixels.dtype)
    return result


def _grown(missing: np.ndarray) -> np.ndarray:
    """As `morphology.grow`, but on packed bits, which for so short a distance is several times as fast."""
    bits = np.pad(np.packbits(missing, axis=1), 1)
    for _ in range(_WIDTH):
        rows = bits[:-2] | bits[1:-1] | bits[2:]
        own = rows[:, 1:-1]
        bits[1:-1, 1:-1] = own | own << 1 | own >> 1 | rows[:, :-2] << 7 | rows[:, 2:] >> 7
    return np.unpackbits(bits[1:-1, 1:-1], axis=1, count=missing.shape[1]).view(bool)
