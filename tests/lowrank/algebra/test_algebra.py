import numpy as np
import pytest
from numpy.testing import assert_allclose

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray
from rbtr_cli.lowrank.algebra.colour import embed_colour, extract_colour
from rbtr_cli.lowrank.algebra.svd import exact_shrinkage, reweighted_shrinkage, shrink, svd

ONE, I, J, K = (RBArray.from_components(row[None, None]) for row in np.eye(4))  # noqa: E741


def real_form(matrix):
    a, b, c, d = np.moveaxis(matrix.components(), -1, 0)
    return np.block([[a, -b, c, -d], [b, a, d, c], [c, -d, a, -b], [d, c, b, a]])


def random_matrix(seed, *shape):
    return RBArray.from_components(np.random.default_rng(seed).normal(size=(*shape, 4)))


MATRICES = [random_matrix(0, 5, 3), random_matrix(1, 2, 6), random_matrix(2, 4, 4) * (ONE + J), ONE - J]


def test_units_multiply_as_defined():
    for product, expected in [
        (I * I, ONE * -1),
        (J * J, ONE),
        (K * K, ONE * -1),
        (I * J, K),
        (K * I, J * -1),
    ]:
        assert_allclose(product.components(), expected.components())


def test_a_zero_divisor_has_a_singular_real_form():
    assert ((ONE + J) * (ONE - J)).norm() == 0
    assert np.linalg.matrix_rank(real_form(ONE + J)) == 2


@pytest.mark.parametrize("matrix", MATRICES)
def test_product_transpose_and_norm_match_the_real_form(matrix):
    other = random_matrix(9, matrix.shape[1], 3)
    assert_allclose(real_form(matrix @ other), real_form(matrix) @ real_form(other), atol=1e-12)
    assert_allclose(real_form(matrix.H), real_form(matrix).T)
    assert matrix.norm() == pytest.approx(np.linalg.norm(real_form(matrix)) / 2)


@pytest.mark.parametrize("matrix", MATRICES)
def test_svd_is_unitary_and_has_the_real_form_s_values(matrix):
    left, values, right = svd(matrix)
    assert ((left * values) @ right - matrix).norm() < 1e-12
    for product in (left.H @ left, right @ right.H):
        assert_allclose(real_form(product), np.eye(4 * values.size), atol=1e-12)
    expected = np.linalg.svd(real_form(matrix), compute_uv=False)
    assert_allclose(np.sort(np.concatenate(2 * values.parts))[::-1], expected, atol=1e-12)


@pytest.mark.parametrize("matrix", MATRICES)
def test_shrinkage_matches_that_of_the_real_form(matrix):
    left, values, right = np.linalg.svd(real_form(matrix), full_matrices=False)
    assert_allclose(real_form(shrink(matrix, 1.5)), left * np.maximum(values - 1.5, 0) @ right, atol=1e-12)


def test_reweighted_shrinkage_has_the_exact_one_as_its_fixed_point():
    target = random_matrix(3, 6, 9)
    exact = shrink(target, 4.0).c1
    assert 0 < np.linalg.matrix_rank(exact) < 6
    assert_allclose(exact_shrinkage(target.c1, 4.0) @ target.c1, exact, atol=1e-9)
    assert_allclose(reweighted_shrinkage(exact, 4.0, 0) @ target.c1, exact, atol=1e-6)


def test_a_pixel_is_a_pure_reduced_biquaternion():
    assert_allclose(embed_colour(np.array([10, 20, 30])).components(), [0, 10, 20, 30])


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_colour_embedding_keeps_values_and_norm(channels):
    pixels = np.random.default_rng(0).random((3, 2, channels))
    assert_allclose(extract_colour(embed_colour(pixels), channels), pixels)
    assert embed_colour(pixels).norm() == pytest.approx(np.linalg.norm(pixels))


def test_parts_of_different_shapes_are_refused():
    with pytest.raises(RbtrError, match=r"\(2,\) and \(3,\)"):
        RBArray(np.zeros(2), np.zeros(3))
