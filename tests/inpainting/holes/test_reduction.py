import cv2
import numpy as np
import pytest

from rbtr_cli import complete
from rbtr_cli.inpainting.holes import reduction
from rbtr_cli.inpainting.holes.reduction import Reduced, factor_for
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.parallel import limit_threads

SHAPE = 131, 203  # No multiple of a factor.
HOLE = np.zeros(SHAPE, bool)
HOLE[41:90, 70:115] = True


@pytest.fixture
def halved(monkeypatch):
    """Small clips take the way of large ones."""
    monkeypatch.setattr(reduction, "factor_for", lambda _masks: 2)


@pytest.fixture
def scene():
    """Shapes to follow, under a pattern that is too fine for half the size."""
    shapes, pattern = np.random.default_rng(0).normal(0, 1, (2, SHAPE[0], 400))
    pattern -= cv2.GaussianBlur(pattern, None, 1)
    return np.clip(128 + 300 * cv2.GaussianBlur(shapes, None, 3) + 12 * pattern, 0, 255)[..., None]


def marks_of(shape, where):
    mask = np.zeros((*shape, 1), bool)
    mask[where] = True
    return Marks(mask)


@pytest.mark.parametrize(
    ("shape", "where", "factor"),
    [
        ((1080, 1920), np.s_[200:900, 300:600], 4),
        ((1080, 1920), np.s_[200:450, 300:500], 2),
        ((720, 1280), np.s_[100:700, 300:700], 2),
        ((480, 854), np.s_[50:450, 300:600], 1),
        ((1080, 1920), np.s_[60:150, 1620:1860], 1),
        ((1080, 1920), np.s_[900:1000, np.arange(1920) % 15 < 3], 1),
    ],
)
def test_only_the_largest_hole_decides_and_only_a_thick_one_in_a_large_frame_reduces(shape, where, factor):
    assert factor_for([marks_of(shape, np.s_[:20, :20]), marks_of(shape, where)]) == factor


@pytest.mark.parametrize("dtype", [np.uint8, np.int32, np.float16])
def test_a_reduced_frame_holds_the_means_of_what_is_known(dtype):
    missing, ignored = np.zeros((2, 8, 10, 1), bool)
    missing[0, 0] = ignored[5, 5] = ignored[:4, 8:] = True
    pixels = np.where(missing | ignored, 0, 80).astype(dtype)
    small = Reduced(Problem(pixels, Marks(missing, ignored)), 4)
    np.testing.assert_allclose(small.crop(np.s_[0:2, 0:3])[..., 0], [[0, 80, 0], [80, 80, 80]], atol=0.1)
    assert small.missing.sum() == 1


@pytest.mark.usefixtures("halved")
def test_detail_is_fetched_at_full_size_whatever_the_threads_and_the_hidden_values(scene, score):
    clip = np.stack([scene[:, 7 * time :][:, : SHAPE[1]] for time in range(10)]).astype(np.uint8)
    result = complete(clip, HOLE).image
    assert score(result[:, HOLE], clip[:, HOLE]) > 33  # Without the pattern it would be 28.
    with limit_threads(1):
        np.testing.assert_array_equal(complete(clip * ~HOLE[..., None], HOLE).image, result)


def test_each_run_of_holes_has_its_own_scale(monkeypatch, scene):
    firsts = []
    monkeypatch.setattr(reduction, "factor_for", lambda masks: firsts.append(next(masks).box) or len(firsts))
    masks = np.array([HOLE, HOLE & False, HOLE & False, HOLE[::-1, ::-1], HOLE & False])
    clip = np.stack([scene[:, : SHAPE[1]]] * 5).astype(np.uint8)
    assert np.abs(complete(clip, masks).image - clip.astype(float))[masks].mean() < 2
    assert [box[1].start for box in firsts] == [70, 88]


@pytest.mark.usefixtures("halved")
def test_what_no_frame_shows_gets_fine_detail_that_stands_still(scene):
    clip = np.stack([scene[:, -SHAPE[1] :]] * 3).astype(np.uint8)
    corner = np.roll(HOLE, (41, 88), axis=(0, 1))
    fill = complete(clip, corner).image[:, 86:, 162:, 0].astype(float)
    assert np.abs(np.diff(fill)).mean() > 0.7 * np.abs(np.diff(scene[..., 0])).mean()
    assert np.abs(np.diff(fill, axis=0)).mean() < 1


@pytest.mark.usefixtures("halved")
def test_the_outline_of_what_the_mask_missed_is_not_fetched_as_detail(scene):
    clean = np.stack([scene[:, : SHAPE[1]] / 2 + 20] * 12).astype(np.uint8)
    foot = np.zeros_like(HOLE)
    foot[55:75, 117:125] = True
    masks, feet = (np.stack([np.roll(one, 9 * time - 55, 1) for time in range(12)]) for one in (HOLE, foot))
    result = complete(np.where(feet[..., None], np.uint8(255), clean), masks).image
    errors = np.abs(result - clean.astype(float))[4:8][masks[4:8]]
    assert np.mean(errors > 40) < 0.02  # Unchecked, it is 0.05.
