"""Each baseline recovers a small tensor of the kind that its model describes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rbtr_cli.lowrank.baselines.steps import quaternions
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.ring.cores import TensorRing

EXACT = {"tolerance": 1e-5}


def normal(*shapes):
    random = np.random.default_rng(1)
    return [random.standard_normal(shape) for shape in shapes]


def ring(sizes, ranks):
    cores = normal(*[(ranks[k - 1], size, ranks[k]) for k, size in enumerate(sizes)])
    tensor = TensorRing(tuple(core + 1 for core in cores)).contract()
    return 50 * tensor / tensor.std()


def from_ket(tensor):
    return np.moveaxis(Ket.fit(1, 32, 32).restore(tensor), -1, 0)


def error(result, data, missing):
    return np.linalg.norm((result - data)[missing]) / np.linalg.norm((data - data.mean())[missing])


def train():
    return from_ket(ring((4, 4, 4, 4, 4, 3), (2, 2, 2, 2, 2, 1)))


def quaternion_train():
    """A sum of two products of quaternions, one for each mode."""
    terms = []
    for factors in normal((4, 4, 1, 4), (4, 4, 1, 4)):
        tensor, *others = factors.astype("f4")
        for other in others:
            tensor = quaternions.product(tensor, other.swapaxes(0, 1)).reshape(-1, 1, 4)
        terms.append(tensor.reshape(4, 4, 4, 4, 4))
    return 10 * np.moveaxis(Ket.fit(1, 16, 16).restore(sum(terms)), -1, 0)


def quaternion_matrix():
    a, b = (factor.astype("f4") for factor in normal((24, 2, 4), (2, 20, 4)))
    return 20 * np.moveaxis(quaternions.product(a, b), -1, 0)[:, None]


def tucker():
    return np.einsum("abc,ia,jb,kc->ijk", *normal((2, 2, 2), (16, 2), (17, 2), (18, 2)))


def tubal():
    a, b = (np.fft.fft(factor) for factor in normal((24, 2, 5), (2, 22, 5)))
    return np.fft.ifft(np.einsum("irk,rjk->ijk", a, b)).real


def blocky():
    return np.kron(np.einsum("ir,jr,kr->ijk", *normal((5, 2), (6, 2), (6, 2))), np.ones((4, 4, 1)))


@pytest.mark.parametrize(
    ("method", "make", "axes", "parameters"),
    [
        ("silrtc-tt", train, "ctyx", {"growth": 1.05}),
        ("mf-tttv", train, "ctyx", {"max_rank": 2, "lambda": 0}),
        (
            "tvtrc",
            lambda: ring((6, 14, 15), (2, 2, 2)).reshape(3, 2, 14, 15),
            "ctyx",
            {"rank": 4, "plane_rank": 2, "lambda": 0},
        ),
        ("lrqc", quaternion_matrix, "ctyx", {"rank": 2, "lambda": 0, "sigma": 0.1}),
        ("qtt-srtd", quaternion_train, "ctyx", {"lambda": 0, "growth": 1.05, "penalty": 0.1}),
        ("halrtc", tucker, "nnn", {}),
        ("tnn", tubal, "nnn", {}),
        ("t-ctv", blocky, "yxc", {}),
    ],
)
def test_it_recovers_its_own_kind(solve, lose, method, make, axes, parameters):
    data = make()
    missing = lose(data.shape, 0.7)
    assert error(solve(method, data, missing, axes, **EXACT, **parameters)[0], data, missing) < 0.01


def test_rtrc_recovers_a_ring_in_spite_of_outliers(solve, lose):
    data = from_ket(ring((4, 4, 4, 4, 4, 3), (2, 1, 2, 1, 2, 1)))
    missing, spoiled = lose(data.shape, 0.8), data.copy()
    spoiled.flat[::37] += 200
    robust, trusting = (
        error(solve("rtrc", spoiled, missing, outlier_weight=weight, **EXACT)[0], data, missing)
        for weight in (1, 100)
    )
    assert robust < 0.01 and trusting > 0.1


@pytest.mark.parametrize("method", ["halrtc", "tnn", "t-ctv"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_units_do_not_matter(solve, lose, method, scale, offset):
    data = tucker()[:6, :7, :8]
    missing = lose(data.shape, 0.5)
    plain, other = (
        solve(method, x, missing, "nnn", max_iterations=40)[0] for x in (data, data * scale + offset)
    )
    assert_allclose((other - offset) / scale, plain, atol=1e-3)
