"""The settings of each preset. They adapt to the mask alone."""

from dataclasses import dataclass, replace

import numpy as np

from rbtr_cli.imaging.morphology import differs_by_channel, erode, in_all, in_any
from rbtr_cli.options import Preset


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Variances are on a 0–255 scale, lengths in pixels."""

    sizes: tuple[int, ...]  # The patch side of each round.
    spacing: float = 0.875  # Between reference patches, in patch sides.
    window: tuple[int, int] = (48, 48)  # Rows and columns searched in each frame.
    reach: int = 0  # Frames searched before and after.
    zooms: tuple[float, ...] = (0.7, 0.6, 0.75)  # Scales of the shrunken copy that is searched too, in turn.
    members: int = 32
    replaced: int = 16
    ring: int = 3  # Known pixels this near to the damage are conditioned on.
    falloff: float = 1.2  # The last member weighs exp(−falloff) of a perfect match.
    surcharge: float = 0.0  # Added to a candidate's squared distance for each pixel to fill.
    roughness: float = 0.0  # The weight, in matching, of being as rough as the surroundings.
    chroma_guide: float = 1.2
    taper: float = 4.8
    chroma_taper: float = 5.5
    prior_length: float = 2.7
    prior_smoothness: float = 0.45
    first_prior: float = 200.0
    last_prior: float = 10.0
    prior_share: float = 0.15
    chroma_prior: float = 0.14
    whitening_floor: float = 0.25
    noise: float = 3.0
    trust: float = 0.45  # An estimate weighs its group's variance to the power −trust.
    relaxation: float = 1.6
    momentum: float = 0.4
    averaged: int = 1  # The result is the mean of this many last rounds.


# Sizes here are for the usual gap between known pixels; `plan` moves them. Where a preset has several
# schedules, each runs from the same start and the results are averaged.
_PICTURES = {
    Preset.FAST: [Schedule(sizes=(8,) * 4, spacing=1, zooms=(), window=(24, 32), members=24)],
    Preset.BALANCED: [Schedule(sizes=(8,) * 8, averaged=3)],
    Preset.BEST: [
        Schedule(sizes=(6,) * 12, averaged=6, zooms=(0.75, 0.65)),
        Schedule(sizes=(8,) * 12, averaged=6, spacing=0.75),
        Schedule(
            sizes=(10,) * 12,
            averaged=6,
            window=(64, 64),
            spacing=0.8,
            members=48,
            falloff=3,
            taper=7,
            chroma_taper=7,
        ),
    ],
}
# Around specks and hairs nearly all patches are whole. They are true from the first round, and a shrunken
# copy adds nothing to them.
_SPARSE_SHARE = 0.06
_SPARSE = {
    Preset.FAST: replace(_PICTURES[Preset.FAST][0], ring=2, replaced=8),
    Preset.BALANCED: Schedule(sizes=(8,) * 6, averaged=3, zooms=(), ring=2),
}
_CLIP = Schedule(
    sizes=(8,) * 8,
    spacing=1,
    relaxation=1.8,
    momentum=0.55,
    window=(8, 16),
    reach=7,
    zooms=(),
    taper=10,
    chroma_taper=10,
    first_prior=30,
    last_prior=3,
    prior_share=0.1,
    noise=1,
)
_CLIPS = {
    Preset.FAST: [replace(_CLIP, sizes=(8,) * 2, reach=4)],
    Preset.BALANCED: [_CLIP],
    Preset.BEST: [replace(_CLIP, sizes=(8,) * 20, averaged=3, members=40, spacing=0.875)],
}

# Deep in a hole nothing is known to condition on, and a mean of many patches would be a blur. So
# the one nearest patch from far around, itself outside the hole, lends its structure and texture.
TEXTURE = Schedule(
    sizes=(16, 16, 16, 16, 12, 12),
    spacing=0.5,
    window=(128, 128),
    zooms=(),
    members=1,
    replaced=1,
    surcharge=5e4,
    roughness=7,
    first_prior=100,
    relaxation=1.3,
    momentum=0,
    trust=0,
)


def plan(preset: Preset, missing: np.ndarray) -> list[Schedule]:
    """The schedules for a mask (channels, frames, height, width). Wider gaps get larger patches."""
    if missing.shape[1] > 1:
        # The joint solve of channels grows with the cube of the known entries.
        crowded = differs_by_channel(missing) and missing.mean() < 0.6
        schedules, growth = _CLIPS[preset], -2 * crowded
    else:
        schedules, growth = (
            _PICTURES[preset],
            2 * int(np.searchsorted([1.08, 1.55, 2.1], mean_gap(missing))) - 2,
        )
    # Structure takes longer to cross the widest gaps, and a round of their large, sparse patches is cheap.
    longer = 1.5 if growth == 4 else 1
    if missing.shape[1] == 1 and preset in _SPARSE and is_sparse(missing):
        schedules, longer = [_SPARSE[preset]], 1
    return [
        replace(one, sizes=(max(one.sizes[0] + growth, 5),) * round(longer * len(one.sizes)))
        for one in schedules
    ]


def is_sparse(missing: np.ndarray) -> bool:
    return bool(np.count_nonzero(missing) < _SPARSE_SHARE * missing.size)


def mean_gap(missing: np.ndarray) -> float:
    """About the mean distance from a missing entry to a pixel of which something is known, from 1 to 5."""
    layer, gap = in_all(missing), 1.0
    damaged = max(int(np.count_nonzero(in_any(missing))), 1)
    for turn in range(4):
        layer = erode(layer, 1, square=turn % 2 == 1)
        gap += int(np.count_nonzero(layer)) / damaged
    return gap
