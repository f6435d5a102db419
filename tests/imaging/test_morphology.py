import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

from rbtr_cli.imaging.morphology import dilate


@pytest.mark.parametrize("square", [False, True])
@pytest.mark.parametrize("steps", [1, 2, 6, 30])
def test_dilation(steps, square):
    mask = np.random.default_rng(0).random((2, 9, 70)) < 0.01
    element = ndimage.generate_binary_structure(2, 1 + square)[None]
    grown = dilate(mask, steps, square=square)
    assert_array_equal(grown, ndimage.binary_dilation(mask, element, steps))
    assert grown.flags.c_contiguous
