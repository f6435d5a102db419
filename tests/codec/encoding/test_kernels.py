"""The encoder's kernels against plain versions."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from rbtr_cli.codec import geometry
from rbtr_cli.codec.encoding.encoder import plan_header
from rbtr_cli.codec.encoding.learning import TRIAL_ANGLES, learn_phase_and_time, price_turns
from rbtr_cli.codec.encoding.partition import choose_splits, entry_cost
from rbtr_cli.codec.encoding.quantiser import quantise_part
from rbtr_cli.codec.encoding.trellis import BIT_PRICE, choose_levels, level_prices, new_workspace
from rbtr_cli.codec.encoding.visual import CURVES
from rbtr_cli.codec.reconstruction.emphasis import KNOTS, WEIGHTS, Emphasis
from rbtr_cli.codec.reconstruction.restoration import WEIGHT_UNIT, FilterPlanes
from rbtr_cli.codec.reconstruction.small_cores import (
    ANGLES_SHAPE,
    PAIRS,
    colour_core,
    cosine_core,
    sine_core,
    spatial_cores,
    time_core,
    turn,
)
from rbtr_cli.codec.syntax import range_coder
from tests.codec.pictures import sample


def plain_cost(entries):
    """With the same piecewise linear logarithm."""
    energy = np.square(entries, dtype=float)
    fraction, exponent = np.frexp(1 + energy)
    return np.minimum(3.1 * energy, 0.8 * (exponent + 2 * fraction - 2) + 1.7).sum()


HEADER = plan_header((1, 64, 64, 1), np.dtype(np.uint8), alpha=False)
EVEN, TILE = Emphasis.even(HEADER), np.s_[0:64, 0:64]
UNEVEN = Emphasis(HEADER, CURVES, 0, np.random.default_rng(0).integers(4, 13, (4, 4), np.uint8))


def one_block(row_size, column_size, **fields):
    blocks = np.zeros((1, geometry.FIELDS), np.int32)
    blocks[0, geometry.ROW_SIZE], blocks[0, geometry.COLUMN_SIZE] = row_size, column_size
    for name, value in fields.items():
        blocks[0, getattr(geometry, name)] = value
    return blocks


@pytest.mark.parametrize("value", [0, -0.4, 0.9, 3, -1234.5])
def test_entry_cost(value):
    assert entry_cost(np.float32(value)) == pytest.approx(plain_cost(value), abs=1e-4)


def test_all_small_cores_are_orthogonal():
    rng = np.random.default_rng(0)
    slots = spatial_cores(rng.integers(-40, 40, ANGLES_SHAPE))
    cores = [slots[key][: 16 << 2 * key[2]].reshape(4 << key[2], -1) for key in np.ndindex(slots.shape[:3])]
    for core in [*cores, time_core(7, rng.integers(-64, 64, 21)), colour_core(4, 23)]:
        np.testing.assert_allclose(core @ core.T, np.eye(len(core)), atol=1e-5)


@pytest.mark.parametrize("emphasis", [EVEN, UNEVEN])
def test_the_splits_are_the_cheapest(emphasis):
    plane, step = sample("astronaut")[40:104, 90:154, 1].astype(np.float32) - 128, 9.0
    framed = np.pad(plane, ((1, 0), (1, 0)), "edge") / step
    splits = choose_splits(plane[None], 0, emphasis.steps(0, TILE, step))[0]
    weights = np.kron(WEIGHTS[emphasis.grades], np.ones((64 // len(emphasis.grades),) * 2))

    def whole(y, x, h, w):
        border = np.concatenate([framed[y, x + 1 : x + w + 1], framed[y + 1 : y + h + 1, x]])
        block = framed[y + 1 : y + h + 1, x + 1 : x + w + 1] - border.mean()
        u, v = np.ogrid[:h, :w]
        frequencies = np.hypot((2 * u + 1) * 64 / h, (2 * v + 1) * 64 / w).astype(int)
        scales = np.interp(frequencies, KNOTS, emphasis.curves[0]) / 32
        scales *= np.sqrt(32 / weights[y : y + h, x : x + w].mean())
        return (
            5 + plain_cost(cosine_core(h) @ block @ cosine_core(w).T / scales)
            if max(h / w, w / h) <= 8
            else np.inf
        )

    def options(y, x, h, w, cost):
        return [
            lambda: whole(y, x, h, w),
            lambda: cost(y, x, h // 2, w) + cost(y + h // 2, x, h // 2, w) if h > 4 else np.inf,
            lambda: cost(y, x, h, w // 2) + cost(y, x + w // 2, h, w // 2) if w > 4 else np.inf,
        ]

    @cache
    def cheapest(*block):
        return min(option() for option in options(*block, cheapest))

    def chosen(y, x, h, w):
        return options(y, x, h, w, chosen)[splits[(64 + y) // h, (64 + x) // w]]()

    assert chosen(0, 0, 64, 64) == pytest.approx(cheapest(0, 0, 64, 64), rel=1e-5)
    assert chosen(0, 0, 64, 64) < 0.95 * whole(0, 0, 64, 64)


@pytest.mark.parametrize("seed", range(12))
def test_the_trellis_finds_the_cheapest_path(seed):
    scan, entries = geometry.SCANS[:9], np.zeros(16, np.float32)
    entries[scan] = np.random.default_rng(seed).laplace(0, 1 + seed % 3, 9)
    prices = np.broadcast_to(
        level_prices()[40], level_prices().shape
    ).copy()  # The same in any neighbourhood.
    sizes, table = np.abs(entries[scan]).astype(float), prices[0]

    def cost(levels):
        total, state = np.sum(sizes[len(levels) :] ** 2), 0
        for level, size in zip(levels, sizes, strict=False):
            zero, one, further = table[state & 1]
            total += (size - max(2 * level - (state & 1), 0)) ** 2 + (
                one + (level - 1) * further if level else zero
            )
            state = geometry.NEXT_STATE[state, level & 1]
        return total + (BIT_PRICE * (1.3 * np.log2(len(levels)) + 1.5) - 0.3 * table[0, 1] if levels else 0)

    def paths(levels, state):
        if not levels or (levels[-1] and sizes[len(levels) - 1] >= 1.1):
            yield levels
        for size in sizes[len(levels) :][:1]:
            lower = int((size + (state & 1)) / 2)
            for level in (lower, lower + 1):
                yield from paths([*levels, level], geometry.NEXT_STATE[state, level & 1])

    levels = np.zeros(16, np.int32)
    length = choose_levels(entries, 0, 0, prices, levels, new_workspace())
    assert cost(list(np.abs(levels[:length]))) == pytest.approx(min(map(cost, paths([], 0))), abs=1e-3)
    assert (levels[:length] * entries[scan[:length]] >= 0).all()


def quantise(source, luma, blocks, step):
    rebuilt, kept = np.zeros_like(source), np.zeros(source.size, np.float32)
    cores, levels = spatial_cores(np.zeros(ANGLES_SHAPE, int)), np.zeros(source.size, np.int32)
    quantise_part(
        source, rebuilt, luma, blocks, levels, cores, EVEN.steps(0, TILE, step), level_prices(), kept
    )
    return rebuilt, kept.reshape(source.shape)


@pytest.mark.parametrize("variants", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_block_is_projected_on_the_cores_that_suit_it(variants):
    row_core, column_core = (
        (cosine_core, sine_core)[v](side) for v, side in zip(variants, (8, 16), strict=True)
    )
    entries = np.zeros((8, 16), np.float32)
    entries[[0, 0, 1], [0, 2, 1]] = 30, -12, 8
    source, blocks = (row_core.T @ entries @ column_core * 2)[None], one_block(1, 2)
    rebuilt, kept = quantise(source, source[0], blocks, 2.0)
    assert blocks[0, geometry.VARIANT] == 2 * variants[0] + variants[1]
    np.testing.assert_allclose(kept[0], entries, atol=1e-3)
    assert np.abs(row_core @ (rebuilt - source) @ column_core.T).max() < 2 * 2.0


def test_chroma_that_follows_luma_takes_slopes_and_no_levels():
    luma, blocks = np.random.default_rng(0).normal(0, 30, (16, 16)).astype(np.float32), one_block(2, 2)
    chroma = np.stack([luma * 0.25, luma * -0.5])
    rebuilt, _ = quantise(chroma, luma, blocks, 2.0)
    assert blocks[0, geometry.SLOPE :].tolist() == [4, -8, 0, 0]
    np.testing.assert_array_equal(rebuilt, chroma)


@pytest.mark.parametrize("axis", [0, 1])
def test_turns_are_priced_by_the_change_in_cost(axis):
    entries = (np.random.default_rng(0).choice([-1, 1], (8, 8)) * np.arange(1, 65).reshape(8, 8)).astype(
        np.float32
    )
    costs = np.zeros((*ANGLES_SHAPE, len(TRIAL_ANGLES)))
    price_turns(entries.ravel(), one_block(1, 1, LENGTH=64, VARIANT=1), 1, costs)
    for pair, trial in product(np.flatnonzero(PAIRS[:, 1] < 8), range(len(TRIAL_ANGLES))):
        turned = (entries.T if axis else entries).astype(float)
        turn(turned, *PAIRS[pair], TRIAL_ANGLES[trial])
        expected = plain_cost(turned) - plain_cost(entries)
        assert costs[axis, axis, 1, pair, trial] == pytest.approx(expected, abs=1e-3)
    assert not costs[axis, 1 - axis].any()


def test_the_learned_cores_gather_a_fading_one_hued_clip_in_one_plane():
    texture = np.random.default_rng(0).uniform(-1, 1, (1, 32, 32, 1))
    clip = np.rint(128 + texture * np.reshape([1, 0.7, 0.4], (3, 1, 1, 1)) * [100, -80, -20]).astype(np.uint8)
    phase, angles = learn_phase_and_time(clip)
    planes = np.einsum("st,thwc,pc->sphw", time_core(3, angles), clip - 128.0, colour_core(3, phase))
    assert np.sum(planes[0, 1] ** 2) > 0.998 * np.sum(planes**2)


def test_the_filter_is_the_least_squares_one():
    plane = np.random.default_rng(0).normal(0, 40, (64, 64)).astype(np.float32)
    framed = np.pad(plane, ((0, 0), (1, 1)), "edge")
    source = plane + 0.25 * (framed[:, 2:] + framed[:, :-2] - 2 * plane)
    canvas = FilterPlanes(HEADER, 1)
    canvas.paste((0, slice(0, 1), slice(0, 64), slice(0, 64)), plane[None], one_block(4, 4))
    canvas.join_blocks(2.0, EVEN)
    inner = canvas.fit_filters(source[None, None], 2.0, EVEN, BIT_PRICE)[0, 0, 0]
    assert (inner * WEIGHT_UNIT).tolist() == [0, 0.25] + [0] * 10


def test_the_range_coder_learns_the_odds_and_reads_back():
    flips, picks = np.random.default_rng(0).random(20_000) < 0.1, (0, 1, 2)
    coder, stream = range_coder.start_writing(len(flips))
    for flip in flips:
        range_coder.decide(coder, stream, 0, picks, flip)
    data = range_coder.finish_writing(coder, stream)
    share = flips.mean()
    entropy = -len(flips) * (share * np.log2(share) + (1 - share) * np.log2(1 - share)) / 8
    assert entropy < len(data) < 1.04 * entropy
    coder, stream = range_coder.start_reading(data)
    assert [range_coder.decide(coder, stream, 0, picks, False) for _ in flips] == flips.tolist()
