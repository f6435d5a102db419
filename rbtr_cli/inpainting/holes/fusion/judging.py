"""Doubt the finds of a subject whose colours are strange to what this frame shows of it.

In fast motion they go astray, and would else scatter pieces of the subject over the background.
"""

from collections.abc import Sequence

import numpy as np

from rbtr_cli.imaging.membrane import spread
from rbtr_cli.imaging.resampling import blur, downscale, upscale
from rbtr_cli.inpainting.holes.fetching.search import LOST, Finds

_CALM = 100.0  # The least variance of the colours that are shown.
_RIVALRY = 1.5  # The drift grows by this power of how much stranger a find is than the other.
_USUAL = 2.0  # And for both, from so many times the variance on.
_MOST = 30  # It grows by a factor, so that what was followed surely is believed however it looks.


def judged(pair: Sequence[Finds], planes: np.ndarray, shown: np.ndarray, cell: int) -> list[Finds]:
    """The finds from after and before, with more drift. `shown` are the planes' pixels of their layer."""
    mass = downscale(shown.astype(np.float32), cell) + np.float32(1e-5)
    colours = downscale(planes * shown, cell) / mass
    around = spread(np.concatenate([colours, np.square(colours).mean(axis=0)[None]]), 4 * mass)
    variance = np.maximum(around[-1] - np.square(around[:-1]).mean(axis=0), 0) + _CALM

    def strangeness(finds: Finds) -> np.ndarray:
        """Far from any find it is great, so that a lone one has no rival."""
        seen = downscale((finds.drift < LOST).astype(np.float32), cell) + np.float32(1e-5)
        error = np.square(downscale(finds.values, cell) / seen - around[:-1]).mean(axis=0) / variance
        return (blur(error * seen, 1) + 0.01) / (blur(seen, 1) + 1e-4)

    def doubted(finds: Finds, own: np.ndarray) -> Finds:
        factor = np.minimum(((1 + own) / (1 + least)) ** _RIVALRY * np.maximum(least / _USUAL, 1), _MOST)
        drift = (finds.drift + 0.15) * upscale(factor, cell, shown.shape) - 0.15
        return finds._replace(drift=np.maximum(finds.drift, np.minimum(drift, LOST / 4)))

    both = [strangeness(finds) for finds in pair]
    least = np.minimum(*both)
    return list(map(doubted, pair, both))
