import numpy as np
import pytest
from numpy.testing import assert_allclose

from rbtr_cli.inpainting.temporal.links import Links, move_back
from rbtr_cli.motion.blocks import pixel_moves


def keys_cubic(distance):
    d, a = np.abs(distance), -0.6
    return np.where(d <= 1, (a + 2) * d**3 - (a + 3) * d**2 + 1, a * (d**3 - 5 * d**2 + 8 * d - 4))


def warp_matrix(flow, shape):
    spots = np.indices(shape) + np.moveaxis(pixel_moves(flow, shape), -1, 0)[::-1]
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
