import cv2
import numpy as np
import pytest
from skimage import data

from rbtr_cli.detection.infrared import find_infrared

SCENE = data.astronaut()[:256, 100:420] / 255


def marks():
    drawn = np.zeros(SCENE.shape[:2], np.uint8)
    for index, centre in enumerate(np.random.default_rng(0).integers(15, 240, (20, 2))):
        cv2.circle(drawn, centre, 1 + index % 4, 1, -1)
    return cv2.line(drawn, (20, 30), (300, 200), 1, 2).astype(bool)


def scan(damage, *, scene=SCENE, trace=0.15, shift=(0, 0), noise=0.005, opacity=0.7):
    """A 16-bit picture and its infrared channel, which is softer and falls off towards the corners."""
    passed = 1 - opacity * damage
    rows, columns = np.indices(damage.shape) / 160 - 0.9
    infrared = (0.02 + scene[..., 0] ** 2.2) ** trace * passed * (0.9 - 0.2 * (rows**2 + columns**2))
    moved = np.array([[1.0, 0, shift[0]], [0, 1, shift[1]]])
    infrared = cv2.warpAffine(infrared, moved, damage.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
    infrared = cv2.GaussianBlur(infrared, (0, 0), 0.8) + np.random.default_rng(1).normal(
        0, noise, damage.shape
    )
    picture = scene * passed[..., None] ** (1 / 2.2)
    return tuple((np.clip(part, 0, 1) * 65535).astype(np.uint16) for part in (picture, infrared))


def assert_found(found, damage, share=0.98):
    assert found[damage].mean() >= share
    assert not found[cv2.dilate(damage.astype(np.uint8), np.ones((11, 11))) == 0].any()


@pytest.mark.parametrize(
    "conditions",
    [
        {"trace": 0},
        {},
        {"shift": (3.5, -2)},
        {"trace": 0, "shift": (-4, 3)},
        {"noise": 0.03},
        {"scene": 0 * SCENE + 0.5},
    ],
    ids=["no trace", "trace", "offset", "offset and no trace", "noise", "plain picture"],
)
def test_damage_is_found_where_the_picture_has_it(conditions):
    assert_found(find_infrared(*scan(marks(), **conditions)), marks())


def test_an_inverted_negative_is_understood():
    picture, infrared = scan(marks(), shift=(2, 2))
    assert_found(find_infrared(65535 - picture, infrared), marks())


def test_a_strong_trace_hides_little():
    assert_found(find_infrared(*scan(marks(), trace=0.35)), marks(), share=0.85)


@pytest.mark.parametrize("trace", [0, 0.15, 0.4, 1])
@pytest.mark.parametrize("shift", [(0, 0), (1.5, -3)])
def test_the_trace_of_a_clean_picture_is_not_damage(trace, shift):
    assert not find_infrared(*scan(0 * marks(), trace=trace, shift=shift)).any()


def test_the_holder_is_not_damage():
    picture, infrared = scan(marks())
    for part in picture, infrared:
        part[:6] //= 100
        part[:, -12:] //= 100
    assert_found(find_infrared(picture, infrared), marks())


def test_sensitivity_finds_fainter_damage():
    faint = scan(marks(), opacity=0.05, trace=0, noise=0.001)
    assert not find_infrared(*faint).any()
    assert find_infrared(*faint, sensitivity=3)[marks()].mean() > 0.9


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 40, 3), (3, 2, 5), (50, 50, 2)])
@pytest.mark.parametrize("value", [np.uint8(0), np.int16(-7), np.float32(1e9)])
def test_a_blank_channel_shows_nothing(shape, value):
    found = find_infrared(np.full(shape, value), np.full(shape[:2], value))
    assert (found.shape, found.dtype, found.any()) == (shape[:2], bool, False)
