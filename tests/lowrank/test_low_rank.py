import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

import rbtr_cli
from rbtr_cli.lowrank import complete
from rbtr_cli.lowrank.any_order.holdout import blend, hidden_entries
from rbtr_cli.lowrank.any_order.terms import LocalTerm, ModeTerm, TensorModel, differenced, transposed
from rbtr_cli.lowrank.reweighting import conjugate_gradients


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def of_rank(rank, *shape):
    factors = [noise(size, rank, seed=axis) for axis, size in enumerate(shape)]
    return np.einsum(*(part for axis, one in enumerate(factors) for part in (one, [axis, 9]))).astype(float)


def error(result, truth, where=...):
    return np.linalg.norm((np.asarray(result) - truth)[where]) / np.linalg.norm(truth[where])


@pytest.fixture
def cube(astronaut):
    return (
        astronaut[140:180, 20:60]
        / 255
        @ np.exp(-((np.linspace(0, 1, 16) - [[0.9], [0.5], [0.1]]) ** 2) / 0.1)
    )


@pytest.mark.parametrize("axes", [(), (1,), (0, 0), (0, 2)])
def test_the_transposed_difference_is_the_transpose(axes):
    x = noise(4, 5, 6)
    y = noise(*differenced(x, axes).shape, seed=1)
    assert np.vdot(differenced(x, axes), y) == pytest.approx(np.vdot(x, transposed(y, axes)), abs=1e-4)


@pytest.mark.parametrize("term", [ModeTerm(0, [()]), ModeTerm(1, [(0,), (2,)], 0.5), ModeTerm(2, [(1,)])])
def test_a_term_s_product_is_the_slope_of_its_log_determinant(term):
    x, step = noise(4, 5, 6), 0.01 * noise(4, 5, 6, seed=1)
    term.reweigh(x, 0.5)
    rise = term.value(x + step, 0.5) - term.value(x - step, 0.5)
    assert rise == pytest.approx(2 * np.vdot(term.product(x), step), rel=0.01)


@pytest.mark.parametrize("sigma", [0, 0.3])
def test_conjugate_gradients_match_a_direct_solve(lose, sigma):
    x, missing = noise(4, 5, 3), lose((4, 5, 3), 0.5)
    model = TensorModel([ModeTerm(2, [(0,), (1,)], local=True), LocalTerm((0, 1))], x, missing, sigma)
    model.reweigh(x, 1)
    model.reweigh(x, 0.5)
    matrix = np.stack([model.product(unit.reshape(x.shape)).ravel() for unit in np.eye(60, dtype="f")])
    free, expected = (missing | bool(sigma)).ravel(), x.flatten()
    pull = model.pull.ravel() if sigma else -matrix[free][:, ~free] @ expected[~free]
    expected[free] = np.linalg.solve(matrix[free][:, free], pull)
    assert_allclose(conjugate_gradients(model, x.copy(), 60).ravel(), expected, atol=1e-3)


@pytest.mark.parametrize("shape", [(40, 50), (16, 18, 20), (8, 9, 10, 7)])
@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_a_tensor_of_low_rank_is_recovered_in_any_unit(lose, shape, unit):
    truth, missing = of_rank(2, *shape), lose(shape, 0.4)
    assert error(complete(truth * unit * ~missing, missing).tensor / unit, truth) < 0.01


@pytest.mark.parametrize("loss", [(20, 20, 24), (20, 20, 1)])
def test_the_estimate_of_the_error_is_near_the_truth(lose, loss):
    truth = of_rank(2, 20, 20, 24) + 0.2 * noise(20, 20, 24, seed=5)
    missing = np.broadcast_to(lose(loss, 0.6), truth.shape)
    result = complete(truth * ~missing, missing)
    assert result.findings["holdout_rmse"] == pytest.approx(
        np.std((result.tensor - truth)[missing]), rel=0.25
    )
    assert result.findings["holdout_rse"] == pytest.approx(error(result, truth, missing), rel=0.4)


def test_lost_fibres_are_judged_by_hidden_fibres(lose):
    missing = np.broadcast_to(lose((30, 30, 1), 0.5), (30, 30, 9))
    hidden = hidden_entries(missing, 0.1)
    assert not (hidden & missing).any() and 0.05 < hidden.sum() / (~missing).sum() < 0.15
    assert hidden.all(axis=2).sum() * 9 > 0.7 * hidden.sum()


def test_a_blend_cancels_opposite_errors_and_drops_a_bad_estimate():
    truth, fault = noise(2, 200)
    assert_allclose(blend([truth + fault, truth - fault, truth + 9], truth), [0.5, 0.5, 0], atol=0.01)


def test_the_data_chooses_the_terms(cube, lose):
    cloud = np.tanh(10 * gaussian_filter(noise(20, 20, 20), 1.2))
    for_cube, for_cloud, for_product = (
        complete(data, lose(data.shape, 0.3), axes=axes).findings["terms"]
        for data, axes in [(cube, "yxc"), (cloud, "zyx"), (of_rank(2, 20, 20, 20), "zyx")]
    )
    assert for_cube == {"bands": 1} and for_product == {"modes+slopes": 1} and for_cloud["bends"] > 0.3


def test_lost_bands_are_filled_amid_random_loss(cube, lose):
    missing = lose(cube.shape, 0.4)
    missing[..., [5, 9, 10]] = True
    result = complete(cube * ~missing, missing, axes="yxc").tensor
    assert error(result[..., [5, 9, 10]], cube[..., [5, 9, 10]]) < 0.03
    assert_array_equal(result[~missing], cube[~missing])


def test_terms_that_do_not_suit_the_axes_are_refused(lose):
    with pytest.raises(rbtr_cli.RbtrError, match="give modes or"):
        complete(noise(4, 4, 4), lose((4, 4, 4), 0.5), parameters={"terms": "bands"})


def test_noise_is_cleaned_from_a_cube(cube, lose):
    noisy, missing = cube + 0.05 * noise(*cube.shape), lose(cube.shape, 0.6)
    kept, cleaned = (complete(noisy, missing, axes="yxc", noise=sigma) for sigma in (0, 0.05))
    assert error(cleaned, cube) < 0.7 * error(kept, cube)


@pytest.mark.parametrize("method", ["rb-nonlocal", "rbtr-tv-plus", "low-rank"])
@pytest.mark.parametrize(("frames", "channels", "rate"), [(1, 3, 0.6), (1, 1, 1), (3, 3, 1)])
def test_noise_is_cleaned_from_pictures_and_clips(astronaut, lose, score, method, frames, channels, rate):
    clean = np.stack([astronaut[20:68, 90:138, :channels]] * frames) / 255
    noisy, mask = (clean + 0.08 * noise(*clean.shape)).clip(0, 1), lose(clean.shape, rate)
    ignored = np.zeros_like(mask)
    mask[:, :2, :2], ignored[:, :2, :2] = False, True
    kept, cleaned = (
        rbtr_cli.complete(noisy, mask, ignored, method=method, noise=sigma).image for sigma in (0, 0.08)
    )
    assert score(255 * cleaned, 255 * clean) > score(255 * kept, 255 * clean) + 2
    assert_array_equal(cleaned[ignored], noisy[ignored])


def test_a_method_that_keeps_known_values_refuses_noise(photo, hole):
    with pytest.raises(rbtr_cli.RbtrError, match="smooth keeps the known values"):
        rbtr_cli.complete(photo, hole, method="smooth", noise=5)
