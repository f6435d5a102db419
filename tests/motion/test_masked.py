"""Each kernel against a plain NumPy or SciPy version."""

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from rbtr_cli.motion.masked import flow, matching, springs
from tests.imaging.planes import laplacian, noise, waves


def test_springs_settle_at_their_minimum():
    membrane = springs.Springs(7, 10)
    cells = membrane.cells
    cells[:] = noise(7, 10, 9)
    cells[..., springs.STIFF_XY] *= np.sqrt(cells[..., springs.STIFF_XX] * cells[..., springs.STIFF_YY])
    cells[:, -1, springs.TO_RIGHT] = cells[-1, :, springs.TO_BELOW] = 0
    entries = [springs.STIFF_XX, springs.STIFF_XY, springs.STIFF_XY, springs.STIFF_YY]
    matrix = sparse.kron(laplacian(np.moveaxis(cells[..., springs.TO_RIGHT :], -1, 0)), np.eye(2))
    matrix += sparse.block_diag(list(cells[..., entries].reshape(-1, 2, 2)))
    expected = spsolve(matrix.tocsr(), cells[..., springs.LOAD_ACROSS : springs.LOAD_DOWN + 1].ravel())
    membrane.settle(12)
    np.testing.assert_allclose(cells[..., :2].ravel(), expected, atol=1e-3)


def levels(across=0.0, down=0.0, hole=np.s_[:0], gain=1):
    known = np.ones((64, 96), np.float32)
    known[hole] = 0
    return matching.pyramid(gain * waves(64, 96, across, down) * known, known)


def test_cells_sum_the_slopes_and_errors_of_believed_pixels():
    first, second = levels(hole=np.s_[20:30, 30:50])[0], levels(1, 1)[0]
    moves, light = np.full((16, 24, 2), [2, -1], np.float32), np.float32([1.1, -5])
    other, belief = np.roll(second, (1, -2), axis=(1, 2))
    (y, x), error = np.gradient((first[0] + light[0] * other) / 2), light[0] * other + light[1] - first[0]
    terms = np.array([x * x, x * y, y * y, x * error, y * error, error**2, 1 + 0 * x, first[0], other])
    inner = (terms * first[1] * belief)[:, matching.PAD : -matching.PAD, matching.PAD : -matching.PAD]
    expected = inner.reshape(9, 16, 4, 24, 4).sum(axis=(2, 4))
    np.testing.assert_allclose(
        matching.match_cells(first, second, moves, light), expected, rtol=1e-3, atol=0.05
    )


def test_the_best_whole_shift_ignores_holes_and_brightness():
    second = levels(7, -5, np.s_[20:40, 30:60])[0] + np.float32([40, 0])[:, None, None]
    assert matching.best_shift(levels(hole=np.s_[20:40, 30:60])[0], second) == (7, -5)


def test_cells_are_weighed_by_their_own_and_their_neighbours_errors():
    sums = matching.match_cells(
        levels()[0], levels(0.5, gain=0.8)[0], np.zeros((16, 24, 2), np.float32), np.float32([1, 0])
    )
    spread, mass = sums[matching.EE] + 0.02 * (sums[matching.XX] + sums[matching.YY]), sums[matching.MASS]
    around = [ndimage.uniform_filter(plane, 3, mode="constant") for plane in (spread, mass)]
    weights = np.empty_like(mass)
    light = flow.weigh_cells(sums, weights)
    np.testing.assert_allclose(
        weights, 2 / (around[0] / (around[1] + 1e-3) + spread / (mass + 1e-3) + 2), rtol=1e-3
    )
    greys, shares = (sums[[matching.A, matching.B]] / mass).reshape(2, -1), (weights * mass).ravel()
    moments = np.average(greys, axis=1, weights=shares), np.diag(np.cov(greys, aweights=shares, ddof=0))
    np.testing.assert_allclose(light, flow.light_between(*moments), atol=0.02)


def test_a_plane_is_fitted_past_an_object():
    y, x = np.indices((12, 20), np.float32)
    plane = np.dstack([2 + 0.1 * x - 0.05 * y, 0.03 * x - 1])
    moves, rigid = plane.copy(), np.zeros_like(plane)
    moves[3:7, 4:9] += 5
    flow.fit_plane(moves, np.ones((9, 12, 20), np.float32), np.ones((12, 20), np.float32), rigid)
    np.testing.assert_allclose(rigid, plane, atol=0.02)


@pytest.mark.parametrize("move", [(0.3, -0.1), (9.4, 4.7)])
def test_motion_carries_on_through_a_hole(move):
    hole = np.s_[20:44, 30:66]
    motion = flow.estimate_flow(levels(hole=hole), levels(*move, hole, gain=0.9), 3)
    assert np.abs(motion.flow[5:11, 8:16] - move).max() < 0.05
