"""What the kernels need to know of one round."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rbtr_cli.inpainting.rb_nonlocal import matching
from rbtr_cli.inpainting.rb_nonlocal.canvas import Estimate
from rbtr_cli.inpainting.rb_nonlocal.schedule import Schedule
from rbtr_cli.jit.simd import aligned_zeros, whole_vectors


class Round(NamedTuple):
    """One round's share of a `Schedule`, and the tables that follow from it."""

    size: int
    rows: int
    columns: int
    last_row: int  # Of the places at which a patch fits.
    last_column: int
    members: int
    replaced: int
    falloff: float
    prior: float
    prior_share: float
    chroma_prior: float
    whitening_floor: float
    noise: float
    trust: float
    offsets: np.ndarray  # Of a patch's pixels from its place.
    inside: np.ndarray  # 1 for a pixel of a patch, 0 for the padding after them.
    tapers: np.ndarray  # (2, length, length): for c1 and c2
    matern: np.ndarray  # (length, length)

    @classmethod
    def build(cls, schedule: Schedule, number: int, canvas: Estimate) -> "Round":
        size, pitch = schedule.sizes[number], canvas.layers.planes.shape[3]
        last_row, last_column = canvas.height - size, canvas.width - size
        down, across = np.divmod(np.arange(whole_vectors(size**2)), size)
        tables = _tables(schedule, size)
        lateness = number / max(len(schedule.sizes) - 1, 1)
        return cls(
            size,
            min(schedule.window[0], (last_row // matching.ROW_BLOCK + 1) * matching.ROW_BLOCK),
            min(schedule.window[1], whole_vectors(last_column + 1)),
            last_row,
            last_column,
            schedule.members,
            schedule.replaced,
            float(schedule.falloff),
            schedule.first_prior * (schedule.last_prior / schedule.first_prior) ** lateness,
            float(schedule.prior_share),
            float(schedule.chroma_prior),
            float(schedule.whitening_floor),
            float(schedule.noise),
            float(schedule.trust),
            (down * pitch + across)[: size**2].astype(np.uint32),
            (down < size).astype(np.float32),
            tables[:2],
            tables[2],
        )


@lru_cache(maxsize=8)
def _tables(schedule: Schedule, size: int) -> np.ndarray:
    """The two tapers and the Matérn covariance, for each pair of a patch's pixels."""
    down, across = np.divmod(np.arange(whole_vectors(size**2)), size)
    distance = np.hypot(down[:, None] - down, across[:, None] - across).astype(np.float32)
    scaled = distance * (math.sqrt(3) / schedule.prior_length)
    tables = aligned_zeros(3, *distance.shape)
    tables[0] = np.exp(-((distance / schedule.taper) ** 2))
    tables[1] = np.exp(-((distance / schedule.chroma_taper) ** 2))
    tables[2] = (1 + schedule.prior_smoothness * scaled) * np.exp(-scaled)
    tables[tables < 1e-9] = 0  # Smaller factors would breed slow denormal numbers.
    return tables
