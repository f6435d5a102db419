"""The small orthogonal cores of the ring: fixed defaults, turned by angles learned from the picture."""

from functools import cache
from itertools import combinations

import numpy as np

from rbtr_cli.codec.geometry import CELL, REGION, SIZES
from rbtr_cli.lowrank.algebra.colour import LUMA_CHROMA

ANGLE_UNIT = np.pi / 128
# The pairs of basis vectors that a spatial core may turn into each other, in the order of turning.
PAIRS = np.array([(first, first + gap) for gap in (1, 2) for first in range(8)])
ANGLES_SHAPE = (2, 2, SIZES, len(PAIRS))  # Axis, variant, size, pair.
# Changes of colour that leave the brightness as the eye sees it, and are about equally hard to see.
_VISUAL_CHROMA = np.array([(0, -5, 40), (45, -18, 0)]) / 32


@cache
def cosine_core(side: int) -> np.ndarray:
    """The orthonormal DCT-II, a basis vector to a row."""
    frequency, place = np.ogrid[:side, :side]
    core = np.sqrt(2 / side) * np.cos(np.pi * frequency * (place + 0.5) / side)
    core[0] /= np.sqrt(2)
    return _on_grid(core)


@cache
def sine_core(side: int) -> np.ndarray:
    """The orthonormal DST-VII, which suits an error that grows away from a predicted border."""
    frequency, place = np.ogrid[:side, :side]
    core = np.sin(np.pi * (2 * frequency + 1) * (place + 1) / (2 * side + 1))
    return _on_grid(core * np.sqrt(4 / (2 * side + 1)))


def turn(core: np.ndarray, first: int, second: int, angle: int) -> None:
    """Rotate two rows into each other, in place."""
    cosine, sine = np.cos(angle * ANGLE_UNIT), np.sin(angle * ANGLE_UNIT)
    core[first], core[second] = (
        cosine * core[first] + sine * core[second],
        cosine * core[second] - sine * core[first],
    )


def spatial_cores(angles: np.ndarray) -> np.ndarray:
    """One part's row and column cores, indexed by axis, variant and size, each flat in its slot."""
    cores = np.zeros((*ANGLES_SHAPE[:3], REGION * REGION), np.float32)
    for axis, variant, size in np.ndindex(cores.shape[:3]):
        core = (sine_core if variant else cosine_core)(CELL << size).astype(np.float64)
        for pair in np.flatnonzero(angles[axis, variant, size]):
            if PAIRS[pair, 1] < len(core):
                turn(core, PAIRS[pair, 0], PAIRS[pair, 1], angles[axis, variant, size, pair])
        cores[axis, variant, size, : core.size] = _on_grid(core).ravel()
    return cores


def time_core(frames: int, angles: np.ndarray) -> np.ndarray:
    """The core that turns a group's frames into slices. There is an angle for each pair of rows."""
    core = cosine_core(frames).astype(np.float64)
    for (first, second), angle in zip(combinations(range(frames), 2), angles, strict=True):
        turn(core, first, second, angle)
    return _on_grid(core)


def colour_core(colours: int, phase: int, *, visual: bool = False) -> np.ndarray:
    """Each plane's channels: c1 is luma, and c2 is Cb + i·Cr turned by a phase. Grey and black stay."""
    core = np.eye(colours)
    if colours >= 3:
        core[:3, :3] = LUMA_CHROMA
        if visual:
            core[1:3, :3] = _VISUAL_CHROMA
        turn(core, 1, 2, phase)
    return _on_grid(core)


def _on_grid(core: np.ndarray) -> np.ndarray:
    # Rounding this coarsely hides the last bits of sin and cos, in which maths libraries differ.
    return (np.rint(core * 2**22) / 2**22).astype(np.float32)
