"""RBArray against NumPy on its components, and against the matrices that represent RB numbers."""

import operator

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbtr_cli import RbtrError, lowrank
from rbtr_cli.lowrank import RBArray

COMPONENTS = np.random.default_rng(0).integers(-9, 10, (3, 3, 2, 4)) + 0.5 * np.eye(4)[0]
X = RBArray.from_components(COMPONENTS)


@pytest.mark.parametrize(
    "move",
    [
        lambda x: x[1],
        lambda x: x[1, 2, 0],
        lambda x: x[..., None, ::-1],
        lambda x: x[COMPONENTS[..., 0] > 0],
        lambda x: x.reshape(2, -1),
        lambda x: np.reshape(x, (9, 2), order="F"),
        lambda x: x.T,
        lambda x: x.transpose(1, 2, 0),
        lambda x: np.moveaxis(x, 0, -1),
        lambda x: x.sum(axis=1),
        lambda x: -x / 4,
        lambda x: np.float64(2) * x,
        lambda x: lowrank.classical_unfolding(x, -1),
        lambda x: lowrank.circular_unfolding(x, 0, 2),
    ],
)
def test_real_linear_maps_act_on_each_component(move):
    expected = np.stack([move(COMPONENTS[..., unit]) for unit in range(4)], axis=-1)
    assert_allclose(move(X).components(), expected)
    assert move(X).ndim == expected.ndim - 1


@pytest.mark.parametrize("apply", [operator.add, operator.sub, operator.mul, operator.truediv])
@pytest.mark.parametrize("other", [3, 2 - 1j, np.array([1.0, 2]), np.array([1j, 2])])
def test_plain_numbers_on_either_side_are_a_plus_bi(apply, other):
    zero = np.zeros(np.shape(other))
    same = RBArray.from_components(np.stack([np.real(other), np.imag(other), zero, zero], axis=-1))
    assert (apply(X, other) - apply(X, same)).norm() < 1e-12
    assert (apply(other, X) - apply(same, X)).norm() < 1e-12


def test_division_conjugate_modulus_and_products():
    assert (X * X[0] / X[0] - X).norm() < 1e-12
    assert_array_equal(X.conj().components(), COMPONENTS * [1, -1, 1, -1])
    assert_allclose(abs(X), np.linalg.norm(COMPONENTS, axis=-1))
    assert (np.eye(3)[::-1] @ X[0] == X[0][::-1]).all() and (X != X + 1).all()


def test_assignment_reaches_views_and_spares_copies():
    x = X.copy()
    x[0][1] = X[2, 2]
    x[1] = 2j
    assert (x[0, 1] == X[2, 2]).all() and (x.components()[1] == [0, 2, 0, 0]).all()
    assert_array_equal(X.components(), COMPONENTS)
    zeros = np.zeros(2)
    (x := RBArray(zeros, zeros))[:] = X[0, 0]
    assert (x == X[0, 0]).all() and len(x) == len(list(x)) == 2


def test_repr_gives_the_array_back():
    assert (eval(repr(X)) == X).all()


def test_unsigned_components_do_not_wrap():
    components = np.array([1, 200, 5, 250], np.uint8)
    assert_array_equal(RBArray.from_components(components).components(), components)


@pytest.mark.parametrize("stack", [X, X.c1, X.c1.real])
def test_svd_of_a_stack_of_any_kind(stack):
    left, values, right = lowrank.svd(stack)
    assert type(left) is type(stack) and abs((left * values[:, None]) @ right - stack).max() < 1e-12


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: np.asarray(X), "components"),
        (lambda: RBArray.from_components(np.ones((2, 3))), "last axis of 4"),
        (lambda: lowrank.svd(np.ones(3)), "2 or more axes"),
        (lambda: lowrank.svd(X * np.nan), "NaN"),
        (lambda: lowrank.mode_unfolding(X, 3), "no mode 3"),
        (lambda: lowrank.split_unfolding(X, 4), "up to 3"),
        (lambda: lowrank.embed_colour(np.ones((2, 5))), "5 channels"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(RbtrError, match=words):
        call()
