"""The fill does not fetch the damage back, from beside a mask or from frames without one."""

import numpy as np
import pytest

from rbtr_cli import complete
from tests.inpainting.holes.test_layers import texture

BOX = np.s_[28:56, 40:80]


def pan(frames, speed):
    scene = texture(0, (84, 200), 90, 20)
    return np.stack([scene[:, speed * time : 120 + speed * time, None] for time in range(frames)])


def with_mark(clean, frames):
    """The clip with a striped mark in some frames, and masks for frames 5 to 8."""
    clip, masks = clean.copy(), np.zeros(clean.shape[:3], bool)
    clip[frames, 31:53, 43:77, 0] = np.where(np.arange(34) % 10 < 4, 255, 170)
    masks[5:9, *BOX] = True
    return clip, masks


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_a_foot_that_the_mask_misses_is_not_copied_into_other_frames(tune):
    clean = pan(14, 1)
    clip, masks, feet = clean.copy(), *np.zeros((2, *clean.shape[:3]), bool)
    for time in range(14):
        left, top = 16 + 4 * time, 34 + 14 * (time % 2)
        masks[time, 24:60, left : left + 24] = feet[time, top : top + 5, left + 24 : left + 30] = True
    clip[masks | feet] = 255
    result = complete(clip, masks, tune=tune).image
    np.testing.assert_array_equal(result[~masks], clip[~masks])
    for time in range(14):  # The frame's own foot tints the pixels that it touches.
        masks[time, :, 36 + 4 * time :] = False
    assert np.count_nonzero(result[masks] > clean[masks] + 70.0) == 0


@pytest.mark.parametrize("speed", [1, 4])
def test_a_mark_that_stands_in_unmarked_frames_is_not_fetched_from_them(speed):
    clean = pan(14, speed)
    clip, masks = with_mark(clean, np.s_[:])
    result = complete(clip, masks).image
    np.testing.assert_array_equal(result[~masks], clip[~masks])
    error, damage = ((one - clean.astype(float))[masks] for one in (result, clip))
    assert np.vdot(error, damage) < 0.1 * np.vdot(damage, damage)


@pytest.mark.parametrize(("speed", "frames"), [(0, np.s_[5:9]), (1, np.s_[5:9]), (1, np.s_[:9])])
def test_an_unmarked_frame_serves_where_the_mark_is_gone(score, speed, frames):
    clean = pan(14, speed)
    clip, masks = with_mark(clean, frames)
    assert score(complete(clip, masks).image[masks], clean[masks]) > 38
