"""The Gaussian conditional mean of up to 16 patches, given their known entries.

The model: patch = mean + embedding·(c1, Re c2, Im c2), where c1 has the covariance `covariances[0]`
and each half of c2, independently, has `covariances[1]`.
"""

from typing import NamedTuple

import numpy as np

from rbtr_cli.inpainting.rb_nonlocal.cholesky import SPARE_ROWS, row_pitch, solve_lanes
from rbtr_cli.jit import kernel_part
from rbtr_cli.jit.simd import LANES, aligned_zeros, load, peek, poke, splat, store


class Observations(NamedTuple):
    """The known entries of a patch in each lane, and room to solve for them."""

    counts: np.ndarray  # (lanes, channels): where each channel's entries end
    pixels: np.ndarray  # (lanes, entries): their positions in the patch
    values: np.ndarray  # (lanes, channels, entries): their deviations from the mean; later, their weights
    system: np.ndarray

    @classmethod
    def allocate(cls, channels: int, area: int, by_channel: bool) -> "Observations":
        most = area * (channels if by_channel else 1)
        return cls(
            np.zeros((LANES, channels), np.int64),
            np.zeros((LANES, most + 1), np.uint32),
            np.zeros((LANES, channels, most), np.float32),
            aligned_zeros((most + SPARE_ROWS) * (most + 1) * LANES),
        )


@kernel_part
def observe(
    planes: np.ndarray,
    known: np.ndarray,
    place: int,
    offsets: np.ndarray,
    mean: np.ndarray,
    seen: Observations,
    lane: int,
) -> None:
    """List the known entries of the patch at a flat offset. `offsets` are those of its pixels from there.

    `known` is (masks, flat offset): one mask for all channels, or one for each.
    """
    pixels, values, length = seen.pixels[lane], seen.values[lane], mean.shape[1]
    count = np.uint64(0)
    for mask in range(len(known)):
        flags, first = known[mask, place:], count
        for pixel in range(len(offsets)):
            pixels[count] = pixel
            count += np.uint64(flags[offsets[pixel]])
        seen.counts[lane, mask] = count
        for side in range(len(planes) // len(known)):
            channel = mask + side
            corner = channel * known.shape[1] + place
            for entry in range(first, count):
                at = pixels[entry]
                values[side, entry] = peek(planes, corner + offsets[at]) - peek(mean, channel * length + at)


@kernel_part
def weigh_whole_pixels(
    covariances: np.ndarray, unmixing: np.ndarray, noise: float, seen: Observations, lanes: int
) -> None:
    """Turn the deviations of whole pixels into the weights of c1, Re c2 and Im c2. The parts decouple."""
    counts, values, system = seen.counts[:, 0], seen.values, seen.system
    channels, length = values.shape[1], covariances.shape[1]
    order = _largest(counts, lanes)
    pitch = row_pitch(order)
    if channels == 3:
        for lane in range(lanes):
            for entry in range(counts[lane]):
                red, green, blue = values[lane, 0, entry], values[lane, 1, entry], values[lane, 2, entry]
                for part in range(3):
                    row = unmixing[part]
                    values[lane, part, entry] = row[0] * red + row[1] * green + row[2] * blue
    # A solve costs the same however many lanes it uses, so few patches put both parts into one.
    together = 2 if channels == 3 and 2 * lanes <= LANES else 1
    for first in range(0, 2 if channels == 3 else 1, together):
        _clear(system, order, first + together)
        for slot in range(together * lanes):
            part, lane = first + slot // lanes, slot % lanes
            pixels = seen.pixels[lane]
            for row in range(counts[lane]):
                source, target = (part * length + pixels[row]) * length, row * pitch + slot
                for column in range(row + 1):
                    poke(system, target + column * LANES, peek(covariances, source + pixels[column]))
                for side in range(part + 1):
                    poke(system, (order + side) * pitch + row * LANES + slot, values[lane, part + side, row])
        _solve(system, order, first + together, noise)
        for slot in range(together * lanes):
            part, lane = first + slot // lanes, slot % lanes
            for side in range(part + 1):
                for row in range(counts[lane]):
                    values[lane, part + side, row] = peek(system, (order + side) * pitch + row * LANES + slot)


@kernel_part
def solve_channels(
    covariances: np.ndarray, embedding: np.ndarray, noise: float, seen: Observations, lanes: int
) -> None:
    """Divide the values of single channels by their joint covariance, in place.

    The parts have a matrix each, or the last two share one.
    """
    counts, values, system = seen.counts, seen.values, seen.system
    length = covariances.shape[1]
    middle, last = length * length, (len(covariances) - 1) * length * length
    order = _largest(counts[:, 2], lanes)
    pitch = row_pitch(order)
    _clear(system, order, 1)
    for lane in range(lanes):
        pixels = seen.pixels[lane]
        for one in range(3):
            for other in range(one + 1):
                first = embedding[one, 0] * embedding[other, 0]
                second = embedding[one, 1] * embedding[other, 1]
                third = embedding[one, 2] * embedding[other, 2]
                start = counts[lane, other - 1] if other else 0
                for row in range(counts[lane, one - 1] if one else 0, counts[lane, one]):
                    source, target = pixels[row] * length, row * pitch + lane
                    for column in range(start, min(counts[lane, other], row + 1)):
                        at = source + pixels[np.uint64(column)]
                        entry = first * peek(covariances, at) + second * peek(covariances, at + middle)
                        entry += third * peek(covariances, at + last)
                        poke(system, target + column * LANES, entry)
        for row in range(counts[lane, 2]):
            poke(system, order * pitch + row * LANES + lane, values[lane, 0, row])
    _solve(system, order, 1, noise)
    for lane in range(lanes):
        for row in range(counts[lane, 2]):
            values[lane, 0, row] = peek(system, order * pitch + row * LANES + lane)


@kernel_part
def weigh_channels(embedding: np.ndarray, seen: Observations, lanes: int) -> None:
    """Turn the results of `solve_channels` into the weights of c1, Re c2 and Im c2."""
    counts, values = seen.counts, seen.values
    for lane in range(lanes):
        for channel in range(3):
            for row in range(counts[lane, channel - 1] if channel else 0, counts[lane, channel]):
                weight = values[lane, 0, row]
                for part in range(3):
                    values[lane, part, row] = embedding[channel, part] * weight


@kernel_part
def predict(
    covariances: np.ndarray,
    embedding: np.ndarray,
    mean: np.ndarray,
    pixels: np.ndarray,
    weights: np.ndarray,
    patch: np.ndarray,
) -> None:
    """patch = mean + embedding·(the covariances' rows at `pixels`, summed under `weights`)."""
    channels, length = mean.shape
    step = weights.shape[1] if channels == 3 else 0
    for at in range(0, length, LANES):
        first = real = imaginary = splat(0)
        for entry in range(len(pixels)):
            row = pixels[entry] * length + at
            first += splat(peek(weights, entry)) * load(covariances, row)
            second = load(covariances, length * length + row)
            real += splat(peek(weights, step + entry)) * second
            imaginary += splat(peek(weights, 2 * step + entry)) * second
        for channel in range(channels):
            value = load(mean, channel * length + at) + splat(embedding[channel, 0]) * first
            value += splat(embedding[channel, 1]) * real + splat(embedding[channel, 2]) * imaginary
            store(patch, channel * length + at, value)


@kernel_part
def _largest(counts: np.ndarray, lanes: int) -> int:
    order = 0
    for lane in range(lanes):
        order = max(order, counts[lane])
    return order


@kernel_part
def _clear(system: np.ndarray, order: int, sides: int) -> None:
    pitch = row_pitch(order)
    for row in range(order + sides):
        for column in range(min(row + 1, order)):
            store(system, row * pitch + column * LANES, splat(0))


@kernel_part
def _solve(system: np.ndarray, order: int, sides: int, noise: float) -> None:
    # The noise also completes the lanes that have fewer entries than the order, with weights of zero.
    # The small factor keeps the pivots positive in single precision.
    for row in range(order):
        at = row * (row_pitch(order) + LANES)
        store(system, at, load(system, at) * splat(1.00002) + splat(noise))
    solve_lanes(system, order, sides)
