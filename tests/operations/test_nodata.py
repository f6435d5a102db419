"""Nodata, NaN and transparency: filled if marked, and otherwise neither changed nor believed."""

import re

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from rbtr_cli.methods.baselines import BASELINES
from rbtr_cli.methods.table import METHODS
from tests.media.files import load, save

FILL = "complete --method smooth --json"
LOWEST = float(np.finfo(np.float32).min)


@pytest.fixture(autouse=True)
def files(folder, photo, hole):
    save("a.png", photo)
    save("mask.png", hole)


@pytest.fixture
def heights():
    return 700 + np.add.outer(np.arange(24) * 3, np.arange(32))


@pytest.fixture
def coast(hole):
    """Touches the hole."""
    void = np.zeros_like(hole)
    void[:, :9] = True
    return void & ~hole


def save_map(name, samples, nodata=None, **options):
    tags = [] if nodata is None else [(42113, "s", 0, str(nodata), True)]
    tifffile.imwrite(name, samples, extratags=tags, **options)


@pytest.mark.parametrize(
    ("dtype", "nodata", "mark"),
    [
        ("i2", -32768, "-32768"),
        ("i2", -32768, "nodata"),
        ("u2", 0, "nodata"),
        ("i4", -(2**31) + 1, "nodata"),
        ("i4", 999999, "999999"),
        ("f4", -9999.9, "-9999.9"),
        ("f4", LOWEST, "-3.40282e+38"),
        ("f8", np.nan, "nodata"),
    ],
)
def test_a_number_or_the_files_own_nodata_is_filled(rbtr, hole, heights, dtype, nodata, mark):
    save_map("map.tif", np.where(hole, nodata, heights).astype(dtype), nodata if mark == "nodata" else None)
    assert rbtr(f"{FILL} map.tif --missing {mark}").row["missing_fraction"] == hole.mean()
    result = tifffile.imread("map.completed.tif")
    assert result.dtype == dtype and np.array_equal(result[~hole], heights[~hole])
    assert np.abs(result - heights).max() <= 2


@pytest.mark.parametrize(
    ("dtype", "value", "declared"),
    [
        ("f4", LOWEST, True),
        ("i2", -32768, True),
        ("u2", 0, True),
        ("f4", np.nan, False),
        ("f8", np.inf, False),
    ],
)
def test_nodata_outside_the_mask_stays_and_is_no_evidence(rbtr, hole, heights, coast, dtype, value, declared):
    before = np.where(coast, value, heights).astype(dtype)
    save_map("map.tif", before, value if declared else None)
    row = rbtr(f"{FILL} map.tif --mask mask.png --reference map.tif").row
    result = tifffile.imread("map.completed.tif")
    assert result[~hole].tobytes() == before[~hole].tobytes()
    assert np.abs(result[hole] - heights[hole]).max() < 15
    assert row["missing_fraction"] == hole.mean() and 0 < row["rse"] < 0.01


def test_a_gap_in_one_band_leaves_the_others_alone(rbtr, hole, heights):
    bands = np.dstack([heights + 50 * band for band in range(6)]).astype("f4")
    before = bands.copy()
    before[hole, 4] = np.nan
    save_map("map.tif", before, photometric="minisblack", planarconfig="contig")
    rbtr(f"{FILL} map.tif --missing nan")
    result, known = tifffile.imread("map.completed.tif"), np.isfinite(before)
    assert np.array_equal(result[known], bands[known]) and np.abs(result - bands).max() < 2


def test_a_fill_never_becomes_nodata(rbtr):
    save_map("map.tif", np.tile(np.int16([-3, -2, -1, 0, 1, 2, 3]), (9, 1)), 0)
    rbtr(f"{FILL} map.tif --missing nodata")
    assert (np.abs(tifffile.imread("map.completed.tif")[:, 3]) == 1).all()


def test_sampling_never_draws_nodata(rbtr, heights, coast):
    save_map("map.tif", np.where(coast, -9999, heights).astype("f4"), -9999)
    assert rbtr(f"{FILL} map.tif --sample-rate 0.5").row["rse"] < 0.01
    assert np.array_equal(tifffile.imread("map.completed.tif") == -9999, coast)


def test_transparent_pixels_stay_and_are_no_evidence(rbtr, hole, coast):
    cutout = np.where(coast[..., None], 0, [200, 180, 160, 255]).astype(np.uint8)
    save("cutout.png", cutout)
    assert rbtr(f"{FILL} cutout.png --mask mask.png").err == ""
    assert np.array_equal(load("cutout.completed.png"), cutout)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_ignores_nan_in_a_clip(rbtr, hole, heights, coast, method):
    clip = np.stack([np.where(np.roll(coast, shift, 1) & ~hole, np.nan, heights) for shift in range(3)])
    np.save("a.npy", clip[..., None])
    rbtr(f"complete a.npy --mask mask.png --method {method}")
    result = np.load("a.completed.npy").reshape(clip.shape)
    assert np.array_equal(result[:, ~hole], clip[:, ~hole], equal_nan=True)
    errors = np.abs(result - heights)[:, hole]
    # Some baselines have no term that reaches into a hole.
    assert errors.max() < (np.inf if METHODS[method] in BASELINES else 20)


def test_an_erased_spot_gets_the_flag_that_helps(rbtr, photo, hole):
    alpha = np.where(hole, 0, np.where(ndimage.maximum_filter(hole, 5), 200, 255)).astype(np.uint8)
    save("erased.png", np.dstack([photo, alpha]))
    assert "add --missing alpha" in rbtr(f"{FILL} erased.png --mask mask.png -o b.png").err
    assert "--grow 2 takes it in" in rbtr(f"{FILL} erased.png --missing alpha -o c.png").err
    assert rbtr(f"{FILL} erased.png --missing alpha --grow 2 -o d.png").err == ""
    assert (load("d.png")[..., 3] == 255).all()


@pytest.mark.parametrize(
    ("dtype", "value"), [("f4", -9999), ("f4", LOWEST), ("f4", 9.96921e36), ("i2", -32768)]
)
def test_nodata_that_is_not_declared_gets_the_flag_that_helps(rbtr, heights, coast, dtype, value):
    np.save("map.npy", np.where(coast, value, heights).astype(dtype))
    (warning,) = rbtr(f"{FILL} map.npy --mask mask.png -o b.npy").row["warnings"]
    (flag,) = re.findall(r"--missing=\S+", warning)
    assert rbtr(f"{FILL} map.npy --mask mask.png {flag}").err == ""
    assert np.abs(np.load("map.completed.npy") - heights).max() < 50


def test_data_that_reaches_the_end_of_its_range_is_not_taken_for_nodata(rbtr):
    np.save("a.npy", np.linspace(-32768, 32767, 24 * 32).reshape(24, 32).astype("i2"))
    assert rbtr(f"{FILL} a.npy --mask mask.png").err == ""
