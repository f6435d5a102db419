"""Shadows and reflections, on drawn clips."""

import cv2
import numpy as np
import pytest

from rbtr_cli import track
from rbtr_cli.imaging.morphology import dilate
from rbtr_cli.tracking.legs import Tracked
from rbtr_cli.tracking.reel import Footage
from rbtr_cli.tracking.shadows.casting import with_shadows
from tests.detection.scenes import box_around, pan, with_ball

PLACES = [(16 + 8 * n, 36) for n in range(10)]


def casting(offset=(14, 16), axes=(16, 6), softness=0.5, tone=0, step=(0, 1)):
    """A ball, and the share by which an ellipse beside it is blended with a tone."""
    scene = pan(len(PLACES), step) // 2 + np.uint8(60)
    shares = np.zeros(scene.shape[:3], np.float32)
    for share, place in zip(shares, PLACES, strict=True):
        cv2.ellipse(share, np.add(place, offset).tolist(), axes, 0, 0, 360, 0.4, -1)
        share[:] = cv2.GaussianBlur(share, (0, 0), softness)
    clip, truth = with_ball((scene + shares[..., None] * (float(tone) - scene)).astype(np.uint8), PLACES)
    return clip, truth, shares * ~truth


def shadowed(clip, masks):
    footage = Footage(len(clip), clip.shape[1:3], lambda span: clip[span.start : span.stop])
    return np.stack([one.mask for one in with_shadows(footage, (Tracked(mask, True) for mask in masks))])


def assert_takes(masks, truth, shares):
    assert shares[~masks].sum() < 0.05 * shares.sum()
    assert masks[~dilate(truth | (shares > 0.02), 9)].mean() < 0.01


@pytest.mark.parametrize(
    "kind",
    [
        {"softness": 3},
        {"offset": (36, 14), "axes": (36, 3), "step": (0, 0)},
        {"offset": (6, 40)},
        {"offset": (0, 24), "axes": (10, 12), "tone": 255},
    ],
    ids=["soft", "long", "apart", "bright reflection"],
)
def test_what_a_thing_casts_is_taken_and_little_else(kind):
    clip, truth, shares = casting(**kind)
    assert_takes(shadowed(clip, dilate(truth, 3)), truth, shares)


def test_the_api_takes_a_shadow_only_if_asked():
    clip, truth, shares = casting()
    seeds = {0: box_around(truth[0])}
    assert_takes(track(clip, seeds, shadow=True), truth, shares)
    assert shares[:3][~track(clip[:3], seeds)].sum() > 0.3 * shares[:3].sum()


def test_without_a_shadow_nothing_is_gained_not_even_a_passer_by():
    clip, other = with_ball(pan(10, (0, 1)), [(110 - 9 * n, 62) for n in range(10)], name="astronaut")
    clip, truth = with_ball(clip, PLACES)
    masks = dilate(truth, 3)
    gained = shadowed(clip, masks) & ~masks
    assert gained.mean() < 0.002 and gained[other].mean() < 0.05


def test_a_foot_that_stands_beside_the_mask_is_taken():
    clip, truth, _ = casting(axes=(0, 0))
    foot = np.s_[4:6, 47:54, 49:56]
    clip[foot] = 250, 250, 120
    assert shadowed(clip, dilate(truth, 3))[foot].all()


def test_a_large_frame_is_judged_reduced():
    clip, truth, shares = (one[::2].repeat(5, axis=1).repeat(5, axis=2) for one in casting())
    masks = shadowed(clip, truth)
    assert shares[~masks].sum() < 0.05 * shares.sum() and masks.mean() < 3 * (truth | (shares > 0.02)).mean()


@pytest.mark.filterwarnings("ignore:the tracker is unsure", "error::RuntimeWarning")
@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (3, 2, 300, 3), (2, 40, 40, 5)])
@pytest.mark.parametrize("box", [(0, 0, 1, 1), (-5, -5, 400, 400)])
def test_odd_clips_and_boxes(shape, box):
    assert track(np.zeros(shape, np.uint8), {0: box}, shadow=True, field_order="bff")[0].any()
