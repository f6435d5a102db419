"""The array conventions of the public functions: which shapes and types are pictures and clips."""

import numpy as np
from numpy.typing import DTypeLike

from rbtr_cli.errors import RbtrError


def clip_shape(shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """(frames, height, width, channels) for a shape (H, W), (H, W, C) or (T, H, W, C)."""
    full = {2: (1, *shape, 1), 3: (1, *shape), 4: shape}.get(len(shape))
    if full is None or full[3] not in (1, 3, 4) or min(full) < 1:
        raise RbtrError(
            f"the array has shape {shape}; give (height, width), (height, width, channels) or "
            "(frames, height, width, channels), with 1, 3 or 4 channels and at least one pixel"
        )
    return full[0], full[1], full[2], full[3]


def as_clip(image: np.ndarray) -> np.ndarray:
    """View a picture or clip as (frames, height, width, channels)."""
    if image.dtype.kind not in "iuf":
        raise RbtrError(f"the array has type {image.dtype}; give integers or floats")
    return image.reshape(clip_shape(image.shape))


def to_dtype(values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Convert floats to a pixel type. Integers are rounded, and clipped to the type's range."""
    if np.dtype(dtype).kind == "f":
        return values.astype(dtype)
    limits = np.iinfo(np.dtype(dtype).str)
    if limits.bits > 16:
        values = values.astype(np.float64)
    rounded = np.rint(values)
    # The widest types' maxima round up, out of range, as floats.
    highest = limits.max if limits.bits < 64 else np.nextafter(float(limits.max), 0)
    return np.clip(rounded, limits.min, highest, out=rounded).astype(dtype)


def replaced(pixels: np.ndarray, missing: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A copy of (H, W, C) pixels with `values` where a mask, (H, W) or (H, W, C), is set.

    `np.where` is several times slower when it must broadcast over a short last axis.
    """
    result, values = pixels.copy(), np.broadcast_to(values, pixels.shape)
    for channel in range(pixels.shape[2]):
        where = missing if missing.ndim == 2 else missing[..., channel]
        np.copyto(result[..., channel], values[..., channel], where=where)
    return result
