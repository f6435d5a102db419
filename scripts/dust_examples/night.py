"""A scene after dark, and the glow that film gives its lights."""

import numpy as np
from numpy.random import Generator

from .chance import blurred, spread, walk

# Sodium, tungsten, mercury and white lamps, and signals.
LAMPS = np.float32(
    [[1, 0.55, 0.15], [1, 0.8, 0.5], [0.6, 1, 0.85], [1, 0.95, 0.9], [1, 0.15, 0.1], [0.3, 0.5, 1]]
)


def by_night(rng: Generator, scene: np.ndarray) -> np.ndarray:
    """Dark but for its highlights, and perhaps with lamps, which burn out to white in their middles."""
    scene = scene ** np.float32(spread(rng, 1.3, 3.5)) * np.float32(rng.uniform(0.3, 1))
    light = scene**2.2
    for _ in range(rng.integers(0, 4)):
        light += _lamps(rng, len(scene))
    return np.minimum(light, 1) ** (1 / 2.2) + np.float32(rng.uniform(0, 0.1) * rng.uniform(0.5, 1, 3))


def halation(rng: Generator, scene: np.ndarray) -> np.ndarray:
    """Strong light comes back from the film's base, and reddens what is around it."""
    glow = blurred(np.maximum(scene.mean(axis=2) - 0.6, 0), spread(rng, 1, 4))[..., None]
    return scene + (1 - scene) * np.minimum(glow * np.float32([1, 0.25, 0.1]) * spread(rng, 1.5, 8), 1)


def _lamps(rng: Generator, side: int) -> np.ndarray:
    """The linear light of some lamps of one kind, in a row or scattered."""
    count = int(spread(rng, 1, 14))
    places = walk(rng.uniform(0, side, 2), np.full(count, rng.uniform(0, 7)), count * spread(rng, 4, 14))
    places += rng.normal(0, spread(rng, 0.2, 25), places.shape)
    offsets = (np.arange(side) - places[..., None]).astype(np.float32)
    distances = offsets[:, 0, None, :] ** 2 * np.float32(spread(rng, 0.5, 2)) + offsets[:, 1, :, None] ** 2
    radius = spread(rng, 0.7, 2.2)
    profiles = np.exp(-np.minimum(distances / (2 * radius**2), 30))
    profiles += spread(rng, 0.02, 0.2) / (1 + distances / (2 * radius) ** 2) ** 1.5
    powers = np.float32(spread(rng, 0.4, 6) * rng.lognormal(0, 0.5, len(places)))
    return np.tensordot(powers, profiles, 1)[..., None] * LAMPS[rng.integers(len(LAMPS))]
