"""Several searches in one run, --enclosed, boxes from the far corner, and infrared in a file of its own."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from rbtr_cli.errors import RbtrError
from rbtr_cli.operations.damage import Box, Damage, Detection
from rbtr_cli.operations.restore import restore_file
from rbtr_cli.options import Kind
from tests.detection.scenes import picture
from tests.media.files import load, save

FILL = "complete --method smooth --json"
SPECK = np.s_[20:24, 30:34]


@pytest.fixture
def scans(folder):
    """scans/a.tif has a speck that scans/a_IR.tif shows, and one hot value."""
    Path("scans").mkdir()
    pixels = picture("cat")[:64, :96] // 2
    infrared = np.random.default_rng(0).normal(200, 1, pixels.shape[:2]).astype(np.uint8)
    pixels[SPECK], infrared[SPECK], pixels[50, 70, 1] = 0, 90, 255
    tifffile.imwrite("scans/a.tif", pixels)
    tifffile.imwrite("scans/a_IR.tif", infrared)
    return pixels


@pytest.mark.parametrize("inputs", ["scans", "scans/a.tif", "scans/a.tif scans/a_IR.tif"])
def test_an_infrared_file_serves_its_scan_and_is_no_input(rbtr, scans, inputs):
    row = rbtr(f"{FILL} {inputs} --detect infrared -o out/").row
    changed = (tifffile.imread(row["output"]) != scans).any(axis=2)
    assert changed[SPECK].all() and changed.mean() < 0.02
    assert rbtr(f"detect infrared {inputs} -o out/ --json").row["found_fraction"] == row["found_fraction"]


def test_an_infrared_file_serves_in_python(scans):
    damage = Damage(detection=Detection(Kind.INFRARED))
    restore_file(Path("scans/a.tif"), Path("b.png"), damage, method="smooth")
    assert load("b.png")[SPECK].min() > 0


def test_an_infrared_file_is_not_overwritten_and_must_fit(rbtr, scans):
    line = f"{FILL} scans/a.tif --detect infrared"
    assert "would overwrite" in rbtr(f"{line} -o scans/a_IR.tif --overwrite", status=2).err
    tifffile.imwrite("scans/a_IR.tif", scans[:9, :9, 0])
    assert "a_IR.tif is 9×9" in rbtr(line, status=1).err


def test_repeated_searches_add_up(rbtr, scans):
    found = {}
    for kinds in ("infrared", "impulse", "infrared --detect impulse --detect infrared"):
        row = rbtr(f"{FILL} scans/a.tif --detect {kinds} -o b.png --overwrite").row
        assert row["found_fraction"] == row["missing_fraction"]
        changed = load("b.png") != scans
        found[kinds] = (changed[SPECK].all(), changed[50, 70, 1])
    assert list(found.values()) == [(True, False), (False, True), (True, True)]


@pytest.mark.parametrize("declared", [True, False])
def test_enclosed_fills_the_void_inside_a_survey_from_the_survey_alone(rbtr, declared):
    heights = np.full((40, 50), -9999, np.float32)
    heights[5:35, 5:45] = 800
    whole = heights.copy()
    heights[6:12, 6:14] = -9999
    tifffile.imwrite("a.tif", heights, extratags=[(42113, "s", 0, "-9999")] * declared)
    mark = "nodata" if declared else "-9999"
    row = rbtr(f"{FILL} a.tif --missing={mark} --enclosed -o b.tif").row
    assert np.allclose(tifffile.imread("b.tif"), whole) and row["missing_fraction"] == 48 / 2000
    rbtr(f"{FILL} a.tif --missing={mark} --enclosed --grow 2 -o c.tif")
    assert np.allclose(tifffile.imread("c.tif"), whole)


def test_enclosed_says_so_if_it_leaves_everything(rbtr, photo):
    save("a.png", photo)
    assert "touches the border" in rbtr(f"{FILL} a.png --box 0,3,5,5 --enclosed").err


def test_one_box_from_the_far_corner_serves_upright_and_wide_pictures(rbtr, photo):
    Path("shop").mkdir()
    for name, pixels in (("wide", photo), ("upright", photo.swapaxes(0, 1))):
        marked = pixels.copy()
        marked[-7:-2, -9:-1] = (255, 0, 255)
        save(f"shop/{name}.png", marked)
    for row in rbtr(f"{FILL} shop --box=-9,-7,8,5 -o out/").rows:
        changed = (load(row["output"]) != load(row["input"])).any(axis=2)
        assert changed[-7:-2, -9:-1].all() and changed.sum() == 40


@pytest.mark.parametrize(
    ("given", "placed"),
    [
        ("-9,2,8,5", "23,2,8,5"),
        ("2,-5,8,5", "2,19,8,5"),
        ("-3,-2,8,5", "-3,-2,8,5"),
        ("-9,-4,8,5", "23,20,8,5"),
    ],
)
def test_only_a_box_that_would_lie_outside_counts_from_the_far_side(given, placed):
    assert str(Box.parse(given).placed(32, 24)) == placed


def test_a_box_beyond_both_sides_is_named_as_it_was_given():
    with pytest.raises(RbtrError, match="--within -90,2,8,5 lies outside"):
        Box.parse("-90,2,8,5").placed(32, 24, "--within")
