import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbtr_cli import complete
from rbtr_cli.imaging.differences import gradient, gradient_transpose
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.plus import pixels
from rbtr_cli.lowrank.plus.drift import region_paths
from rbtr_cli.lowrank.plus.model import FOR_CLIPS, FOR_PICTURES, PlusModel, Settings
from rbtr_cli.lowrank.plus.unfoldings import RegionTerm, Split
from rbtr_cli.lowrank.plus.weights import blended, invert
from rbtr_cli.lowrank.reweighting import conjugate_gradients, rounds
from rbtr_cli.methods.table import RBTR_TV_PLUS
from rbtr_cli.parallel import limit_threads


def noise(*shape):
    return np.random.default_rng(0).normal(0, 30, shape).astype(np.float32)


def model_of(missing, **given):
    is_clip = missing.shape[1] > 1
    values = RBTR_TV_PLUS.settings(given, clip=is_clip)
    settings = Settings(tv_weight=values.pop("lambda"), **values)
    return PlusModel(missing, FOR_CLIPS if is_clip else FOR_PICTURES, settings)


def plus(image, mask, **parameters):
    return complete(image * ~mask, mask, method="rbtr-tv-plus", parameters=parameters).image


def test_a_region_s_matrix_is_an_unfolding_of_the_ket_tensor():
    x, mixing = noise(3, 1, 16, 16), noise(2, 3) / 30 + 1j * noise(3, 2).T / 30
    term = RegionTerm(Split(side=4, frames=1, region=8, shifts=1), x.shape[1:], [(0, 16)])
    term.place(0, None, lambda spread: np.broadcast_to(mixing, (2, 2, 1, 2, 3)), np.zeros((1, 2, 2, 3, 3)))
    grams = term.grams(x, 0, np.asarray)
    # The grid starts half a square before the picture.
    shifted = np.pad(x, ((0, 0), (0, 0), (2, 0), (2, 0)), "symmetric")[..., :16, :16]
    for part, plane in enumerate(np.tensordot(mixing, shifted, 1)):
        for region, modes in enumerate(Ket.fit(1, 16, 16).augment(plane)):
            matrix = modes.reshape(4, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(4, 16)
            assert_allclose(
                grams[*divmod(region, 2), 0, part], matrix.conj().T @ matrix / 4 + 200**2, atol=0.2
            )


@pytest.mark.parametrize("shape", [(3, 1, 70, 21), (3, 7, 70, 19)])
@pytest.mark.parametrize("given", [{}, {"norm": "nuclear"}, {"algebra": "channels"}])
def test_the_product_is_symmetric_and_the_slope_of_the_objective(shape, given):
    x, other = noise(2, *shape)
    x[:] = x[:, :1] if shape[1] == 1 else np.stack([np.roll(x[:, 0], t, 2) for t in range(shape[1])], 1)
    model = model_of(np.ones(shape, bool), **given)
    model.reweigh(x, 20)
    assert np.vdot(model.product(x), other) == pytest.approx(np.vdot(x, model.product(other)), rel=1e-2)
    step = 0.01 * (x + other)
    rise = model.objective(x + step, 20) - model.objective(x - step, 20)
    assert rise == pytest.approx(2 * np.vdot(model.product(x), step), rel=0.02)


def test_conjugate_gradients_reach_the_quadratic_s_minimum(lose):
    x, missing = noise(3, 1, 20, 20), lose((3, 1, 20, 20), 0.5)
    model = model_of(missing)
    model.reweigh(x, 10)
    result = conjugate_gradients(model, x.copy(), 60)
    assert_array_equal(result[~missing], x[~missing])
    assert np.abs(model.product(result)[missing]).max() < 1e-3 * np.abs(model.product(x)[missing]).max()


def test_plain_rounds_never_raise_the_objective(photo, lose):
    x = np.moveaxis(photo, -1, 0)[:, None].astype(np.float32) - 128
    missing = lose(x.shape, 0.3)
    model = model_of(missing, shifts=1, adaptation=0)
    values = [step.objective() for step in rounds(model, x * ~missing, [5] * 6, 3, momentum=0)]
    assert (np.diff(values) < 0).all()


def test_the_kernels_of_pixels_match_numpy(lose):
    x, weights, metric = noise(3, 2, 11, 13), np.abs(noise(2, 11, 13)), noise(3, 3)
    result, slopes = np.empty_like(x), gradient(x)
    pixels.set_variation(x, weights, metric, 0, 11, result)
    assert_allclose(result, np.tensordot(metric, gradient_transpose(slopes * weights), 1), atol=1)

    squares, spread = np.empty_like(weights), np.zeros((2, 2, 2, 3, 3), np.float32)
    pixels.measure_slopes(x, 0, 11, squares, spread)
    assert_allclose(squares, (slopes**2).sum(axis=(0, 1)), rtol=1e-5)
    corner = slopes[:, :, 1, 8:, :8]
    assert_allclose(spread[1, 1, 0], np.einsum("dayx,dbyx->ab", corner, corner), atol=1)

    free = lose(x.shape, 0.5)
    pixels.solve_pixels(x, free.astype(np.float32), spread, 0, 11, result)
    for t, y, u in np.ndindex(x.shape[1:]):
        own = free[:, t, y, u]
        expected = np.linalg.solve(spread[t, y // 8, u // 8][own][:, own], x[own, t, y, u])
        assert_allclose(result[own, t, y, u], expected, atol=1e-7)
    assert not result[~free].any()


def test_the_kernels_of_weights_match_numpy():
    factors = noise(3, 2, 5, 18).view(np.complex64)
    grams = factors @ factors.conj().swapaxes(-1, -2)
    down, across = np.array([[0.8, 0.2, 0], [0.2, 0.6, 0.2], [0, 0.2, 0.8]]), np.eye(2) * 0.6 + 0.2
    assert_allclose(blended(grams, 0.2), np.einsum("ab,cd,bd...->ac...", down, across, grams), atol=0.01)
    expected = np.linalg.inv(grams)
    invert(grams)
    assert_allclose(grams, expected, atol=1e-9)


def test_the_grid_follows_a_pan(astronaut, lose, score):
    clip = np.stack([astronaut[60 + t : 124 + t, 60 + 5 * t : 124 + 5 * t] for t in range(6)])
    paths = region_paths(clip.mean(axis=-1, dtype=np.float32), 16, 7)
    assert_array_equal(paths[:, 2, 2], np.outer(range(6), [-1, -5]))
    mask = lose(clip.shape, 0.15)
    with limit_threads(1):
        followed = plus(clip, mask)
    assert score(followed, clip) > score(plus(clip, mask, motion=0), clip) + 2
    with limit_threads(3):
        assert_array_equal(plus(clip, mask), followed)


def test_a_tensor_of_low_ring_rank_is_recovered(lose, score):
    y, x = np.indices((48, 48))
    waves = 128 + 50 * np.sin(1.1 * x + 0.3 * y)[..., None] * [1, 0.8, 0.5] + 40 * np.cos(0.9 * y)[..., None]
    mask = lose(waves.shape, 0.3)
    assert score(plus(waves, mask)[4:-4, 4:-4], waves[4:-4, 4:-4]) > 40


def test_each_change_pays_on_a_photograph(astronaut, lose, score):
    image = astronaut[140:236, 20:116]
    mask = lose(image.shape, 0.15)
    full = score(plus(image, mask), image)
    assert full > score(complete(image, mask, method="rbtr-tv").image, image) + 3
    for less in ({"shifts": 1}, {"regions": "off"}, {"norm": "nuclear"}, {"chroma": 1, "adaptation": 0}):
        assert full > score(plus(image, mask, **less), image) + 0.1


@pytest.mark.parametrize("shape", [(1, 2), (33, 1, 3), (3, 3, 2, 3)])
def test_a_flat_picture_stays_flat(lose, shape):
    assert (plus(np.full(shape, 100, np.uint8), lose(shape, 0.5)) == 100).all()
