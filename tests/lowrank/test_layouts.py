import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank import unfolding
from rbtr_cli.lowrank.algebra.array import RBArray
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.ring.cores import TensorRing


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 37), (1, 53, 1), (1, 97, 101), (5, 12, 7), (1, 64, 64)])
@pytest.mark.parametrize("rest", [(), (3,)])
def test_ket_augmentation_is_undone_for_any_size(shape, rest):
    clip = np.random.default_rng(0).random(shape + rest)
    ket = Ket.fit(*shape)
    assert ket.augment(clip).shape == ket.tensor_shape + rest
    assert_array_equal(ket.restore(ket.augment(clip)), clip)


def test_the_first_mode_is_the_coarsest():
    picture = np.arange(16).reshape(1, 4, 4)
    quadrants = [[0, 1, 4, 5], [2, 3, 6, 7], [8, 9, 12, 13], [10, 11, 14, 15]]
    assert_array_equal(Ket.fit(1, 4, 4).augment(picture), quadrants)


def test_padding_is_small():
    assert all(Ket.fit(1, side, 1).padded_shape[1] <= 1.12 * side for side in range(100, 1500))


def test_unfoldings_put_an_entry_where_the_paper_says():
    tensor = np.random.default_rng(0).random((2, 3, 4, 5))
    entry = tensor[1, 2, 1, 3]
    assert unfolding.classical_unfolding(tensor, 1)[2, 1 + 2 * 1 + 8 * 3] == entry
    assert unfolding.mode_unfolding(tensor, 1)[2, 1 + 4 * 3 + 20 * 1] == entry
    assert unfolding.split_unfolding(tensor, 2)[1 + 2 * 2, 1 + 4 * 3] == entry
    assert unfolding.circular_unfolding(tensor, 0, 2)[3 + 5 * 1, 2 + 3 * 1] == entry


def random_cores(ranks, sizes, *rest):
    rng = np.random.default_rng(0)
    return [
        rng.normal(size=(r, size, s, *rest))
        for r, size, s in zip(ranks, sizes, np.roll(ranks, -1), strict=True)
    ]


def test_a_real_ring_contracts_to_traces():
    cores = random_cores((2, 3, 4, 2), (3, 2, 4, 5))
    assert_allclose(TensorRing(tuple(cores)).contract(), np.einsum("aib,bjc,ckd,dla->ijkl", *cores))


def test_an_rb_ring_contracts_to_traces_and_bounds_its_unfoldings_ranks():
    cores = [RBArray.from_components(core) for core in random_cores((2, 3, 2, 2), (4, 4, 4, 4), 4)]
    ring = TensorRing(tuple(cores))
    slices = [core.map(lambda part, i=i: part[:, i]) for i, core in enumerate(cores)]
    trace = (slices[0] @ slices[1] @ slices[2] @ slices[3]).map(np.trace)
    assert_allclose(ring.contract().components()[0, 1, 2, 3], trace.components())
    assert np.linalg.matrix_rank(unfolding.circular_unfolding(ring.contract().c1, 2, 2)) == 3 * 2
    assert ring.storage_reals == 4 * ring.storage


def test_contraction_needs_little_more_memory_than_its_result():
    ring = TensorRing(tuple(random_cores((20,) * 8, (4,) * 8)))
    tracemalloc.start()
    full = ring.contract()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * full.nbytes


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([(2, 3, 4), (5, 3, 2)], "core 0 ends in rank 4 but core 1 starts with rank 5"),
        ([(2, 3, 4), (4, 3, 1)], "core 1 ends in rank 1 but core 0 starts with rank 2"),
        ([(2, 3), (3, 2)], "core 0 has shape"),
        ([(1, 3, 1)], "at least 2 cores"),
    ],
)
def test_a_ring_checks_its_cores(shapes, message):
    with pytest.raises(RbtrError, match=message):
        TensorRing(tuple(map(np.ones, shapes)))
