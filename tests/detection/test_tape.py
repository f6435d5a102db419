import cv2
import numpy as np

from rbtr_cli import detect
from rbtr_cli.detection.dust.blotches import least_difference
from tests.detection.scenes import pan


def test_a_level_streak_that_jumps_by_a_few_rows_is_marked():
    clip, truth = pan(8), np.zeros((8, 96, 128), bool)
    for frame, row in enumerate([48, 50, 53, 51, 50, 48, 52, 49]):
        truth[frame, row : row + 2, 16:112] = True
    found = detect(np.where(truth[..., None], np.uint8(240), clip // 2), "dust")
    assert found[truth].mean() > 0.8 and found.sum() < 3 * truth.sum()


def test_a_level_line_of_the_scene_stays_in_a_tilt_and_at_rest():
    for step in (0, 2):
        clip = pan(8, (step, 3)) // 2
        for frame, pixels in enumerate(clip):
            pixels[60 - step * frame : 62 - step * frame] = 240
        assert not detect(clip, "dust").any()


def test_the_least_difference_is_that_of_a_masked_template():
    random = np.random.default_rng(0)
    area, spot = (random.integers(256, size=shape).astype(np.uint8) for shape in ((30, 41), (7, 9)))
    mask = random.random(spot.shape) < 0.6
    errors = cv2.matchTemplate(area, spot, cv2.TM_SQDIFF, mask=mask.view(np.uint8))
    np.testing.assert_allclose(
        least_difference(area, spot, mask), np.sqrt(errors.min() / mask.sum()), rtol=1e-4
    )
