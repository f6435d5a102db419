"""A subject that crosses a hole, and what the eye asks of a clip's fill."""

import cv2
import numpy as np
import pytest

from rbtr_cli import complete
from rbtr_cli.motion.camera import estimate_homography, flow_of

HOLE = np.zeros((120, 200), bool)
HOLE[34:76, 80:120] = True


def texture(seed, shape, level=128, contrast=40):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(0, 1, shape), None, 1.2)
    return np.clip(level + contrast * noise / noise.std(), 0, 255).astype(np.uint8)


def crossing(speed):
    """A pan, and a dark block whose upper edge lies in the hole. Returns the clip and the block's masks."""
    scene, block = texture(0, (120, 300), 170, 28), texture(1, (50, 80), 50, 20)
    clip, masks = np.stack([scene[:, 3 * t : 200 + 3 * t] for t in range(30)]), np.zeros((30, 120, 200), bool)
    for time in range(30):
        place = np.s_[time, 58:108, (left := 60 + speed * (time - 15)) : left + 80]
        clip[place], masks[place] = block, True
    return clip[..., None], masks


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_the_background_stays_sharp_beside_a_subject_that_the_camera_follows(score, tune):
    clip, block = crossing(0)
    result, above = complete(clip, HOLE, tune=tune).image, HOLE & (np.arange(120) < 48)[:, None]
    assert score(result[5:25, above], clip[5:25, above]) > 26
    assert result[block & HOLE & (np.arange(120) > 66)[:, None]].mean() < 75


def test_a_subject_that_passes_keeps_its_outline_and_its_own_pixels(score):
    clip, block = crossing(3)
    result = complete(clip, HOLE).image
    assert ((result[8:22, HOLE, 0] < 105) == block[8:22, HOLE]).mean() > 0.9
    within = np.s_[12:18, 64:76, 84:116]
    assert score(result[within], clip[within]) > 27


def test_doubt_becomes_texture_for_the_eye_and_a_smooth_fill_for_psnr():
    clip = np.stack([texture(seed, HOLE.shape) for seed in range(2, 10)])[..., None] // 4 + 96
    sharp, soft = (complete(clip, HOLE, tune=tune).image for tune in ("visual", "psnr"))
    detail = [
        np.abs(np.diff(one[:, 42:68, 88:112].astype(float), axis=2)).mean() for one in (sharp, soft, clip)
    ]
    assert detail[0] > 0.7 * detail[2] > 2 * detail[1]


def test_grain_lives_behind_a_logo_in_a_still_scene():
    scene = cv2.GaussianBlur(texture(0, HOLE.shape), None, 6)
    clip = np.clip(scene + np.random.default_rng(1).normal(0, 5, (10, *HOLE.shape)), 0, 255).astype(np.uint8)
    change = np.diff(complete(clip[..., None], HOLE).image.astype(float), axis=0)
    assert 0.6 < change[:, HOLE].std() / change[:, ~HOLE].std() < 1.4


def test_best_finds_what_only_a_distant_frame_shows(score):
    clip, hole = (
        texture(0, (48, 48, 1))[None, ..., None].repeat(100, axis=0),
        np.pad(np.ones((20, 20), bool), 14),
    )
    masks = np.array([hole] * 99 + [hole & False])
    best, balanced = (complete(clip, masks, preset=one, frame_rate=25).image for one in ("best", "balanced"))
    assert score(best[0, hole], clip[0, hole]) > 38 > 20 > score(balanced[0, hole], clip[0, hole])


def test_the_camera_s_motion_is_that_of_most_of_the_frame_and_not_of_its_contrast():
    clip = crossing(3)[0][..., 0]
    flow = flow_of(estimate_homography(clip[14], clip[15], HOLE), np.float32([[[100, 80], [20, 20]]]))
    np.testing.assert_allclose(flow, [[[-3, 0], [-3, 0]]], atol=0.15)
    assert estimate_homography(clip[14], clip[15], HOLE | True) is None


def test_fine_texture_under_a_pan_does_not_boil():
    scene = texture(0, (360, 720))  # Every third pixel is taken, so no frame follows exactly from the last.
    clip = np.stack([scene[::3, 10 * time : 600 + 10 * time : 3] for time in range(12)])[..., None]
    result = complete(clip, HOLE).image.astype(float)
    change = result[4:7, 42:68, 98:112] - result[7:10, 42:68, 88:102]  # The truth repeats after three frames.
    assert change.std() < 0.28 * clip.std()
