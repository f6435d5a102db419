"""Each kernel against a plain NumPy or SciPy version."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rbtr_cli.imaging.membrane import pull, stretch
from tests.imaging.planes import laplacian, noise


@pytest.mark.parametrize("shape", [(13, 18), (1, 7), (6, 1)])
def test_the_membrane_solves_its_equations(shape):
    links, stiffness, load = noise(4, *shape) + 0.1, 0.1 * noise(*shape, seed=1), noise(2, *shape, seed=2)
    start, free = 9 * noise(2, *shape, seed=3), noise(*shape, seed=4) > 0.2
    matrix, inner = laplacian(links) + sparse.diags(stiffness.ravel()), free.ravel()
    expected = start.reshape(2, -1).astype(float)
    for field, force in zip(expected, load.reshape(2, -1), strict=True):
        field[inner] = spsolve(
            matrix[inner][:, inner], force[inner] - matrix[inner][:, ~inner] @ field[~inner]
        )
    np.testing.assert_allclose(
        stretch(start, free, links, stiffness, load, 12).reshape(2, -1), expected, atol=1e-3
    )
    np.testing.assert_allclose(
        pull(start, links).reshape(2, -1), start.reshape(2, -1) @ laplacian(links), atol=1e-4
    )


def test_three_iterations_cross_a_wide_hole():
    ramp, free = np.indices((90, 140), np.float32)[1:], np.pad(np.ones((80, 130), bool), 5)
    links = np.float32([1, 1, 0, 0])[:, None, None] * np.ones(free.shape, np.float32)
    result = stretch(np.where(free, 70, ramp), free, links, 0 * ramp[0], 0 * ramp, 3)
    assert np.abs(result - ramp).mean() < 1
