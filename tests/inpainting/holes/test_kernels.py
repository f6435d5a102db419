"""Each kernel against a plain NumPy or SciPy version."""

import numpy as np
import pytest
from scipy import ndimage

from rbtr_cli.inpainting.holes.alignment.steps import Step
from rbtr_cli.inpainting.holes.alignment.views import View, clearance_of
from rbtr_cli.inpainting.holes.fetching.search import BACKGROUND, LOST, SUBJECTS, Search, fetch
from rbtr_cli.inpainting.holes.fusion.seams import levelled
from tests.imaging.planes import waves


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
            np.zeros((12, 16), np.uint8),
        )
        for age, mask in enumerate([hidden | True, hidden | True, hidden], 1)
    ]
    route = [[Step(view, [moves], light, np.zeros(3))] for view in views]
    units, wanted = np.repeat([[0.0], [1]], channels, axis=1), np.ones((12, 12), np.uint8)
    [finds] = fetch(wanted, np.s_[14:26, 14:26], [route], BACKGROUND, units, Search(4, 1, 60))
    expected = waves(48, 64)[14:26, 14:26] * gains[:, None, None] + 3 * 2
    np.testing.assert_allclose(finds.values, expected, rtol=0.01)
    np.testing.assert_allclose(finds.drift, 0.3, rtol=1e-3)
    assert (
        fetch(wanted, np.s_[14:26, 14:26], [route[:2]], BACKGROUND, units, Search(4, 1, 60))[0].drift == LOST
    ).all()


def test_the_background_is_not_taken_from_under_a_subject_whose_own_finds_bring_its_cover():
    box, clearance = np.s_[0:48, 0:64], clearance_of(np.zeros((48, 64), bool))
    covers = np.zeros((2, 12, 16), np.uint8)
    covers[0] = np.random.default_rng(0).integers(120, 256, (12, 16))
    moves, light = np.full((12, 16, 3), [2, 1, 0], np.float32), np.array([[1.0], [0]])
    route = [
        [Step(View(box, np.full((48, 64, 1), grey), clearance, cover), [moves, moves], light, np.zeros(3))]
        for grey, cover in zip((200.0, 50.0), covers, strict=True)
    ]
    back, front = (
        fetch(
            np.ones((12, 12), np.uint8), np.s_[14:26, 14:26], [route], layer, light[::-1], Search(4, 1, 60)
        )[0]
        for layer in (BACKGROUND, SUBJECTS)
    )
    np.testing.assert_allclose(back.values, 50, rtol=1e-4)
    np.testing.assert_allclose(front.values, 200, rtol=1e-4)
    expected = ndimage.zoom(covers[0] / 255, 4, order=1, grid_mode=True, mode="nearest")[15:27, 16:28]
    np.testing.assert_allclose(front.subject, expected, atol=1e-4)


def test_a_step_along_the_rim_is_levelled_in_a_flat_picture_but_not_amid_edges():
    hidden = np.pad(np.ones((24, 40), bool), 6)
    ramp = np.indices(hidden.shape, np.float32)[1:] / 2
    assert np.abs(levelled(ramp + 7 * hidden, hidden, 4) - ramp)[:, 6, 10:40].max() < 1.5
    stripes = 40 * np.sin(np.indices(hidden.shape, np.float32)[:1])
    np.testing.assert_array_equal(levelled(stripes, hidden, 4), stripes)
