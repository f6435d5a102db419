"""Each kernel against a plain NumPy or SciPy version."""

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from rbtr_cli.completion.holes.alignment.steps import Step
from rbtr_cli.completion.holes.alignment.views import View, clearance_of
from rbtr_cli.completion.holes.fetching.search import LOST, Search, fetch
from rbtr_cli.completion.holes.fusion.seams import levelled
from rbtr_cli.imaging.membrane import pull, stretch
from rbtr_cli.imaging.multigrid import DIRECTIONS
from rbtr_cli.motion.dense import flow, matching, springs


def noise(*shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


def waves(height, width, across=0.0, down=0.0):
    """A smooth picture that is known between its pixels too, moved by so much."""
    y, x = np.indices((height, width)) - np.array([down, across])[:, None, None]
    parts = np.random.default_rng(1).uniform(-0.5, 0.5, (12, 3))
    return (128 + sum(12 * np.sin(a * x + b * y + 9 * c) for a, b, c in parts)).astype(np.float32)


def laplacian(links):
    height, width = links.shape[1:]
    matrix = sparse.lil_matrix((height * width,) * 2)
    for (way, y, x), link in np.ndenumerate(links):
        to_y, to_x = y + DIRECTIONS[way][0], x + DIRECTIONS[way][1]
        if to_y < height and 0 <= to_x < width:
            ends = [y * width + x, to_y * width + to_x]
            matrix[np.ix_(ends, ends)] += link * np.array([[1, -1], [-1, 1]])
    return matrix.tocsr()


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
    motion = flow.estimate_motion(levels(hole=hole), levels(*move, hole, gain=0.9), 3)
    assert np.abs(motion.flow[5:11, 8:16] - move).max() < 0.05


@pytest.mark.parametrize("channels", [1, 3, 5])
def test_a_find_is_one_sample_at_the_end_of_all_steps(channels):
    box, hidden, gains = np.s_[0:48, 0:64], np.zeros((48, 64), bool), np.arange(1, channels + 1)
    hidden[10:30, 10:30] = True
    moves, light = (
        np.full((12, 16, 3), [7.3, 0.45, 0.1], np.float32),
        np.repeat([[1.0], [2]], channels, axis=1),
    )
    views = [
        View(
            box,
            waves(48, 64, 7.3 * age, 0.45 * age)[..., None] * gains * ~mask[..., None],
            clearance_of(mask),
        )
        for age, mask in enumerate([hidden | True, hidden | True, hidden], 1)
    ]
    route = [[Step(view, moves, light, np.zeros(2))] for view in views]
    units, wanted = np.repeat([[0.0], [1]], channels, axis=1), np.ones((12, 12), np.uint8)
    finds = fetch(wanted, np.s_[14:26, 14:26], route, units, Search(4, 1, 60))
    expected = waves(48, 64)[14:26, 14:26] * gains[:, None, None] + 3 * 2
    np.testing.assert_allclose(finds.values, expected, rtol=0.01)
    np.testing.assert_allclose(finds.drift, 0.3, rtol=1e-3)
    assert (fetch(wanted, np.s_[14:26, 14:26], route[:2], units, Search(4, 1, 60)).drift == LOST).all()


def test_a_step_along_the_rim_is_levelled_in_a_flat_picture_but_not_amid_edges():
    hidden = np.pad(np.ones((24, 40), bool), 6)
    ramp = np.indices(hidden.shape, np.float32)[1:] / 2
    assert np.abs(levelled(ramp + 7 * hidden, hidden, 4) - ramp)[:, 6, 10:40].max() < 1.5
    stripes = 40 * np.sin(np.indices(hidden.shape, np.float32)[:1])
    np.testing.assert_array_equal(levelled(stripes, hidden, 4), stripes)
