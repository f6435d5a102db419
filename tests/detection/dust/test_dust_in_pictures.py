import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from rbtr_cli.detection.dust import levels
from rbtr_cli.detection.dust.picture import find_dust
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.parallel import limit_threads

SIZE = (240, 320)


def grainy(scene, seed=0):
    grain = np.random.default_rng(seed).normal(0, 2, (*scene.shape[:2], 1))
    return np.clip(scene + grain, 0, 255).astype(np.uint8)


def scene():
    """The scorer was not fitted on this photograph."""
    photograph = cv2.resize(data.stereo_motorcycle()[0], SIZE[::-1], interpolation=cv2.INTER_AREA)
    sky = np.linspace((110, 140, 190), (170, 180, 200), SIZE[0] // 2)[:, None].repeat(SIZE[1], axis=1)
    return np.vstack([sky, cv2.GaussianBlur(photograph[SIZE[0] // 2 :], (0, 0), 0.7)])


def damage(kind):
    """Opacities, in the sky."""
    rng, fine = np.random.default_rng(1), np.zeros((4 * SIZE[0], 4 * SIZE[1]), np.uint8)
    for x, y in rng.integers((40, 40), (1240, 440), (25, 2)):
        cv2.circle(fine, (x, y), int(rng.integers(3, 8)), 255, -1)
    turns = {
        "hair": rng.normal(0, 0.2, 40).cumsum(),
        "crease": rng.normal(0, 0.6, 40),
        "scratch": np.zeros(40),
    }
    if kind in turns:
        path = (400, 240) + 8 * np.c_[np.cos(turns[kind]), np.sin(turns[kind])].cumsum(axis=0)
        cv2.polylines(fine, [path.astype(np.int32)], False, 255, 6 if kind == "crease" else 3)
    return cv2.resize(fine, SIZE[::-1], interpolation=cv2.INTER_AREA) / 255


def soiled(opacity, shade):
    return grainy(scene() + opacity[..., None] * (shade - scene()))


def assert_found(found, opacity, slack=3):
    assert found[opacity > 0.4].mean() > 0.9
    assert (found & ~grow(opacity > 0, slack)).mean() < 0.002


@pytest.mark.parametrize(
    ("kind", "shade"), [("specks", 15), ("hair", 15), ("hair", 250), ("scratch", 250), ("crease", 245)]
)
def test_damage_is_found(kind, shade):
    assert_found(find_dust(soiled(damage(kind), shade)), damage(kind))


@pytest.mark.parametrize(
    "stored",
    [
        lambda scan: scan.astype(np.uint16) * 257,
        lambda scan: scan.astype(np.uint16) * 16,
        lambda scan: scan / 255,
        lambda scan: scan[..., 1:2],
        lambda scan: np.dstack([scan, scan[::-1, :, 0]]),
        np.asfortranarray,
    ],
    ids=["16 bits", "12 bits", "floats", "grey", "a fourth band", "by columns"],
)
def test_every_kind_of_array_is_understood(stored):
    assert_found(find_dust(stored(soiled(damage("hair"), 15))), damage("hair"))


def test_a_finer_scan_is_searched_at_coarser_levels_too(monkeypatch):
    monkeypatch.setattr(levels, "_SMALLEST_AREA", SIZE[0] * SIZE[1])
    scan, opacity = (
        cv2.resize(part, (1283, 961), interpolation=cv2.INTER_CUBIC)
        for part in (soiled(damage("hair"), 15), damage("hair"))
    )
    assert_found(find_dust(grainy(scan)), opacity, slack=12)


def test_specks_that_show_at_every_level_do_not_lower_the_bar_at_the_coarse_ones(monkeypatch):
    monkeypatch.setattr(levels, "_SMALLEST_AREA", 250**2)
    scan = cv2.resize(data.astronaut()[::2, ::2], (1024, 1024), interpolation=cv2.INTER_CUBIC)
    discs = np.zeros(scan.shape[:2], np.uint8)
    for centre in np.random.default_rng(0).integers(20, 1004, (80, 2)).tolist():
        cv2.circle(discs, centre, 5, 255, -1)
    found = find_dust(np.maximum(scan, discs[..., None]))
    assert found[discs > 0].mean() > 0.95
    assert (found & ~grow(discs > 0, 8)).sum() < 500  # Counted at each level, they make it 1,000.


def test_tiles_leave_no_seams_and_threads_change_nothing(monkeypatch):
    scan = soiled(damage("scratch"), 250)
    monkeypatch.setattr(levels, "_TILE", 64)
    found = find_dust(scan)
    assert_found(found, damage("scratch"))
    with limit_threads(1):
        np.testing.assert_array_equal(find_dust(scan), found)


def stars():
    rng, light = np.random.default_rng(2), np.zeros((*SIZE, 3))
    light[*rng.integers(0, SIZE, (200, 2)).T] = 150 * (1 + rng.pareto(1.1, (200, 1)))
    return grainy(cv2.GaussianBlur(light, (0, 0), 0.9) + np.array([10, 14, 28]))


def printed():
    sheet = Image.new("RGB", SIZE[::-1], (236, 230, 215))
    for line, size in enumerate([11, 12, 14, 16, 18, 20, 24]):
        font = ImageFont.load_default(size)
        ImageDraw.Draw(sheet).text((8, 8 + 32 * line), "It is 3.14; in its limit, i.e. Fig. 7", "black", font)
    return grainy(np.array(sheet))


@pytest.mark.parametrize("clean", [lambda: grainy(scene()), stars, printed], ids=["scene", "stars", "print"])
def test_real_detail_is_left_alone(clean):
    assert not find_dust(clean()).any()


def test_catchlights_survive_on_a_dusty_portrait():
    portrait = data.astronaut()[: SIZE[0], 64 : 64 + SIZE[1]]
    opacity = damage("specks")[::-1, :, None]
    found = find_dust(grainy(portrait + opacity * (255 - portrait)))
    assert found.any() and not found[94:110, 130:192].any()


@pytest.mark.parametrize(("opacity", "sensitivities"), [(0.25, (0.05, 1)), (0.12, (1, 20))])
def test_more_sensitivity_finds_more(opacity, sensitivities):
    scan = soiled(opacity * damage("hair"), 250)
    fewer, more = (find_dust(scan, sensitivity=value) for value in sensitivities)
    assert (fewer <= more).all() and fewer.sum() < more.sum()


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 70, 3), (70, 1, 3), (3, 2, 5), (33, 47, 2)])
@pytest.mark.parametrize("value", [np.uint8(0), np.int16(-7), np.float32(1e9)])
def test_a_blank_picture_of_any_size_is_clean(shape, value):
    found = find_dust(np.full(shape, value), sensitivity=1)
    assert (found.shape, found.dtype, found.any()) == (shape[:2], bool, False)
