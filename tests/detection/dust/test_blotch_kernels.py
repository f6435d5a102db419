"""The kernels of the search for dirt, against NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from rbtr_cli.detection.dust.blotches import measure
from rbtr_cli.detection.dust.outliers import Comparison, differences, graded


@pytest.fixture(params=[1, 3])
def frames(request):
    rng = np.random.default_rng(0)
    spread = np.array([70, 15, 15]).reshape(3, 1, 1, 1)
    return rng.normal(128, spread, (3, 21, 37, request.param)).clip(0, 255).astype(np.uint8)


def test_differences(frames):
    own, one, other = frames.astype(int)
    gaps = own - one, own - other, one - other
    first, second, dispute = (np.abs(gap).max(axis=2) for gap in gaps)
    above, below = (np.minimum(sign * gaps[0], sign * gaps[1]).max(axis=2).clip(0) for sign in (1, -1))
    np.testing.assert_array_equal(differences(*frames), [first, second, dispute, above, below])


@pytest.mark.parametrize("sign", [1, -1])
def test_weak_and_strong_outliers(frames, sign):
    (usual, _, _, *excesses), (own, *others) = differences(*frames), sign * frames.astype(int)
    excess, is_seen = excesses[sign < 0], np.tri(21, 37, 20, bool)
    clear = (own - ndimage.maximum_filter(np.maximum(*others), (3, 3, 1))).max(axis=2).clip(0) * is_seen
    bars = np.arange(256) // np.array([[3], [9], [4]]) + 3
    weak = (excess > bars[0, usual]) | (clear > 30)
    strong = weak & (clear > bars[1, usual]) & (excess > bars[2, usual])
    assert 0 < strong.sum() < weak.sum()
    seen = Comparison(*frames, is_seen, usual, np.array(excesses), usual)
    np.testing.assert_array_equal(graded(seen, excess, bars, sign), [weak, strong])


def test_a_blotch_is_measured_by_its_core_and_its_rim(frames):
    mismatch, _, _, excess, _ = differences(*frames)
    whole, box = np.pad(np.ones((5, 9), bool), 4), np.s_[2:15, 7:24]
    core = whole & (excess[box] > 0.4 * excess[box][whole].max())
    near, wide = (ndimage.maximum_filter(core, side) for side in (3, 9))
    (y, x), rim = np.nonzero(core), np.sort(mismatch[box][wide & ~near])
    tones = [*frames[0][box][core].T, *frames[1:].max(axis=0)[box][core].T]
    found = measure(whole, (2, 7), excess, mismatch, *frames, 1)
    assert np.array_equal(found[0], near) and found[1] == rim[len(rim) // 2] / 2 + 1.5
    np.testing.assert_allclose(
        found[2], np.mean([excess[box][core], y, x, y * y, y * x, x * x, *tones], axis=1)
    )
