import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rbtr_cli import complete


@pytest.mark.parametrize("method", ["rb-nonlocal", "rbtr-tv", "smooth"])
@pytest.mark.parametrize("count", [2, 6])
def test_related_bands_help_each_other_whatever_their_ranges(astronaut, lose, method, count):
    colour, other = astronaut[140:188, 20:68].astype(float), astronaut[:48, 100:148, :1]
    bands = np.dstack([colour[..., 0] * 1e-3, 9e4 - 40 * colour[..., 1], other, colour + 500])[..., :count]
    mask = lose(bands.shape, 0.4)
    result = complete(np.where(mask, np.nan, bands), mask, method=method, preset="fast").image
    assert_array_equal(result[~mask], bands[~mask])
    for band in range(count):
        truth = bands[..., band]
        alone = complete(truth, mask[..., band], method=method, preset="fast").image
        ratio = np.linalg.norm(result[..., band] - truth) / np.linalg.norm(alone - truth)
        assert ratio < (1.15 if band == 2 else 0.95)


def test_a_clip_of_bands_with_a_lost_frame(astronaut, score):
    clip = np.stack([np.dstack([astronaut[140:180, 20:60]] * 2)[..., :5].astype(np.uint16)] * 3)
    mask = np.zeros(clip.shape[:3], bool)
    mask[1] = mask[0, 10:14, 10:14] = True
    assert score(complete(clip * ~mask[..., None], mask, preset="fast").image[mask], clip[mask]) > 35
