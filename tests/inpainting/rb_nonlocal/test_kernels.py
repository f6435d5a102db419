"""Each kernel of RB non-local completion against a plain NumPy twin."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from rbtr_cli.inpainting.rb_nonlocal import cholesky, covariance, matching
from rbtr_cli.inpainting.rb_nonlocal.canvas import Estimate, blend
from rbtr_cli.inpainting.rb_nonlocal.groups import Workspace, estimate_groups
from rbtr_cli.inpainting.rb_nonlocal.members import find_groups
from rbtr_cli.inpainting.rb_nonlocal.precision import Gaps
from rbtr_cli.inpainting.rb_nonlocal.schedule import Schedule, mean_gap
from rbtr_cli.inpainting.rb_nonlocal.settings import Round
from rbtr_cli.jit import inner_kernel
from rbtr_cli.jit.simd import LANES, aligned_zeros
from rbtr_cli.lowrank.algebra.colour import LUMA_CHROMA

SCHEDULE = Schedule(sizes=(8,), zooms=(), window=(16, 16), members=12, replaced=5)
compiled = cache(inner_kernel)


def noise(*shape, seed=0):
    array = aligned_zeros(*shape)
    array[...] = np.random.default_rng(seed).normal(size=shape)
    return array


@pytest.mark.parametrize(("channels", "size"), [(3, 8), (1, 5), (4, 11)])
def test_distances(channels, size):
    guide, surcharge, distances = noise(channels, 1, 30, 64), noise(1, 30, 64, seed=1), aligned_zeros(8 * 32)
    compiled(matching.measure_window)(guide, surcharge, 9 * 64 + 7, 2 * 64 + 3, size, 32, distances)
    patches = sliding_window_view(guide[:, 0], (size, size), axis=(1, 2))
    squares = (patches[:, 2:10, 3:35] - patches[:, 9:10, 7:8]) ** 2
    expected = squares[0].sum((2, 3)) + squares[1:, ..., 2::4].sum((0, 3, 4)) + surcharge[0, 2:10, 3:35]
    assert_allclose(distances, expected.ravel(), atol=2e-3)


@pytest.mark.parametrize("allowed", [3, 20, 500])
@pytest.mark.parametrize("spread", [0, 1])
def test_selection(allowed, spread):
    distances = np.float32(spread) * np.random.default_rng(0).permutation(512).astype(np.float32)
    distances[allowed:] += matching.NEVER
    expected = np.argsort(distances, kind="stable")[: min(allowed, 20)]
    chosen = np.zeros(20, np.int64)
    count = compiled(matching.select_nearest)(distances.view(np.int32), 20, np.zeros(41, np.int32), chosen)
    assert_array_equal(chosen[:count], expected)


@pytest.mark.parametrize("length", [16, 48])
def test_tapered_gram(length):
    rows, result = noise(9, length), aligned_zeros(length, length)
    taper, prior = (matrix + matrix.T for matrix in noise(2, length, length, seed=1))
    compiled(covariance.tapered_gram)(rows, 7, taper, prior, 3.0, result)
    assert_allclose(result, taper * (rows[:7].T @ rows[:7]) + 3 * prior, atol=1e-4)


@pytest.mark.parametrize("rank", [0, 1, 3])
def test_principal_axes(rank):
    for seed in range(20):
        factor = noise(3, 3, seed=seed)[:rank]
        matrix, axes = factor.T @ factor, np.zeros((3, 3), np.float32)
        compiled(covariance.principal_axes)(matrix.copy(), axes)
        assert_allclose(axes @ axes.T, np.eye(3), atol=1e-5)
        assert_allclose(axes @ matrix @ axes.T, np.diag(np.linalg.eigvalsh(matrix)[::-1]), atol=5e-3)


@pytest.mark.parametrize(("order", "sides"), [(1, 1), (6, 2), (23, 1)])
def test_lane_solver(order, sides):
    factors, right = noise(LANES, order, order + 5), noise(LANES, sides, order, seed=1)
    matrices = factors @ factors.swapaxes(1, 2)
    system = aligned_zeros(order + cholesky.SPARE_ROWS, cholesky.row_pitch(order) // LANES, LANES)
    system[: order + sides, :order] = np.concatenate([np.tril(matrices), right], axis=1).transpose(1, 2, 0)
    compiled(cholesky.solve_lanes)(system.ravel(), order, sides)
    expected = np.linalg.solve(matrices, right.swapaxes(1, 2))
    assert_allclose(system[order : order + sides, :order].T, expected, atol=1e-4)


def conditional_means(patches, weights, known, settings):
    """The group step for patches (members, channels, pixels), with one dense real covariance."""
    _, channels, area = patches.shape
    mean = np.tensordot(weights, patches, 1)
    scaled = (patches - mean) * np.sqrt(weights)[:, None, None]
    variances, axes = np.linalg.eigh(np.einsum("mai,mbi->ab", scaled, scaled) / area)
    variances, axes = variances[::-1], axes.T[::-1]
    prior = (settings.prior + settings.prior_share * variances.mean()) * settings.matern[:area, :area]

    def part(number, share):
        rows = np.tensordot(scaled, axes[number], (1, 0))
        return settings.tapers[number, :area, :area] * (rows.T @ rows) + share * prior

    full = np.kron(np.outer(axes[0], axes[0]), part(0, 1))
    if channels == 3:
        real, imaginary = variances[1:] + settings.whitening_floor * settings.prior
        plane = np.outer(axes[1], axes[1]) + imaginary / real * np.outer(axes[2], axes[2])
        full += np.kron(plane, part(1, settings.chroma_prior))
    for patch, seen in zip(patches, known, strict=True):
        jitter = np.eye(channels)
        if channels == 3 and (seen == seen[0]).all():  # Whole pixels have their noise in the parts' basis.
            jitter = np.outer(axes[0], axes[0]) + plane
        noisy, seen = full + settings.noise * np.kron(jitter, np.eye(area)), seen.ravel()
        yield mean.ravel() + full[:, seen] @ np.linalg.solve(
            noisy[seen][:, seen], (patch - mean).ravel()[seen]
        )


@pytest.mark.parametrize(
    ("channels", "masks", "size", "kept"),
    [(3, 1, 8, 0.3), (3, 3, 8, 0.3), (1, 1, 6, 0.3), (3, 3, 5, 0.3), (3, 3, 6, 0.75), (3, 3, 8, 0.7)],
)
def test_a_group_s_patches_are_conditional_means(astronaut, lose, channels, masks, size, kept):
    planes = astronaut[100:140, 40:90, :channels].transpose(2, 0, 1)[:, None].astype(np.float32)
    missing = np.broadcast_to(lose((masks, 1, 40, 50), kept), planes.shape)
    schedule = replace(SCHEDULE, sizes=(size,))
    canvas = Estimate(planes, missing, missing, schedule)
    canvas.set_patch_size(size)
    pitch = canvas.layers.planes.shape[3]
    settings = Round.build(schedule, 0, canvas)
    work = Workspace.allocate(canvas.layers, settings)
    patches, places = aligned_zeros(5, channels, len(settings.inside)), np.zeros(5, np.int64)
    reference, corner = np.array([12 * pitch + 14]), np.array([[4 * pitch + 6]])
    gaps = Gaps.allocate(canvas.missing_channels, len(settings.inside)) if masks == 3 else None
    trust, groups = aligned_zeros(5), find_groups(canvas.layers, settings, reference, corner)
    assert estimate_groups(canvas.layers, settings, work, gaps, groups, patches, places, trust) == 5
    assert (masks == 3 and gaps.precisions.any()) == (kept > 0.5)

    def members(array):
        spots = zip(*np.divmod(groups.places[0], pitch), strict=True)
        return np.stack([array[:, 0, y : y + size, x : x + size].reshape(channels, -1) for y, x in spots])

    assert places[0] == reference[0]
    assert_array_equal(places, groups.places[0][:5])
    expected = list(
        conditional_means(members(planes).astype(float), groups.weights[0], members(~missing), settings)
    )
    lost = members(missing)[:5].reshape(5, -1)
    assert_allclose(patches[..., : size**2].reshape(5, -1)[lost], np.array(expected[:5])[lost], atol=0.1)


@pytest.mark.parametrize(("height", "width", "zoom"), [(200, 37, 0.7), (9, 50, 0.6), (1, 2, 0.75)])
def test_the_shrunken_copy_is_bicubic(height, width, zoom):
    planes = noise(3, 1, height, width)
    canvas = Estimate(planes, planes > 0, planes > 0, replace(SCHEDULE, zooms=(zoom,)))
    rows, columns = canvas.shrink(zoom)
    for plane, small in zip(planes[:, 0], canvas.layers.planes[:, -1, :rows, :columns], strict=True):
        assert_allclose(small, Image.fromarray(plane).resize((columns, rows), Image.BICUBIC), atol=1e-5)


def test_blending_and_the_step(lose):
    start, wanted = noise(3, 1, 12, 20), lose((3, 1, 12, 20), 0.5)
    canvas, patches, window = (
        Estimate(start, wanted, wanted, SCHEDULE),
        noise(3, 3, 32, seed=1),
        aligned_zeros(5, LANES),
    )
    window[:, :5] = np.arange(1, 26).reshape(5, 5)
    spots, trust = np.array([[0, 0], [2, 3], [7, 15]]), np.float32([1, 2, 3])
    blend(patches, spots @ [canvas.sums.shape[3], 1], trust, window, canvas.sums)
    canvas.advance(1)

    sums, mass = np.zeros((3, 12, 20)), np.zeros((12, 20))
    for (y, x), patch, weight in zip(spots, patches, trust, strict=True):
        sums[:, y : y + 5, x : x + 5] += weight * window[:, :5] * patch[:, :25].reshape(3, 5, 5)
        mass[y : y + 5, x : x + 5] += weight * window[:, :5]
    mean = np.where(wanted & (mass > 0), (sums / np.maximum(mass, 1))[:, None], start)
    moved = start + SCHEDULE.relaxation * (mean - start)
    assert_allclose(canvas.result, mean, atol=1e-5)
    assert_allclose(canvas.layers.planes[..., :12, :20], moved, atol=1e-5)
    assert_allclose(canvas.layers.guide[0, :, :12, :20], np.tensordot(LUMA_CHROMA[0], moved, 1), atol=1e-5)
    assert not canvas.sums.any()


def test_the_gap_grows_as_samples_thin_out(lose):
    gaps = [mean_gap(lose((1, 1, 99, 99), rate)) for rate in (0.95, 0.2, 0.05)]
    assert gaps == pytest.approx([1, 1.4, 2.5], abs=0.15)
