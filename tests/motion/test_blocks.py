import numpy as np
import pytest
from scipy import ndimage

from rbtr_cli.motion.blocks import estimate_flow, follow


@pytest.mark.parametrize("move", [(0, 0), (0.4, -1.3), (-9.5, 12.25)])
def test_the_flow_of_a_shift_is_that_shift(astronaut, move):
    grey = ndimage.gaussian_filter(astronaut.mean(axis=2, dtype=np.float32), 1)
    first, second = grey[50:180, 50:190], ndimage.shift(grey, move)[50:180, 50:190]
    flow = estimate_flow(first, second, np.ones((2, *first.shape), np.float32))
    assert np.quantile(np.abs(flow - move[::-1])[3:-3, 3:-3], 0.8) < 0.1


def test_points_are_followed_both_ways():
    flow = np.broadcast_to(np.float32([[0, 1], [2, 0], [3, 3]])[:, None, None], (3, 4, 4, 2)).copy()
    frames, tracks = follow(flow, np.array([0, 2]), np.full((2, 2), 9.0), 3)
    assert frames.tolist() == [[0, 1, 2], [1, 2, 3]]
    assert tracks.tolist() == [[[9, 9], [10, 9], [10, 11]], [[9, 7], [9, 9], [12, 12]]]
