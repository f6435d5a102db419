import numpy as np
import pytest
from numpy.testing import assert_allclose

from rbtr_cli import RbtrError, TvOptions, complete
from rbtr_cli.lowrank.rbtr_tv.literal import literal_rbtr_tv
from rbtr_cli.lowrank.rbtr_tv.total_variation import gradient, gradient_transpose, screened_poisson_solver


@pytest.mark.parametrize(
    ("shape", "model"),
    [
        ((16, 16, 3), {}),
        ((8, 12, 1), {"tv_weight": 0.05}),
        ((16, 16, 3), {"alpha": (0.1, 0.5, 0.3, 0.1), "tv_weight": 0.1}),
        ((16, 16, 3), {"depth": 1}),
        ((3, 8, 8, 3), {}),
    ],
)
def test_the_tuned_solver_finds_the_literal_one_s_minimum(astronaut, lose, shape, model):
    image = np.resize(astronaut[20::5, 60::5][:48, : shape[-2], : shape[-1]], shape).astype(float)
    mask = lose(shape, 0.4)
    literal, _ = literal_rbtr_tv(
        image * ~mask, mask, beta=(0.01, 0.02, 0.02), max_iterations=600, tolerance=1e-6, **model
    )
    tuned = complete(image, mask, method="rbtr-tv", tv=TvOptions(max_iterations=800, tolerance=1e-6, **model))
    assert np.sqrt(np.mean((tuned.image - literal.clip(0, 255)) ** 2)) < 0.2


def test_the_defaults_stop_near_the_minimum(astronaut, lose, score):
    image = astronaut[::8, ::8]
    mask = lose(image.shape, 0.3)
    literal, _ = literal_rbtr_tv(image * ~mask, mask)
    result = complete(image, mask, method="rbtr-tv")
    assert result.converged
    assert score(result.image, image) == pytest.approx(score(literal, image), abs=0.2)


def test_it_says_when_the_limit_stopped_it(photo, hole):
    result = complete(photo, hole, method="rbtr-tv", tv=TvOptions(max_iterations=3))
    assert (result.iterations, result.converged) == (3, False)


@pytest.mark.parametrize("shape", [(5, 7), (1, 6), (2, 1030)])
def test_the_cosine_solve_inverts_its_operator(shape):
    z = np.random.default_rng(0).random((2, 1, *shape), np.float32)
    side = z + 0.7 * gradient_transpose(gradient(z))
    assert_allclose(screened_poisson_solver(shape, 0.7)(side), z, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": 9}, "give a d from 1 to 4"),
        ({"alpha": (0.5, 0.5)}, "give 1 or 5"),
        ({"alpha": (0.0,)}, "positive"),
        ({"beta": (1, 1, np.nan)}, "three positive"),
        ({"tv_weight": -1}, "lambda"),
        ({"max_iterations": 0}, "limit"),
    ],
)
def test_bad_parameters_are_refused(photo, hole, options, message):
    with pytest.raises(RbtrError, match=message):
        complete(photo, hole, method="rbtr-tv", tv=TvOptions(**options))


def test_the_paper_s_settings_stop_where_the_printed_algorithm_does(astronaut, lose):
    image = astronaut[::16, ::16].astype(float)
    mask = lose(image.shape, 0.3)
    literal, iterations = literal_rbtr_tv(image * ~mask, mask, max_iterations=2000)
    result = complete(image, mask, method="rbtr-tv", parameters={"settings": "paper", "max_iterations": 2000})
    assert result.converged and result.iterations == pytest.approx(iterations, rel=0.1)
    assert np.abs(result.image - literal.clip(0, 255)).max() < 0.5


def test_large_penalties_do_not_pass_for_convergence(astronaut, lose, score):
    image = astronaut[::8, ::8]
    mask = lose(image.shape, 0.2)
    usual, slow = (
        complete(image, mask, method="rbtr-tv", parameters=given)
        for given in ({}, {"beta": "0.005,0.1,0.005"})
    )
    assert slow.converged and score(slow.image, image) == pytest.approx(score(usual.image, image), abs=0.15)
