"""Each kernel against a plain NumPy or SciPy version."""

import numpy as np
import pytest

from rbtr_cli.completion.holes.alignment.steps import Step
from rbtr_cli.completion.holes.alignment.views import View, clearance_of
from rbtr_cli.completion.holes.fetching.search import LOST, Search, fetch
from rbtr_cli.completion.holes.fusion.seams import levelled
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
