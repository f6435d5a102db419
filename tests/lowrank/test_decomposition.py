import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from rbtr_cli import RbtrError, decompose
from rbtr_cli.lowrank.ring.ring_svd import ring_svd

METHODS = ["rbtr-svd", "tr-svd"]


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    shape=st.tuples(st.integers(1, 3), st.integers(1, 30), st.integers(1, 30), st.sampled_from([1, 3, 4])),
    tolerance=st.floats(0.001, 0.9),
    method=st.sampled_from(METHODS),
    power=st.sampled_from([1, 30]),
)
def test_the_error_is_at_most_the_tolerance(shape, tolerance, method, power):
    clip = np.random.default_rng(0).random(shape) ** power
    result = decompose(clip, tolerance=tolerance, method=method)
    assert np.linalg.norm(result.reconstruct() - clip) <= tolerance * np.linalg.norm(clip)
    assert result.method == method


def test_truncation_weighs_the_whole_tail():
    # Each of the three small values is below the allowance of 1.5; only two of them are together.
    assert np.prod(ring_svd(np.diag([10.0, 1, 1, 1]), 1.5).ranks) == 2


def test_a_full_rank_picture_has_the_paper_s_full_storage():
    result = decompose(np.random.default_rng(0).random((256, 256, 3)), tolerance=0.005)
    assert (result.storage, result.storage_reals) == (100496, 401984)
    assert (round(result.ratio, 2), round(result.ratio_reals, 2)) == (1.96, 0.49)


@pytest.mark.parametrize("method", METHODS)
def test_no_tolerance_gives_the_picture_back(photo, method):
    for image in (photo, photo[:7, :, 0].astype(np.uint16) * 257, 0 * photo):
        restored = decompose(image, tolerance=0, method=method).to_image()
        assert_array_equal(restored, image, strict=True)


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.ones((4, 4)), {"tolerance": 1}, "tolerance is 1"),
        (np.ones((4, 4)), {"tolerance": np.nan}, "tolerance is nan"),
        (np.ones((4, 4)), {"method": "svd"}, "rbtr-svd, tr-svd"),
        (np.full((4, 4), np.nan), {}, "NaN"),
        (np.ones((4, 4, 7)), {}, r"shape \(4, 4, 7\)"),
        (np.ones((0, 4)), {}, "at least one pixel"),
    ],
)
def test_bad_input_is_refused(image, options, message):
    with pytest.raises(RbtrError, match=message):
        decompose(image, **options)
