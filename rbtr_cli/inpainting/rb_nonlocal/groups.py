"""From groups of similar patches to new estimates of their members."""

import math
from typing import NamedTuple

import numpy as np

from rbtr_cli.inpainting.rb_nonlocal import conditioning, covariance, precision
from rbtr_cli.inpainting.rb_nonlocal.canvas import Layers
from rbtr_cli.inpainting.rb_nonlocal.conditioning import Observations, observe, predict
from rbtr_cli.inpainting.rb_nonlocal.members import Groups
from rbtr_cli.inpainting.rb_nonlocal.precision import Gaps
from rbtr_cli.inpainting.rb_nonlocal.settings import Round
from rbtr_cli.jit import inner_kernel, kernel_part
from rbtr_cli.jit.simd import aligned_zeros


class Workspace(NamedTuple):
    """Room for one group at a time."""

    group: np.ndarray
    mean: np.ndarray
    spread: np.ndarray
    unmixing: np.ndarray
    embedding: np.ndarray
    covariances: np.ndarray
    seen: Observations

    @classmethod
    def allocate(cls, layers: Layers, settings: Round) -> "Workspace":
        channels, length = len(layers.planes), len(settings.inside)
        return cls(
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
    groups: Groups,
    patches: np.ndarray,
    places: np.ndarray,
    trust: np.ndarray,
) -> int:
    """Write new patches, with their places and weights, and return their count.

    `gaps` is None if whole pixels are missing, and the code for single channels is then not compiled.
    """
    written = 0
    for number in range(len(groups.references)):
        reference, count = groups.references[number], groups.counts[number]
        members, weights = groups.places[number, :count], groups.weights[number, :count]
        variance = _fit(layers.planes, settings, work, members, weights)
        group_trust = (variance + 10) ** -settings.trust / weights[0]
        lanes = 0
        # The reference comes first even if it is no member, so that all damage is covered.
        for member in range(-1, count):
            place = members[member] if member >= 0 else reference
            if lanes < settings.replaced and layers.damaged[place] and (member < 0 or place != reference):
                places[written + lanes] = place
                trust[written + lanes] = group_trust * weights[max(member, 0)]
                lanes += 1
        where, result = places[written : written + lanes], patches[written:]
        written += lanes
        if gaps is not None:  # noqa: SIM102 (Numba prunes only a plain test for None.)
            if precision.is_cheaper(layers.known, gaps.missing, reference, settings.offsets):
                precision.invert(work.covariances, work.unmixing, len(settings.offsets), settings.noise, gaps)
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
def _fit(
    planes: np.ndarray, settings: Round, work: Workspace, members: np.ndarray, weights: np.ndarray
) -> float:
    """Find the group's mean, colour embedding and RB covariance. Returns its mean variance."""
    channels, area, count = len(planes), len(settings.offsets), len(members)
    group, spread, unmixing = work.group, work.spread, work.unmixing
    covariance.gather_patches(planes, members, settings.size, group)
    covariance.centre(group, weights, settings.inside, work.mean)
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
