"""Find the impulses in a picture, tile by tile."""

from itertools import pairwise, product

import numpy as np

from rbtr_cli.detection.impulse.hot_pixels import lone_pixels, spread_pixels, stars
from rbtr_cli.detection.impulse.screening import blatant, cohesion, crowding, ruled, suspects
from rbtr_cli.imaging.eight_bits import eight_bits
from rbtr_cli.parallel import parallel_map, single_threaded_blas

_TILE, _MARGIN = 128, 4
_MOST_COHESION = 0.15  # With more, the model has taken print or a dither for noise.
_SMALLEST = 12  # A narrower picture has too few patches to learn from.
_SPARSE = 0.02  # Among more impulses than this share, few stand alone.


def find_impulses(picture: np.ndarray, *, sensitivity: float = 1.0) -> np.ndarray:
    """The values (H, W, C) of a picture that noise has replaced."""
    found = _in_eight_bits(picture, sensitivity)
    if min(picture.shape[:2]) < _SMALLEST or found.mean() > _SPARSE:
        return found
    if found.any():
        found &= ~stars(picture)
    if picture.dtype != np.uint8:
        found |= lone_pixels(picture, sensitivity)
    if picture.shape[2] >= 3:
        found[..., :3] |= spread_pixels(picture[..., :3], sensitivity)
    return found


def _in_eight_bits(picture: np.ndarray, sensitivity: float) -> np.ndarray:
    [levels] = eight_bits([picture])
    channels = levels.shape[2]
    if channels > 1 and (levels == levels[..., :1]).all():
        return np.repeat(_find(levels[..., :1], sensitivity), channels, axis=2)
    first = 3 if channels >= 3 else 1  # What follows a colour picture is judged band by band.
    parts = np.split(levels, range(first, channels), axis=2)
    return np.concatenate([_find(part, sensitivity) for part in parts], axis=2)


def _find(picture: np.ndarray, sensitivity: float) -> np.ndarray:
    found = np.zeros(picture.shape, bool)
    if min(picture.shape[:2]) < 3:
        return found
    tiles = [tuple(zip(*spans, strict=True)) for spans in product(*map(_spans, picture.shape[:2]))]

    def screen(tile: tuple[tuple[slice, ...], ...]) -> float:
        own, padded, inner = tile
        part = np.ascontiguousarray(picture[padded])
        found[own] = blatant(part, sensitivity)[inner]
        return crowding(part)

    def model(tile: tuple[tuple[slice, ...], ...]) -> None:
        own, padded, inner = tile
        marks = _modelled(np.ascontiguousarray(picture[padded]), sensitivity)
        if abs(cohesion(marks)) < _MOST_COHESION * sensitivity:
            found[own] = marks[inner]

    crowded = parallel_map(screen, tiles)
    # The model runs only where noise is beyond doubt. That keeps it off clean pictures, and saves the time.
    everywhere = found.mean() > 1e-4 and found.sum() >= 8
    noisy = [
        tile
        for tile, share in zip(tiles, crowded, strict=True)
        if everywhere or share > 0.025 or found[tile[0]].any(axis=2).sum() >= 8
    ]
    if min(picture.shape[:2]) >= _SMALLEST:
        with single_threaded_blas():
            parallel_map(model, noisy)
    if not noisy:
        return found
    ends = (picture == 0) | (picture == 255)
    if found.mean() > 0.005 and ends[found].mean() > 0.98:  # The few others are the picture's own detail.
        found &= ends
    return found & ~ruled(picture)


def _spans(side: int) -> list[tuple[slice, slice, slice]]:
    """For each tile along one axis: its own part, that with margins, and the first within the second."""
    ends = np.linspace(0, side, max(round(side / _TILE), 1) + 1).astype(int)
    spans = []
    for start, stop in pairwise(ends):
        first = max(start - _MARGIN, 0)
        spans.append((slice(start, stop), slice(first, stop + _MARGIN), slice(start - first, stop - first)))
    return spans


def _modelled(tile: np.ndarray, sensitivity: float) -> np.ndarray:
    """Expectation–maximisation, over the noise and the picture's Gaussians alike."""
    # Late, because a clean picture needs no Numba.
    from rbtr_cli.detection.impulse.mixture import Noise, certain, chances, weigh
    from rbtr_cli.detection.impulse.prediction import Prediction, predict

    values = tile.astype(np.float32)
    hidden, guess = suspects(tile)
    clean = Prediction(guess, 30 * hidden[..., None] * np.eye(tile.shape[2], dtype=np.float32))
    noise, average = Noise.of(values, certain(hidden)), hidden.astype(np.float32)
    for turn in range(12):
        odds, clean = weigh(values, predict(values, hidden, clean, turn), noise)
        noise, chance = Noise.of(values, odds), chances(odds)
        average = (average + chance) / 2 if turn > 1 else chance
        hidden = chance > 0.55
        # The more values of any level are hit, the longer the truth takes to spread.
        if turn >= 2 + 24 * np.sqrt(chance.mean() * noise.kinds[2]) ** 1.2:
            break
    return average * sensitivity**2 > 1 - average
