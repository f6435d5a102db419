"""From reference patches to new estimates of their nearest matches."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rbtr_cli.completion.arrays.simd import aligned_zeros, whole_vectors
from rbtr_cli.completion.patches import conditioning, covariance, matching, precision
from rbtr_cli.completion.patches.canvas import Canvas, Layers
from rbtr_cli.completion.patches.conditioning import Observations, observe, predict
from rbtr_cli.completion.patches.precision import Gaps
from rbtr_cli.completion.patches.schedule import Schedule
from rbtr_cli.jit import inner_kernel, kernel_part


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
    def build(cls, schedule: Schedule, number: int, canvas: Canvas) -> "Round":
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


class Workspace(NamedTuple):
    """Room for one group at a time."""

    distances: np.ndarray
    keys: np.ndarray
    shortlist: np.ndarray
    chosen: np.ndarray
    places: np.ndarray
    weights: np.ndarray
    group: np.ndarray
    mean: np.ndarray
    spread: np.ndarray
    unmixing: np.ndarray
    embedding: np.ndarray
    covariances: np.ndarray
    seen: Observations

    @classmethod
    def allocate(cls, layers: Layers, settings: Round, windows: int) -> "Workspace":
        channels, length = len(layers.planes), len(settings.inside)
        distances = aligned_zeros(windows * settings.rows * settings.columns)
        assert len(distances) <= matching.MAX_CANDIDATES
        return cls(
            distances=distances,
            keys=distances.view(np.int32),
            shortlist=np.zeros(2 * settings.members + 1, np.int32),
            chosen=np.zeros(settings.members, np.int64),
            places=np.zeros(settings.members, np.int64),
            weights=np.zeros(settings.members, np.float32),
            group=aligned_zeros(channels, settings.members + 1, length),
            mean=aligned_zeros(channels, length),
            spread=np.zeros((3, 3), np.float32),
            unmixing=np.eye(3, dtype=np.float32),
            embedding=np.eye(3, dtype=np.float32),
            covariances=aligned_zeros(2, length, length),
            seen=Observations.allocate(channels, settings.size**2, len(layers.known) > 1),
        )


@inner_kernel
def estimate_groups(
    layers: Layers,
    settings: Round,
    work: Workspace,
    gaps: Gaps | None,
    references: np.ndarray,
    corners: np.ndarray,
    patches: np.ndarray,
    places: np.ndarray,
    trust: np.ndarray,
) -> int:
    """Write new patches, with their places and weights, and return their count.

    `corners` (references, windows) are the places at which each reference's search windows start.
    `gaps` is None if whole pixels are missing, and the code for single channels is then not compiled.
    """
    written = 0
    for number in range(len(references)):
        reference = references[number]
        count = _match(layers, settings, work, reference, corners[number])
        variance = _fit(layers, settings, work, count)
        group_trust = (variance + 10) ** -settings.trust / work.weights[0]
        lanes = 0
        # The reference comes first even if it is no member, so that all damage is covered.
        for member in range(-1, count):
            place = work.places[member] if member >= 0 else reference
            if lanes < settings.replaced and layers.damaged[place] and (member < 0 or place != reference):
                places[written + lanes] = place
                trust[written + lanes] = group_trust * work.weights[max(member, 0)]
                lanes += 1
        where, result = places[written : written + lanes], patches[written:]
        written += lanes
        if gaps is not None:  # noqa: SIM102 (Numba prunes only a plain test for None.)
            if precision.is_cheaper(layers.known, gaps.missing, reference, settings.offsets):
                precision.invert(work.covariances, work.unmixing, settings.size**2, settings.noise, gaps)
                _correct(layers.planes, settings, work, gaps, where, result)
                continue
        for lane in range(lanes):
            observe(layers.planes, layers.known, where[lane], settings.offsets, work.mean, work.seen, lane)
        if gaps is None:
            conditioning.weigh_whole_pixels(work.covariances, work.unmixing, settings.noise, work.seen, lanes)
        else:
            conditioning.solve_channels(work.covariances, work.embedding, settings.noise, work.seen, lanes)
            conditioning.weigh_channels(work.embedding, work.seen, lanes)
        for lane in range(lanes):
            pixels = work.seen.pixels[lane, : work.seen.counts[lane, len(layers.known) - 1]]
            predict(work.covariances, work.embedding, work.mean, pixels, work.seen.values[lane], result[lane])
    return written


@kernel_part
def _match(layers: Layers, settings: Round, work: Workspace, reference: int, corners: np.ndarray) -> int:
    """Find the members' places, and weights that add up to 1. Returns their count."""
    size, rows, columns = settings.size, settings.rows, settings.columns
    area, pitch = rows * columns, layers.planes.shape[3]
    frame = layers.planes.shape[2] * pitch
    row, column = divmod(reference % frame, pitch)
    for window in range(len(corners)):
        distances = work.distances[window * area : (window + 1) * area]
        matching.measure_window(
            layers.guide, layers.surcharge, reference, corners[window], size, columns, distances
        )
        top, left = divmod(corners[window] % frame, pitch)
        if row in (0, settings.last_row) and 0 <= row - top < rows:
            matching.favour_line(distances, (row - top) * columns, 1, columns)
        if column in (0, settings.last_column) and 0 <= column - left < columns:
            matching.favour_line(distances, column - left, columns, rows)
    count = matching.select_nearest(work.keys, settings.members, work.shortlist, work.chosen)
    # The nearest is mostly the reference itself, which should weigh no more than the next.
    nearest, farthest = work.distances[work.chosen[min(1, count - 1)]], work.distances[work.chosen[count - 1]]
    total = 0.0
    for member in range(count):
        window, within = divmod(work.chosen[member], area)
        work.places[member] = corners[window] + within // columns * pitch + within % columns
        distance = max(work.distances[work.chosen[member]], nearest)
        work.weights[member] = math.exp(-settings.falloff * distance / (farthest + 1e-3))
        total += work.weights[member]
    for member in range(count):
        work.weights[member] /= total
    return count


@kernel_part
def _fit(layers: Layers, settings: Round, work: Workspace, count: int) -> float:
    """Find the group's mean, colour embedding and RB covariance. Returns its mean variance."""
    channels, area = len(layers.planes), settings.size**2
    group, spread, unmixing = work.group, work.spread, work.unmixing
    covariance.gather_patches(layers.planes, work.places[:count], settings.size, group)
    covariance.centre(group, work.weights[:count], settings.inside, work.mean)
    covariance.channel_products(group, count, spread)
    variance = (spread[0, 0] + spread[1, 1] + spread[2, 2]) / (channels * area)
    if channels == 3:
        # c1 is the colour in which the group varies most. c2 spans the other two, with its imaginary
        # axis scaled to the variance of its real one, so that one covariance serves for both.
        covariance.principal_axes(spread, unmixing)
        covariance.project_channels(group, count, unmixing)
        floor = settings.whitening_floor * settings.prior * area
        squash = math.sqrt((max(spread[2, 2], 0) + floor) / (max(spread[1, 1], 0) + floor))
        for channel in range(3):
            for part in range(3):
                work.embedding[channel, part] = unmixing[part, channel]
            work.embedding[channel, 2] *= squash
            unmixing[2, channel] /= squash
    prior = settings.prior + settings.prior_share * variance
    for part in range(min(channels, 2)):
        scale = prior * (settings.chroma_prior if part else 1)
        covariance.tapered_gram(
            group[part], count, settings.tapers[part], settings.matern, scale, work.covariances[part]
        )
    return variance


@kernel_part
def _correct(
    planes: np.ndarray, settings: Round, work: Workspace, gaps: Gaps, places: np.ndarray, patches: np.ndarray
) -> None:
    """The patches at `places`, with their missing entries solved for. `gaps` holds the precisions."""
    group, seen, precisions = work.group, work.seen, gaps.precisions
    covariance.gather_patches(planes, places, settings.size, group)
    for lane in range(len(places)):
        observe(planes, gaps.missing, places[lane], settings.offsets, work.mean, seen, lane)
        precision.deviate(group, lane, work.mean, settings.inside, work.unmixing, gaps.parts, patches[lane])
        precision.slopes(precisions, work.unmixing, gaps.parts, seen, lane)
    for channel in range(3):
        for part in range(3):
            work.embedding[channel, part] = work.unmixing[part, channel]
    conditioning.solve_channels(precisions, work.embedding, precision.LEAST, seen, len(places))
    for lane in range(len(places)):
        for channel in range(3):
            for entry in range(seen.counts[lane, channel - 1] if channel else 0, seen.counts[lane, channel]):
                patches[lane, channel, seen.pixels[lane, entry]] -= seen.values[lane, 0, entry]
