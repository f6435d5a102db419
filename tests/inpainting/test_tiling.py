"""Sparse damage is solved with its surroundings alone."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rbtr_cli import complete, fill_frames
from rbtr_cli.imaging.boxes import area, overlap, widened
from rbtr_cli.inpainting.windows import tiling
from rbtr_cli.inpainting.windows.clusters import WIDEST_MARGIN, Cluster, find_clusters
from rbtr_cli.parallel import limit_threads


def specks(shape, count, seed=0):
    rng, mask = np.random.default_rng(seed), np.zeros(shape, bool)
    for top, left, height, width in rng.integers([0, 0, 1, 1], [*shape, 12, 12], (count, 4)):
        mask[top : top + height, left : left + width] = True
    mask[0, 0] = mask[-1, -1] = True
    return mask


def scratch(shape):
    rows, columns = np.indices(shape)
    return abs(rows * shape[1] / shape[0] - columns) < 2


@pytest.fixture
def scan(astronaut):
    return np.pad(astronaut, [(0, 350), (0, 701), (0, 0)], "symmetric")


@pytest.mark.parametrize("frames", [1, 5])
@pytest.mark.parametrize("seed", range(6))
def test_each_damaged_pixel_is_in_one_core_with_its_margin(seed, frames):
    shape = tuple(np.random.default_rng(seed).integers(1, 900, 2))
    mask = specks(shape, 10 * seed, seed) | (scratch(shape) if seed % 2 else False)
    large, strips = tiling.plan_tiles(mask, frames)
    covered = np.zeros(shape, int)
    for strip in [large, *strips]:
        for tile in strip:
            covered[tile.core] += 1
            needed = widened(tile.core, 0 if strip is large else 32, shape)
            assert overlap(needed, tile.box) == needed
    assert covered[mask].min() == 1
    assert covered.max() == 1 or any(any(tile.fade) for tile in large)
    assert all(len({mask[tile.box].shape[0] for tile in strip}) == 1 for strip in strips)


@pytest.mark.parametrize("mask", [specks((2000, 3000), 60), scratch((2000, 3000))])
def test_little_of_a_large_picture_is_read(mask):
    large, strips = tiling.plan_tiles(mask, 1)
    assert not large
    assert sum(area(tile.box) for strip in strips for tile in strip) < mask.size / 4


def test_a_wide_tear_is_not_cut():
    rows, columns = np.indices((1000, 1000))
    assert find_clusters(abs(rows - columns) < 30, 32) == [Cluster(np.s_[0:1000, 0:1000], WIDEST_MARGIN)]


def test_only_the_surroundings_are_asked_for(scan):
    class Counting:
        shape, dtype, read = scan.shape, scan.dtype, 0

        def __getitem__(self, box):
            self.read += scan[box].size
            return scan[box]

    frame = Counting()
    next(fill_frames([(frame, specks(scan.shape[:2], 8))], preset="fast"))
    assert 0 < frame.read < scan.size / 6


def test_strips_fill_as_well_as_the_whole_picture(monkeypatch, scan, score):
    mask = specks(scan.shape[:2], 50) | scratch(scan.shape[:2])
    in_strips = complete(scan * ~mask[..., None], mask).image
    monkeypatch.setattr(tiling, "find_clusters", lambda *_: [Cluster(np.s_[0:606, 0:957], 0)])
    whole = complete(scan, mask).image
    assert_array_equal(in_strips[~mask], scan[~mask])
    assert score(in_strips[mask], scan[mask]) > score(whole[mask], scan[mask]) - 0.3


@pytest.mark.parametrize("method", ["rb-nonlocal", "smooth"])
def test_threads_change_no_bit_and_no_progress(monkeypatch, scan, method):
    monkeypatch.setattr(tiling, "STRIP_PIXELS", 20_000)
    mask, results = specks(scan.shape[:2], 25), []
    for threads in (1, 2, 64):
        shares = []
        with limit_threads(threads):
            results.append(
                complete(scan / 255, mask, method=method, preset="fast", progress=shares.append).image
            )
        assert sum(shares) == pytest.approx(1)
        assert_array_equal(results[-1], results[0])
