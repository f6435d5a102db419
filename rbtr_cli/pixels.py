"""The array conventions of the public functions: which shapes and types are pictures and clips."""

import numpy as np
from numpy.typing import DTypeLike

from rbtr_cli.errors import RbtrError

COLOUR_CHANNELS = (1, 3, 4)  # Grey; RGB; CMYK or RGBA. Any other number of channels are bands.
_FEW_SAMPLES = 4000


def clip_shape(shape: tuple[int, ...], *, bands: bool = False) -> tuple[int, int, int, int]:
    """(frames, height, width, channels) for a shape (H, W), (H, W, C) or (T, H, W, C).

    With `bands`, there may be any number of channels.
    """
    full = {2: (1, *shape, 1), 3: (1, *shape), 4: shape}.get(len(shape))
    if full is None or not (bands or full[3] in COLOUR_CHANNELS) or min(full) < 1:
        raise RbtrError(
            f"the array has shape {shape}; give (height, width), (height, width, channels) or "
            f"(frames, height, width, channels), with {'' if bands else '1, 3 or 4 channels and '}"
            "at least one pixel"
        )
    return full[0], full[1], full[2], full[3]


def check_type(dtype: np.dtype) -> None:
    if dtype.kind not in "iuf":
        raise RbtrError(f"the array has type {dtype}; give integers or floats")


def as_clip(image: np.ndarray, *, bands: bool = False) -> np.ndarray:
    """View a picture or clip as (frames, height, width, channels)."""
    check_type(image.dtype)
    return image.reshape(clip_shape(image.shape, bands=bands))


def to_dtype(values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Convert floats to a pixel type. Integers are rounded. All are clipped to the type's finite range."""
    if np.dtype(dtype).kind == "f":
        with np.errstate(over="ignore"):
            result = values.astype(dtype)
        return np.clip(result, np.finfo(result.dtype).min, np.finfo(result.dtype).max, out=result)
    limits = np.iinfo(np.dtype(dtype).str)
    if limits.bits > 16:
        values = values.astype(np.float64)
    rounded = np.rint(values)
    # The widest types' maxima round up, out of range, as floats.
    highest = limits.max if limits.bits < 64 else np.nextafter(float(limits.max), 0)
    return np.clip(rounded, limits.min, highest, out=rounded).astype(dtype)


def replaced(pixels: np.ndarray, missing: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A copy of (H, W, C) pixels with `values` where a mask, (H, W) or (H, W, 1 or C), is set.

    `np.where` is several times slower when it must broadcast over a short last axis.
    """
    if pixels.size < _FEW_SAMPLES:
        np.copyto(result := pixels.copy(), values, where=missing if missing.ndim == 3 else missing[..., None])
        return result
    result, values = pixels.copy(), np.broadcast_to(values, pixels.shape)
    is_whole = missing.ndim == 2 or missing.shape[2] == 1
    if is_whole and np.count_nonzero(missing) < missing.size // 32:
        places = np.divmod(np.flatnonzero(missing), missing.shape[1])
        result[places] = values[places]
        return result
    if is_whole and pixels.shape[2] > 1 and not any(values.strides):  # Blanking: a pixel at a time.
        pixel = np.dtype((np.void, pixels.shape[2] * pixels.itemsize))
        np.copyto(
            result.view(pixel), values[0, 0].astype(pixels.dtype).view(pixel), where=np.atleast_3d(missing)
        )
        return result
    for channel in range(pixels.shape[2]):
        where = missing if missing.ndim == 2 else missing[..., channel % missing.shape[2]]
        np.copyto(result[..., channel], values[..., channel], where=where)
    return result
