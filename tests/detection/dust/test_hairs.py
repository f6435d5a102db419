import cv2
import numpy as np
import pytest

from rbtr_cli.detection.dust.hairs import with_whole_hairs


@pytest.mark.parametrize("is_twig", [False, True])
def test_a_hair_that_is_marked_in_part_is_taken_whole_and_a_twig_on_its_branch_is_not(is_twig):
    hair = cv2.ellipse(np.zeros((200, 200), np.uint8), (100, 100), (25, 15), 0, 0, 250, 1) > 0
    grey = np.where(hair, 60, np.random.default_rng(0).normal(200, 3, hair.shape)).astype(np.uint8)
    grey[:, 124:134] = 60 if is_twig else grey[:, 124:134]
    part = hair & (np.arange(200) > 88) & (np.arange(200) < 110)
    whole = with_whole_hairs(grey, part)
    assert np.array_equal(whole, part) if is_twig else whole[hair].all() and whole.sum() < 4 * hair.sum()
