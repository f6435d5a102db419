"""Algorithms 1 and 2 on real, complex and RB tensors, through the public names."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rbtr_cli
from rbtr_cli import RbtrError, lowrank
from rbtr_cli.lowrank import RBArray, TensorRing
from rbtr_cli.lowrank.algebra.svd import shrink

KINDS = ["real", "complex", "rb"]


def random(kind, shape, seed=0):
    rb = RBArray.from_components(np.random.default_rng(seed).normal(size=(*shape, 4)))
    return {"real": rb.c1.real, "complex": rb.c1, "rb": rb}[kind]


def ring_of(kind, shape, ranks):
    sizes = zip(ranks, shape, np.roll(ranks, -1), strict=True)
    return TensorRing(tuple(random(kind, size, seed) for seed, size in enumerate(sizes)))


def lost(shape, share=0.4):
    return np.random.default_rng(1).random(shape) < share


def error(result, truth):
    return np.linalg.norm(abs(result - truth)) / np.linalg.norm(abs(truth))


def test_the_library_is_reached_from_the_package_and_loads_late():
    code = (
        "import rbtr_cli, sys; rbtr_cli.lowrank.__all__; assert 'numpy' not in sys.modules; rbtr_cli.parallel"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(callable(getattr(lowrank, name)) for name in lowrank.__all__)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(7, 5), (12, 1, 6), (5, 4, 3, 4, 2)])
def test_a_ring_keeps_its_tolerance_or_its_cap(kind, shape):
    tensor = random(kind, shape)
    assert error(lowrank.decompose(tensor, tolerance=0.4).contract(), tensor) <= 0.4
    rings = [lowrank.decompose(tensor, rank=rank) for rank in (1, 2, 3, 100)]
    assert [max(ring.ranks) for ring in rings[:2]] == [1, 2] and max(rings[2].ranks) <= 3
    errors = [error(ring.contract(), tensor) for ring in rings]
    assert errors == sorted(errors, reverse=True) and errors[-1] < 1e-13
    assert rings[0].storage_reals == sum(shape) * 2 ** KINDS.index(kind)


def test_a_cap_finds_an_open_chain_of_that_rank():
    tensor = ring_of("rb", (8, 8, 8, 8), (1, 4, 4, 4)).contract()
    assert error(lowrank.decompose(tensor, rank=4, tolerance=1e-9).contract(), tensor) < 1e-9


def test_a_cap_that_breaks_the_tolerance_warns():
    image = random("real", (15, 16, 3))
    for decompose in (lowrank.decompose, rbtr_cli.decompose):
        with pytest.warns(UserWarning, match="rank of 2 leaves an error of 0.[78]"):
            assert max(decompose(image, rank=2, tolerance=0.1).ranks) == 2
        with pytest.raises(RbtrError, match="the rank is 0"):
            decompose(image, rank=0)


def test_a_real_ring_goes_to_tensorly_and_back():
    tensorly = pytest.importorskip("tensorly")
    ring = ring_of("real", (4, 5, 6), (2, 3, 4))
    assert_allclose(tensorly.tr_to_tensor(ring.to_tensorly()), ring.contract())
    assert_array_equal(TensorRing.from_tensorly(ring.to_tensorly()).contract(), ring.contract())
    with pytest.raises(RbtrError, match="no RB numbers"):
        ring_of("rb", (2, 2), (1, 1)).to_tensorly()


def printed_algorithm(tensor, missing, space, iterations):
    """Algorithm 2 on an RB tensor, with dense difference matrices and its own multipliers."""
    numbers, n = np.arange(tensor.size).reshape(tensor.shape), tensor.ndim
    grid = numbers if space else lowrank.classical_unfolding(numbers, 0)
    ds = [np.zeros((tensor.size, tensor.size)) for _ in space or (0, 1)]
    for d, axis in zip(ds, space or (0, 1), strict=True):
        lines = np.moveaxis(grid, axis, 0)
        d[lines[:-1], lines[:-1]], d[lines[:-1], lines[1:]] = -1, 1
    d, (beta1, beta2, beta3), missing = np.stack(ds), (5e-3, 0.1, 5e-3), missing.ravel()
    inverse = np.linalg.inv(beta2 * np.eye(tensor.size) + beta3 * (d.transpose(0, 2, 1) @ d).sum(axis=0))
    x = tensor.ravel().copy()
    scale = np.abs(x[~missing].components()).max() / 255
    x = x / scale
    x[missing] = x[~missing].mean()
    a, b, z, q, e, f = [x.copy() for _ in range(n)], [0 * x] * n, x.copy(), 0 * x, d @ x, 0 * (d @ x)
    for _ in range(iterations):
        for k in range(n):
            index = lowrank.circular_unfolding(numbers, k, n // 2)
            a[k][index] = shrink((x + b[k] / beta1)[index], 1 / n / beta1)
            b[k] = b[k] + beta1 * (x - a[k])
        w = d @ z + f / beta3
        length = np.linalg.norm(abs(w), axis=0)
        e = w * (np.maximum(length - 0.3 / beta3, 0) / np.maximum(length, 1e-30))
        z = inverse @ (beta2 * x + q + (beta3 * e - f).ravel() @ d.reshape(-1, x.size))
        q, f = q + beta2 * (x - z), f + beta3 * (d @ z - e)
        pull = sum(beta1 * a[k] - b[k] for k in range(n)) + beta2 * z - q
        x[missing] = pull[missing] / (n * beta1 + beta2)
    return x.reshape(tensor.shape) * scale


@pytest.mark.parametrize(
    ("kind", "axes"), [("rb", "nnn"), ("complex", "nnnn"), ("rb", "ynx"), ("real", "zyxc"), ("rb", "nx")]
)
def test_rbtr_tv_reaches_the_minimum_of_the_printed_algorithm(kind, axes):
    shape = (5, 4, 3, 2)[: len(axes)]
    tensor, missing = ring_of(kind, shape, (2,) * len(shape)).contract() + 3, lost(shape)
    space = [axis for axis, letter in enumerate(axes) if letter in "zyx"]
    expected = printed_algorithm(tensor if kind == "rb" else RBArray(tensor, tensor), missing, space, 300)
    parameters = {"tolerance": 1e-6}
    result = lowrank.complete(tensor, missing, method="rbtr-tv", axes=axes, parameters=parameters)
    assert error(result.tensor, expected) < 5e-3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options", [{}, {"method": "halrtc"}, {"method": "rbtr-tv", "parameters": {"lambda": 0}}], ids=str
)
def test_a_tensor_of_low_rank_is_recovered_whatever_its_unit_and_its_hidden_values(kind, options):
    tensor, missing = ring_of(kind, (14, 15, 16), (1, 1, 1)).contract(), lost((14, 15, 16))
    damaged = tensor.copy()
    damaged[missing] = np.nan
    result = lowrank.complete(damaged, missing, **options).tensor
    assert type(result) is type(tensor) and (result[~missing] == tensor[~missing]).all()
    assert error(result, tensor) < (0.15 if options.get("method") == "halrtc" else 0.03)
    assert error(lowrank.complete(tensor * 2.0**-70, missing, **options).tensor * 2.0**70, result) < 1e-5


@pytest.mark.parametrize(("kind", "shape"), [("rb", (12, 12, 12)), ("complex", (7, 7, 7, 7))])
def test_the_default_recovers_a_ring_whose_components_are_not_of_low_rank(kind, shape):
    tensor, missing = ring_of(kind, shape, (2,) * len(shape)).contract(), lost(shape, 0.5)
    assert error(lowrank.complete(tensor * ~missing, missing).tensor, tensor) < 0.01


def test_a_history_has_estimates_of_the_tensors_kind():
    tensor, rows = random("rb", (9,)), []
    result = lowrank.complete(tensor, lost((9,)), method="rbtr-tv", history=rows.append)
    assert len(rows) == result.iterations and error(rows[-1].estimate, result.tensor) < 1e-6


def test_a_function_gets_a_complex_array_and_integers_are_clipped():
    missing = np.array([True, False, True])
    given = np.array([np.nan, 1j, 5], np.complex64)
    result = lowrank.complete(given, missing, method=lambda damaged, _: damaged + 2 * damaged.sum()).tensor
    assert result.dtype == np.complex64 and list(result) == [2j, 1j, 2j]
    result = lowrank.complete(np.ones(3, np.uint8), missing, method=lambda *_: np.array([300, 7, 2.6]))
    assert np.asarray(result).dtype == np.uint8 and list(result.tensor) == [255, 1, 3]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"missing": np.eye(2)}, "the mask has shape"),
        ({"missing": np.ones((3, 3))}, "every entry"),
        ({"tensor": np.full((3, 3), np.inf)}, "known values are NaN"),
        ({"tensor": np.full((3, 3), "a")}, "has type"),
        ({"axes": "yxc"}, "give 2 letters"),
        ({"axes": "yy"}, "at most once"),
        ({"axes": "hw"}, "n for any other"),
        ({"noise": 1}, "keeps the known"),
        ({"method": "smooth"}, "only pictures"),
        ({"method": np.add, "history": print}, "drop the history"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(RbtrError, match=words):
        lowrank.complete(**{"tensor": np.ones((3, 3)), "missing": np.eye(3), "method": "rbtr-tv", **change})
