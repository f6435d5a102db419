"""Which pixels are missing: from a mask file, from a marker in the input, or drawn at random.

A mask is boolean, True where missing, of shape (H, W), or (H, W, C) if each channel has its own.
"""

from collections.abc import Iterator

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Frame
from rbtr_cli.media.depth import rescale, white
from rbtr_cli.media.fitting import to_rgb
from rbtr_cli.media.settings import Warn

_DRAW_ROWS = 256


def sampled_masks(shape: tuple[int, ...], rate: float, seed: int = 0) -> Iterator[np.ndarray]:
    """Masks of one frame's shape, without end. Stacked, they keep `default_rng(seed).random(...) < rate`."""
    rng = np.random.default_rng(seed)
    while True:
        missing = np.empty(shape, bool)
        for top in range(0, shape[0], _DRAW_ROWS):  # A whole draw would take eight bytes an entry.
            rows = missing[top : top + _DRAW_ROWS]
            np.greater_equal(rng.random(rows.shape), rate, out=rows)
        yield missing


def painted_mask(frame: Frame, warn: Warn, *, per_channel: bool = False) -> np.ndarray:
    """Read a frame of a mask file. White is missing; on a transparent layer, whatever is painted is."""
    alpha, pixels = frame.alpha, frame.pixels
    if alpha is not None and alpha.min() <= alpha.max() / 2:
        levels, full = alpha, float(alpha.max()) or 1.0
        if _is_black_and_white(pixels[alpha > full / 2]):
            warn(
                "the mask has both transparency and black and white; all that is opaque counts as missing. "
                "Flatten it to use the white part, or pass --invert-mask for the transparent part"
            )
    else:
        if pixels.shape[2] == 4 and not per_channel:
            pixels = to_rgb(pixels)
        # The brightest channel, so that strokes of a pure colour count too.
        levels = pixels if per_channel and pixels.shape[2] > 1 else _brightest(pixels)
        # A video codec leaves faint noise in a black frame, which must not pass for a 0/1 mask.
        full = white(levels.dtype) if frame.planes else _full_scale(levels)
        if levels.ndim == 2 and _is_coloured(pixels, full):
            warn("the mask has colours, and any bright one counts as missing; see --per-channel")
    marked = np.count_nonzero(levels > 0.2 * full)
    if marked - np.count_nonzero(levels > 0.8 * full) > marked / 4:
        warn("much of the mask is grey, and is cut at half scale; --grow N takes in a soft edge")
    return levels > full / 2


def marked_mask(frame: Frame, marker: str, *, per_channel: bool = False) -> np.ndarray:
    """The pixels that are transparent ("alpha"), not finite ("nan") or exactly a colour ("#rrggbb")."""
    pixels = frame.pixels
    if marker == "alpha":
        if frame.alpha is None:
            raise RbtrError("it has no alpha channel for --missing alpha; use --mask")
        return frame.alpha < white(frame.alpha.dtype) / 2
    if marker == "nan":
        if pixels.dtype.kind != "f":
            raise RbtrError(f"its samples are {pixels.dtype}, which has no NaN for --missing nan; use --mask")
        return ~np.isfinite(pixels) if per_channel else ~np.isfinite(pixels).all(axis=2)
    red, green, blue = bytes.fromhex(marker.removeprefix("#"))
    rgb = to_rgb(rescale(pixels, np.uint8))
    return (rgb[..., 0] == red) & (rgb[..., 1] == green) & (rgb[..., 2] == blue)


def grow(missing: np.ndarray, distance: int) -> np.ndarray:
    """Widen every missing area by `distance` pixels on all sides, diagonals included."""
    missing = missing.copy()
    for view in (missing, missing.swapaxes(0, 1)):
        reached = 0
        while reached < min(distance, len(view)):
            step = min(reached + 1, distance - reached)
            view[step:] |= view[:-step]
            view[:-step] |= view[step:]
            reached += step
    return missing


def looks_inverted(missing: np.ndarray) -> bool:
    """Most is missing, and what is known lies in strokes and patches, not scattered as samples are."""
    known = ~whole_pixels(missing)
    count = np.count_nonzero(known)
    if not 0 < count < known.size / 2:
        return False
    pairs = np.count_nonzero(known[1:] & known[:-1]), np.count_nonzero(known[:, 1:] & known[:, :-1])
    return bool(max(pairs) / count > count / known.size + 0.25)


def whole_pixels(missing: np.ndarray) -> np.ndarray:
    """The pixels (H, W) of which any channel is missing."""
    return missing if missing.ndim == 2 else _brightest(missing)


def _brightest(pixels: np.ndarray) -> np.ndarray:
    return np.maximum.reduce([pixels[..., channel] for channel in range(pixels.shape[2])])


def _full_scale(levels: np.ndarray) -> float:
    """Scripts save 0/1 and 0/255 masks in whatever type they had at hand."""
    top = float(np.fmax.reduce(levels, axis=None))
    if levels.dtype.kind == "f":
        return 1.0 if not top > 1.5 else 255.0 if top <= 255 else top
    return top if top in (1, 255) else white(levels.dtype)


def _is_coloured(pixels: np.ndarray, full: float) -> bool:
    if pixels.shape[2] == 1:
        return False
    bright = pixels > full / 2
    mixed = (bright[..., 0] != bright[..., 1]) | (bright[..., 1] != bright[..., 2])
    return bool(np.count_nonzero(mixed) > np.count_nonzero(_brightest(bright)) / 4)


def _is_black_and_white(colours: np.ndarray) -> bool:
    full = white(colours.dtype)
    return bool((colours.max(axis=1) < 0.1 * full).any() and (colours.min(axis=1) > 0.9 * full).any())
