"""The same conditional mean from the other side, for patches in which few entries are missing.

With P the inverse of the covariance and d a patch's deviation from the mean, the missing entries m move
by −P[m, m]⁻¹·(P·d)[m]. That system's order is their count, and one inversion serves a whole group.
"""

from typing import NamedTuple

import numpy as np

from rbtr_cli.inpainting.rb_nonlocal.conditioning import Observations
from rbtr_cli.jit import kernel_part
from rbtr_cli.jit.simd import LANES, aligned_zeros, load, peek, poke, splat, store, total

LEAST = 1e-10  # On the diagonal, it completes the lanes that have fewer entries than others.


class Gaps(NamedTuple):
    """The missing entries of three channels, and room to solve for them."""

    missing: np.ndarray  # (channels, offset)
    precisions: np.ndarray  # (3, length, length)
    column: np.ndarray
    parts: np.ndarray  # (3, length): one patch's deviation in c1, Re c2 and Im c2

    @classmethod
    def allocate(cls, missing: np.ndarray, length: int) -> "Gaps":
        return cls(missing, aligned_zeros(3, length, length), aligned_zeros(length), aligned_zeros(3, length))


@kernel_part
def is_cheaper(known: np.ndarray, missing: np.ndarray, place: int, offsets: np.ndarray) -> bool:
    """Whether the inversions and a solve for a patch's missing entries cost less than one for the known."""
    seen = lost = 0
    for channel in range(3):
        for pixel in range(len(offsets)):
            seen += known[channel, place + offsets[pixel]]
            lost += missing[channel, place + offsets[pixel]]
    return seen * seen * seen > lost * lost * lost + len(offsets) * len(offsets) * len(offsets)


@kernel_part
def invert(covariances: np.ndarray, unmixing: np.ndarray, area: int, noise: float, gaps: Gaps) -> None:
    """Find the precision of each noisy part over a patch's `area` pixels, by Gauss–Jordan steps."""
    length, matrices, column = covariances.shape[1], gaps.precisions, gaps.column
    for part in range(3):
        first, gain = part * length * length, 0.0
        for channel in range(3):
            gain += unmixing[part, channel] * unmixing[part, channel]
        for at in range(0, area * length, LANES):
            store(matrices, first + at, load(covariances, min(part, 1) * length * length + at))
        for pivot in range(area):
            for row in range(area):
                at = first + row * length + pivot
                poke(column, row, peek(matrices, at))
                poke(matrices, at, row == pivot)
            scale = splat(1 / (peek(column, pivot) + noise * gain))
            for at in range(first, first + length, LANES):
                scaled = load(matrices, at + pivot * length) * scale
                for row in range(area):
                    rest = load(matrices, at + row * length) - splat(peek(column, row)) * scaled
                    store(matrices, at + row * length, rest)
                store(matrices, at + pivot * length, scaled)


@kernel_part
def deviate(
    group: np.ndarray,
    member: int,
    mean: np.ndarray,
    inside: np.ndarray,
    unmixing: np.ndarray,
    parts: np.ndarray,
    patch: np.ndarray,
) -> None:
    """Copy a member into `patch`, and its unmixed deviation from the mean into `parts`."""
    _, capacity, length = group.shape
    for at in range(0, length, LANES):
        for part in range(3):
            mixed = splat(0)
            for channel in range(3):
                value = load(group, (channel * capacity + member) * length + at)
                store(patch, channel * length + at, value)
                mixed += splat(peek(unmixing, 3 * part + channel)) * (
                    value - load(mean, channel * length + at)
                )
            store(parts, part * length + at, mixed * load(inside, at))


@kernel_part
def slopes(
    precisions: np.ndarray, unmixing: np.ndarray, parts: np.ndarray, seen: Observations, lane: int
) -> None:
    """Set the values of a lane's listed entries to P·d."""
    length, counts = parts.shape[1], seen.counts[lane]
    for channel in range(3):
        for entry in range(counts[channel - 1] if channel else 0, counts[channel]):
            row, sums = seen.pixels[lane, entry] * length, splat(0)
            for part in range(3):
                share = splat(unmixing[part, channel])
                for at in range(0, length, LANES):
                    line = load(precisions, part * length * length + row + at)
                    sums += share * line * load(parts, part * length + at)
            seen.values[lane, 0, entry] = total(sums)
