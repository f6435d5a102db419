import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from rbtr_cli.completion.temporal.links import Links, move_back
from rbtr_cli.motion.blocks import estimate_flow, follow, pixel_moves


def keys_cubic(distance):
    d, a = np.abs(distance), -0.6
    return np.where(d <= 1, (a + 2) * d**3 - (a + 3) * d**2 + 1, a * (d**3 - 5 * d**2 + 8 * d - 4))


def warp_matrix(flow, shape):
    spots = np.indices(shape) + np.moveaxis(pixel_moves(flow, shape), -1, 0)
    matrix = np.zeros((*shape, *shape))
    for taps in np.ndindex(4, 4):
        near = np.floor(spots).astype(int) + np.reshape(taps, (2, 1, 1)) - 1
        source = [near[axis].clip(0, shape[axis] - 1) for axis in range(2)]
        np.add.at(matrix, (*np.indices(shape), *source), keys_cubic(spots - near).prod(axis=0))
    return matrix.reshape(np.prod(shape), -1)


@pytest.mark.parametrize("shape", [(13, 43), (5, 3)])
def test_the_link_kernels_match_their_matrices(shape):
    rng = np.random.default_rng(0)
    flow = rng.uniform(-6, 6, (2, -(-shape[0] // 8), -(-shape[1] // 8), 2)).astype(np.float32)
    planes, weights = rng.random((2, 3, *shape), np.float32), rng.random((2, *shape), np.float32)
    result = np.zeros_like(planes)
    Links(flow, weights, np.ones((3, *shape), bool)).add_product(planes, result)

    flat, expected = planes.reshape(2, 3, -1), np.zeros((2, 3, np.prod(shape)))
    for pair in range(2):
        warp = warp_matrix(flow[pair], shape)
        assert_allclose(move_back(planes[0, 0], flow[pair]).ravel(), warp @ flat[0, 0], atol=1e-4)
        gap = weights[pair].ravel() * (flat[:, pair] - flat[:, pair + 1] @ warp.T)
        expected[:, pair] += gap
        expected[:, pair + 1] -= gap @ warp
    assert_allclose(result.reshape(expected.shape), expected, atol=1e-3)


@pytest.mark.parametrize("move", [(0, 0), (0.4, -1.3), (-9.5, 12.25)])
def test_the_flow_of_a_shift_is_that_shift(astronaut, move):
    grey = ndimage.gaussian_filter(astronaut.mean(axis=2, dtype=np.float32), 1)
    first, second = grey[50:180, 50:190], ndimage.shift(grey, move)[50:180, 50:190]
    flow = estimate_flow(first, second, np.ones((2, *first.shape), np.float32))
    assert np.quantile(np.abs(flow - move)[3:-3, 3:-3], 0.8) < 0.1


def test_points_are_followed_both_ways():
    flow = np.broadcast_to(np.float32([[1, 0], [0, 2], [3, 3]])[:, None, None], (3, 4, 4, 2)).copy()
    frames, tracks = follow(flow, np.array([0, 2]), np.full((2, 2), 9.0), 3)
    assert frames.tolist() == [[0, 1, 2], [1, 2, 3]]
    assert tracks.tolist() == [[[9, 9], [10, 9], [10, 11]], [[9, 7], [9, 9], [12, 12]]]
