"""Which pixels are missing: read from a mask file or drawn at random, and how masks combine.

A mask is boolean, True where missing, of shape (H, W), or (H, W, C) if each channel has its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

import numpy as np

from rbtr_cli.media.clip import Frame
from rbtr_cli.media.depth import holds_numbers, white
from rbtr_cli.media.fitting import to_rgb
from rbtr_cli.media.settings import Warn

VEIL_GREY = 230  # In which the brush writes translucent marks, where they are not the only ones.
_STRIP_ROWS = 64
_ENOUGH_COLOURS = 100_000


def sampled_masks(shape: tuple[int, ...], rate: float, seed: int = 0) -> Iterator[np.ndarray]:
    """Masks of one frame's shape, without end. Stacked, they keep `default_rng(seed).random(...) < rate`."""
    rng = np.random.default_rng(seed)
    while True:
        missing = np.empty(shape, bool)
        for top in range(0, shape[0], _STRIP_ROWS):  # A whole draw would take eight bytes an entry.
            rows = missing[top : top + _STRIP_ROWS]
            np.greater_equal(rng.random(rows.shape), rate, out=rows)
        yield missing


def painted_mask(frame: Frame, warn: Warn, *, per_channel: bool = False) -> np.ndarray:
    """Read a frame of a mask file. White is missing; on a transparent layer, whatever is painted is."""
    alpha, pixels = None if frame.alpha is None else np.ascontiguousarray(frame.alpha), frame.pixels
    if alpha is not None and alpha.min() <= (opaque := float(alpha.max())) / 2:
        missing = _cut(alpha, opaque or 1.0, warn)
        if _is_black_and_white(_some_colours(pixels, missing)):
            warn(
                "the mask has both transparency and black and white; all that is opaque counts as missing. "
                "Flatten it to use the white part, or pass --invert-mask for the transparent part"
            )
        return missing
    if frame.colour.shape[2] == 4 and not per_channel:
        pixels = to_rgb(frame.colour)
    # The brightest channel, so that strokes of a pure colour count too.
    levels = pixels if per_channel and pixels.shape[2] > 1 else _brightest(pixels)
    if frame.planes and frame.planes.coding.layout.family == "yuv":
        full = white(levels.dtype)  # A codec leaves faint noise in a black frame, which is no label.
    else:
        top = float(np.fmax.reduce(levels, axis=None))
        full = _full_scale(levels.dtype, top)
        if _holds_labels(pixels, levels, top, full):
            return levels != 0
    missing = _cut(levels, full, warn)
    if levels.ndim == 2 and pixels.shape[2] > 1 and _is_coloured(_some_colours(pixels, missing), full):
        warn("the mask has colours, and any bright one counts as missing; see --per-channel")
    return missing


def grey_part(frame: Frame, missing: np.ndarray) -> np.ndarray:
    """The pixels that a frame of a mask file marks in a shade below white."""
    return whole_pixels(missing) & (_brightest(frame.pixels) < 0.95 * white(frame.pixels.dtype))


def union(masks: Iterable[np.ndarray | None]) -> np.ndarray:
    """Of those that are not None. A single mask comes back as the same object."""
    return reduce(np.logical_or, _alike([mask for mask in masks if mask is not None]))


def union_if_any(masks: Sequence[np.ndarray | None]) -> np.ndarray | None:
    return union(masks) if any(mask is not None for mask in masks) else None


def without(mask: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.greater(*_alike([mask, other]))


def looks_inverted(missing: np.ndarray) -> bool:
    """Most is missing, and what is known lies in strokes and patches, not scattered as samples are."""
    missing = whole_pixels(missing)
    count = missing.size - np.count_nonzero(missing)
    if not 0 < count < missing.size / 2:
        return False
    known = ~missing
    pairs = np.count_nonzero(known[1:] & known[:-1]), np.count_nonzero(known[:, 1:] & known[:, :-1])
    return bool(max(pairs) / count > count / known.size + 0.25)


def whole_pixels(missing: np.ndarray) -> np.ndarray:
    """The pixels (H, W) of which any channel is missing."""
    return missing if missing.ndim == 2 else _brightest(missing)


def _alike(masks: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
    return [np.atleast_3d(mask) for mask in masks] if any(mask.ndim == 3 for mask in masks) else masks


def _brightest(pixels: np.ndarray) -> np.ndarray:
    """The greatest channel of (H, W, C) samples."""
    channels = pixels.shape[2]
    if channels == 1:
        return pixels[..., 0]
    levels = np.empty(pixels.shape[:2], pixels.dtype)
    for top in range(0, len(levels), _STRIP_ROWS):
        strip, rows = pixels[top : top + _STRIP_ROWS], levels[top : top + _STRIP_ROWS]
        if strip.flags.c_contiguous:  # A sliding maximum is vectorised, and one over channels is not.
            flat = strip.ravel()
            runs = (flat[start : len(flat) - channels + 1 + start] for start in range(channels))
            rows.ravel()[:] = reduce(np.maximum, runs)[::channels]
        else:
            rows[:] = reduce(np.maximum, np.moveaxis(strip, -1, 0))
    return levels


def _some_colours(pixels: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """(N, C): the missing pixels, or those of evenly spaced rows if there are very many."""
    step = int(np.count_nonzero(missing)) // _ENOUGH_COLOURS + 1
    return pixels[::step][np.divmod(np.flatnonzero(missing[::step]), missing.shape[1])]


def _full_scale(dtype: np.dtype, top: float) -> float:
    """Scripts save 0/1 and 0/255 masks in whatever type they had at hand."""
    if dtype.kind == "f" or holds_numbers(dtype):
        return 1.0 if not top > 1.5 else 255.0 if top <= 255 else top
    return top if top in (1, 255) else white(dtype)


def _holds_labels(pixels: np.ndarray, levels: np.ndarray, top: float, full: float) -> bool:
    """Whole numbers on a ground of 0 that cannot be shades of grey."""
    if holds_numbers(levels.dtype):
        return top not in (255, 65535) and not levels.all()
    if levels.dtype.kind == "f":
        is_dark = top <= full / 2 or 255 < top < 2**15
        return is_dark and not levels.all() and np.array_equal(levels, np.rint(levels))
    if top <= full / 2:
        return not levels.all()
    # Segmentation tools share one palette for their labels, all in steps of 32.
    in_steps = pixels.shape[2] == 3 and full == 255 and top % 32 == 0 and not (pixels & 31).any()
    return in_steps and not levels.all()


def _cut(levels: np.ndarray, full: float, warn: Warn) -> np.ndarray:
    """What lies above half scale."""
    missing = np.empty(levels.shape, bool)
    faint, half, strong = (_level(levels, share * full) for share in (0.2, 0.5, 0.8))
    marked = bright = 0
    for top in range(0, len(levels), _STRIP_ROWS):  # A strip stays in the cache for all three passes.
        strip, rows = levels[top : top + _STRIP_ROWS], missing[top : top + _STRIP_ROWS]
        if count := int(np.count_nonzero(np.greater(strip, faint, out=rows))):
            marked += count
            bright += int(np.count_nonzero(np.greater(strip, strong, out=rows)))
            np.greater(strip, half, out=rows)
    if marked - bright > marked / 4:
        warn("much of the mask is grey, and is cut at half scale; --grow N takes in a soft edge")
    return missing


def _level(samples: np.ndarray, value: float) -> float:
    """A threshold for which NumPy need not turn integer samples into floats."""
    return value if samples.dtype.kind == "f" else int(value)


def _is_coloured(colours: np.ndarray, full: float) -> bool:
    dim = colours <= _level(colours, full / 2)
    return bool(np.count_nonzero(dim.any(axis=1)) > len(colours) / 4)


def _is_black_and_white(colours: np.ndarray) -> bool:
    full = white(colours.dtype)
    return bool((colours.max(axis=1) < 0.1 * full).any() and (colours.min(axis=1) > 0.9 * full).any())
