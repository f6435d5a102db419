import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from rbtr_cli.inpainting.synthesis import grain
from rbtr_cli.inpainting.synthesis.field import Field
from rbtr_cli.inpainting.synthesis.levels import Level
from rbtr_cli.inpainting.synthesis.patch_search import HALVES, Rules, scratch_for, search


@pytest.fixture(params=[6, 8, 14])
def field(request):
    features = np.random.default_rng(0).random((60, 70, 8), np.float32) * 50
    features[..., -1] = 1
    hole = np.zeros((60, 70), bool)
    hole[25:35, 30:42] = True
    return Field(Level(features, hole, hole), features, request.param, 2, 0)


def searched(field, belief, guesses):
    rules = Rules(field.side, 0.8, 0.0, 0.0, 8, guesses, 1)
    places = *field.level.tolls(field.side), field.rows, field.columns, field.sources.copy(), field.sources
    band = 0, len(field.rows)
    search(field.features, belief, *places, field.fits, rules, band, HALVES, scratch_for(field.side))


def test_the_search_finds_the_cheapest_whole_patch(field):
    belief = np.random.default_rng(1).random((60, 70), np.float32)
    searched(field, belief, 40_000)
    side = field.side
    patches = sliding_window_view(field.features.astype(float), (side, side), (0, 1))
    is_whole = ~sliding_window_view(field.level.hidden, (side, side)).any(axis=(2, 3))
    for row, column in np.argwhere(field.active)[::9]:
        top, left = field.rows[row], field.columns[column]
        weights = belief[top : top + side, left : left + side]
        gaps, weights = patches[top, left] - patches, weights / weights.sum()
        means = (gaps * weights).sum(axis=(3, 4))[..., :3]
        costs = (gaps**2 * weights).sum(axis=(2, 3, 4)) - 0.8 * (means**2).sum(axis=2)
        source = tuple(field.sources[row, column])
        assert is_whole[source]
        assert costs[source] == pytest.approx(costs[is_whole].min(), rel=1e-4)
        assert field.fits[row, column] == pytest.approx([costs[source], *0.8 * means[source]], 1e-3, 1e-3)


def test_the_vote_is_the_weighted_mean_of_the_relit_sources(field):
    searched(field, np.ones((60, 70), np.float32), 2)
    side, weights = field.side, np.random.default_rng(2).random(field.active.shape, np.float32)
    ramp, sums = np.sin(np.pi * (np.arange(side) + 0.5) / side), np.zeros((60, 70, 8))
    for row, column in np.argwhere(field.active):
        (y, x), top, left = field.sources[row, column], field.rows[row], field.columns[column]
        relit = field.features[y : y + side, x : x + side] + np.pad(field.fits[row, column, 1:], (0, 5))
        sums[top : top + side, left : left + side] += (
            weights[row, column] * (relit.T * np.outer(ramp, ramp)).T
        )
    expected, hole = field.features.copy(), field.level.hole
    expected[hole] = sums[hole] / sums[hole][:, -1:]
    field.settle(weights)
    assert np.allclose(field.features, expected, atol=1e-3)


def test_cells_sum_the_energy_of_luma_and_chroma():
    random = np.random.default_rng(3)
    bands, planes = random.random((2, 3, 8, 12), np.float32), random.random((3, 8, 12), np.float32)
    kinds, sums = random.integers(0, 3, (8, 12)), np.zeros((2, 4, 5, 6), np.float32)
    grain.sum_cells(bands, planes, kinds == 0, kinds == 1, sums)
    energies = [energy for band in bands for energy in (band.mean(axis=0) ** 2, band.var(axis=0))]
    terms = np.dstack([*energies, planes.mean(axis=0), np.ones((8, 12))])
    for kind in (0, 1):
        expected = (terms * (kinds == kind)[..., None]).reshape(2, 4, 3, 4, 6).sum(axis=(1, 3))
        assert np.allclose(sums[kind, 1:-1, 1:-1], expected, atol=1e-4)


@pytest.mark.parametrize("turn", range(4))
def test_a_block_of_grain_is_laid_where_the_fill_is(turn):
    random = np.random.default_rng(4)
    bands, window = random.random((2, 3, 16, 16), np.float32), random.random((8, 8), np.float32)
    gains, filled = random.random((1, 4), np.float32), random.random((16, 16)) < 0.7
    planes, expected = np.zeros((2, 3, 16, 16), np.float32)
    grain.lay(bands, np.array([[1, 2]]), np.array([[3, 3]]), np.array([turn]), gains, window, filled, planes)
    block = bands[..., :8, 4:12]
    block = (block[..., ::-1, ::-1] if turn > 1 else block) * (-1) ** turn
    luma, gains = block.mean(axis=1, keepdims=True), gains.reshape(2, 2, 1, 1, 1)
    expected[:, 8:, 8:] = window * (gains[:, 0] * luma + gains[:, 1] * (block - luma)).sum(axis=0)
    assert np.allclose(planes, expected * filled, atol=1e-5)
