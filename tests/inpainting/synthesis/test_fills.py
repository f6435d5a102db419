import cv2
import numpy as np
import pytest
import tifffile

from rbtr_cli import complete
from rbtr_cli.inpainting.api import fill_frames
from rbtr_cli.parallel import limit_threads

HOLE = np.zeros((160, 200), bool)
HOLE[55:105, 70:130] = True
SPECKS = np.zeros_like(HOLE)
for corner in range(20, 150, 30):
    SPECKS[corner : corner + 6, 30:36] = SPECKS[corner : corner + 6, 150:156] = True


def noise(shape, size=0.0, seed=0):
    values = np.random.default_rng(seed).standard_normal(shape).astype(np.float32)
    values = cv2.GaussianBlur(values, (0, 0), size) if size else values
    return values / values.std()


def as_bytes(values):
    return np.clip(values + 0.5, 0, 255).astype(np.uint8)


def filled(picture, mask, **options):
    return complete((picture.T * ~mask.T).T, mask, **options).image


def detail(result, truth, mask):
    slopes = [np.hypot(*np.gradient(np.atleast_3d(one).mean(axis=2)))[mask].mean() for one in (result, truth)]
    return slopes[0] / slopes[1]


@pytest.fixture
def gravel():
    return as_bytes((120 + 25 * noise(HOLE.shape, 1.2))[..., None] * [1, 0.9, 0.7])


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
def test_texture_is_sharp_up_to_the_rim(gravel, preset):
    result = filled(gravel, HOLE, preset=preset)
    middle = cv2.erode(HOLE.view(np.uint8), np.ones((9, 9))) > 0
    assert 0.8 < detail(result, gravel, middle) < 1.2
    assert 0.8 < detail(result, gravel, HOLE & ~middle) < 1.2


@pytest.mark.parametrize("rise", [0, 35, 110])
def test_a_thin_line_runs_through(rise):
    line = cv2.line(np.zeros(HOLE.shape, np.uint8), (0, 80 - rise // 2), (199, 80 + rise // 2), 1, 3) > 0
    result = filled(as_bytes(190 - 130 * line + 2 * noise(HOLE.shape)), HOLE)
    assert (190 - result[line & HOLE].mean()) / 130 > 0.8


def test_bricks_keep_their_bond(score):
    y, x = np.indices(HOLE.shape)
    wall = as_bytes(np.where((y % 11 < 2) | ((x + y // 11 * 12) % 24 < 2), 210, 90) + 2 * noise(HOLE.shape))
    assert score(filled(wall, HOLE)[HOLE], wall[HOLE]) > 28


def test_light_meets_without_a_seam_and_a_word_stays_out():
    light = np.add.outer(np.linspace(60, 140, 160), np.linspace(0, 70, 200))
    picture = cv2.putText(as_bytes(light + 3 * noise(HOLE.shape)), "SALE", (65, 40), 0, 1, 0, 2)
    error = cv2.blur(filled(picture, HOLE) - light, (5, 5))
    assert np.abs(error[HOLE]).max() < 6


@pytest.mark.parametrize("size", [0, 0.8])
def test_specks_get_the_grain_that_goes_with_their_brightness(size):
    dark = np.indices(HOLE.shape)[1] < 100
    picture = as_bytes(np.where(dark, 70, 170) + np.where(dark, 10, 3) * noise(HOLE.shape, size))
    result = filled(picture, SPECKS)
    for side in (dark, ~dark):
        assert 0.6 < detail(result, picture, SPECKS & side) < 1.4
    assert detail(filled(picture, SPECKS, tune="psnr"), picture, SPECKS) < detail(result, picture, SPECKS)


def test_grey_grain_gets_no_colour():
    result = filled(as_bytes(120 + 8 * noise(HOLE.shape))[..., None].repeat(3, axis=2), SPECKS | HOLE)
    assert np.ptp(result, axis=2).max() <= 1


def test_the_grain_of_a_clip_lives():
    clip = as_bytes(120 + 8 * noise((6, *HOLE.shape, 1)))
    result = complete(clip, SPECKS).image
    assert 0.6 < np.diff(result[:, SPECKS].astype(float), axis=0).std() / (8 * 2**0.5) < 1.4


def test_random_loss_is_the_same_under_both_tunes(photo, lose):
    mask = lose(photo.shape[:2], 0.4)
    assert (filled(photo, mask) == filled(photo, mask, tune="psnr")).all()


def test_hidden_values_and_threads_change_no_bit(gravel):
    with limit_threads(1):
        alone = filled(gravel, HOLE | SPECKS)
    with limit_threads(3):
        assert (complete(gravel, HOLE | SPECKS).image == alone).all()


@pytest.mark.parametrize(
    ("channels", "unit", "dtype"), [(1, 257, np.uint16), (3, 1 / 255, np.float32), (4, 1, np.uint8)]
)
def test_any_depth_in_a_corner_beside_nodata(gravel, channels, unit, dtype):
    picture = (gravel[..., [0, 1, 2, 0][:channels]].astype(float) * unit).astype(dtype)
    corner, void = np.roll(HOLE, (-55, -70), (0, 1)), np.roll(HOLE, (-55, -10), (0, 1))
    result = complete(picture * ~(void | corner)[..., None], corner, void).image
    assert 0.75 < detail(result, picture, corner & np.roll(corner, -2, 1) & np.roll(corner, -2, 0)) < 1.25
    assert abs(result[corner].mean() / picture[corner].mean() - 1) < 0.1
    assert not result[void].any()


def test_a_hole_with_nothing_to_copy_from_is_still_filled():
    mask = np.pad(np.ones((36, 36), bool), 2)
    assert (filled(np.full((40, 40, 3), 77, np.uint8), mask) == 77).all()


def test_only_the_surroundings_of_a_hole_are_read(gravel):
    picture, read = np.tile(gravel, (10, 10, 1)), []

    class Frame:
        shape, dtype = picture.shape, picture.dtype

        def __getitem__(self, box):
            read.append(picture[box].size)
            return picture[box]

    assert next(fill_frames([(Frame(), np.pad(HOLE, ((720, 720), (900, 900))))])).patches
    assert sum(read) < picture.size / 10


def test_heights_get_no_made_up_detail(rbtr, folder):
    heights = 900 + 20 * noise(HOLE.shape, 1.2)
    assert detail(filled(heights, HOLE), heights, HOLE) < 0.45
    tifffile.imwrite("map.tif", heights.astype(np.uint16), extratags=[(42113, "s", 0, "0")])
    tifffile.imwrite("photo.tif", heights.astype(np.uint16))
    for name in ("map", "photo"):
        rbtr(f"complete {name}.tif --box 70,55,60,50 -o {name}.out.tif")
    assert detail(tifffile.imread("map.out.tif"), heights, HOLE) < 0.45
    assert detail(tifffile.imread("photo.out.tif"), heights, HOLE) > 0.75


@pytest.mark.parametrize("zoom", [1, 3])
def test_a_graded_sky_gets_no_step_in_the_middle(zoom):
    rows, columns = np.mgrid[: 200 * zoom, : 240 * zoom] / zoom
    sky = (90 + 30 * np.tanh((rows - 100) / 70) + 0.03 * columns)[..., None] * [0.6, 0.9, 1.4]
    hole = (abs(rows - 100) < 50) & (abs(columns - 120) < 85)
    result = filled(as_bytes(sky + noise(hole.shape)[..., None]), hole)
    assert np.abs(cv2.GaussianBlur(result - sky, (0, 0), 3 * zoom)).max() < 4
