import numpy as np
import pytest
from numpy.testing import assert_allclose

from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.inpainting.smooth import fill as smooth
from rbtr_cli.lowrank.algebra.colour import LUMA_CHROMA


def dense_minimum(planes, missing):
    channels, _, height, width = planes.shape
    down, across = (np.diff(np.eye(side), axis=0) for side in (height, width))
    laplacian = np.kron(down.T @ down, np.eye(width)) + np.kron(np.eye(height), across.T @ across)
    colour = LUMA_CHROMA.T @ np.diag([1, 20, 20]) @ LUMA_CHROMA if channels == 3 else np.eye(1)
    energy = np.kron(colour, laplacian @ laplacian + 0.15 * laplacian)
    x, free = planes.ravel().astype(float), missing.ravel()
    x[free] = np.linalg.solve(energy[free][:, free], -energy[free][:, ~free] @ x[~free])
    return x.reshape(planes.shape)


@pytest.mark.parametrize("shape", [(3, 1, 9, 11), (1, 1, 4, 110), (3, 1, 1, 20), (1, 1, 20, 1)])
@pytest.mark.parametrize("by_channel", [False, True])
def test_the_kernels_find_the_dense_minimum(monkeypatch, lose, shape, by_channel):
    monkeypatch.setattr(smooth, "_STRIP_PIXELS", 40)
    missing = np.broadcast_to(lose(shape if by_channel else shape[1:], 0.4), shape).copy()
    missing[..., 32:70] = False
    planes = 255 * np.random.default_rng(1).random(shape, np.float32) * ~missing
    result = smooth.smooth_fill(rough_fill(planes, missing), missing, 1e-4)
    assert result.converged
    assert_allclose(result.planes, dense_minimum(planes, missing), atol=0.05)


def test_it_says_when_the_limit_stopped_it(lose):
    missing = lose((1, 1, 20, 20), 0.1)
    assert smooth.smooth_fill(np.float32(200) * ~missing, missing, 0.01, limit=2)[1:] == (2, False)


def test_the_rough_fill_spreads_a_single_pixel_everywhere():
    planes = np.zeros((1, 1, 37, 50), np.float32)
    planes[0, 0, 36, 3] = 80
    assert_allclose(rough_fill(planes, planes == 0), 80, rtol=1e-5)
