"""Where the subjects are: in each cell of a frame, and in each pixel of its holes.

A cover is uint8 (rows, columns): from 0 for background to 255 for a subject.
"""

import numpy as np

from rbtr_cli.imaging.membrane import even_links, spread, stretch
from rbtr_cli.imaging.resampling import downscale, upscale
from rbtr_cli.inpainting.holes.alignment.views import Look
from rbtr_cli.inpainting.holes.fetching.search import Finds

_MEMORY = 0.3  # The weight of the frame before, against a clear vote.
_MEMORY_HIDDEN = 0.005
_SMOOTH = 1.5
_EDGE = 12.0  # Cells whose colours differ by so many levels are half as firmly joined.
_COLOUR = 0.15  # The weight of how often a cell's colour is a subject's.
_BINS = 12
_SHARP = 2.5
_HALF_TRUST = 6.0  # The drift at which a found outline counts half.
_FOUND, _CARRIED = 3.0, 0.0125


def cover_of(look: Look, votes: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """Weigh the votes of the motion, the cover that the frame before suggests, and the colours."""
    before, colours = carried * np.float32(1 / 255), look.colours[:3]
    memory = _MEMORY_HIDDEN + _MEMORY * look.known * (carried.any())
    weights, load = votes.sum(axis=0) + memory, votes[1] + memory * before
    odds = _share_by_colour(colours, load * look.known, weights * look.known)
    weights, load = weights + _COLOUR * look.known, load + _COLOUR * look.known * odds
    links = even_links(weights.shape)
    for axis, link in ((2, links[0, :, :-1]), (1, links[1, :-1])):
        link[:] = _SMOOTH / (1 + np.square(np.diff(colours, axis=axis) / _EDGE).mean(axis=0))
    links[:2] = links[:2] * look.known + _SMOOTH * (1 - look.known)
    share = stretch((load / weights)[None], weights > 0, links, weights, load[None], 3)[0]
    return (255 * steepened(share, _SHARP) + 0.5).astype(np.uint8)


def _share_by_colour(colours: np.ndarray, load: np.ndarray, weights: np.ndarray) -> np.ndarray:
    bins = np.clip(colours * (_BINS / 256), 0, _BINS - 1).astype(np.intp)
    index = np.ravel_multi_index(tuple(bins), (_BINS,) * len(bins))
    ours, all_ = (np.bincount(index.ravel(), one.ravel()).astype(np.float32) for one in (load, weights))
    return ((ours + 0.1) / (all_ + 0.5))[index]


def outline(cover: np.ndarray, hidden: np.ndarray, finds: Finds, cell: int, shyness: float) -> np.ndarray:
    """From 0 to 1, how likely each pixel (height, width) is a subject's. `cover` is given for each pixel."""
    trust = hidden * _FOUND / (1 + np.square(finds.drift / np.float32(_HALF_TRUST)))
    held = np.where(hidden, np.float32(_CARRIED), np.float32(4))
    weights, load = downscale(np.array([trust + held + shyness, trust * finds.subject + held * cover]), cell)
    return np.clip(upscale(spread((load / weights)[None], weights), cell, hidden.shape)[0], 0, 1)


def steepened(share: np.ndarray, slope: float) -> np.ndarray:
    return np.clip((share - 0.5) * slope + 0.5, 0, 1)
