"""A thing that leaves and returns, or jumps, on drawn clips."""

import warnings

import cv2
import numpy as np
import pytest

from rbtr_cli import track
from rbtr_cli.imaging.morphology import dilate
from rbtr_cli.tracking.finding.likeness import rough_errors
from rbtr_cli.tracking.stream import endings
from tests.detection.scenes import assert_follows, box_around, pan, with_ball

ARROW = np.array([(0, 0), (0, 16), (4, 12), (7, 19), (10, 18), (7, 11), (12, 11)])
LEAVING = [(40 - 12 * n, 60) for n in range(9)]


def with_pointer(places, fill=255):
    """A page of text with a mouse pointer at each frame's place, and where it is."""
    page = np.full((96, 128, 3), 245, np.uint8)
    for row, line in enumerate(["Sales rose in all", "four regions, and", "costs fell again", "this year"]):
        cv2.putText(page, line, (3, 16 + 22 * row), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (20,) * 3, 1, cv2.LINE_AA)
    clip, truth = np.stack([page] * len(places)), np.zeros((len(places), 96, 128), np.uint8)
    for frame, mask, place in zip(clip, truth, places, strict=True):
        cv2.fillPoly(mask, [ARROW + place], 1)
        frame[mask > 0] = fill
        cv2.polylines(frame, [ARROW + place], True, (255 - fill,) * 3)
    return clip, truth.view(bool)


@pytest.mark.filterwarnings("error:the tracker is unsure")
@pytest.mark.parametrize("direction", [1, -1])
def test_a_thing_that_returns_on_another_side_is_marked_from_its_first_sliver(direction):
    clip, truth = with_ball(pan(15, (0, 1)), LEAVING + [(134 - 8 * n, 30) for n in range(6)])
    seed = {0 if direction > 0 else 14: box_around(truth[0])}
    masks = track(clip[::direction], seed)[::direction]
    assert_follows(masks, truth)
    assert masks[9][truth[9]].mean() > 0.9 and not masks[6:8].any()


@pytest.mark.filterwarnings("ignore:the tracker is unsure")
@pytest.mark.parametrize("fill", [0, 255])
def test_a_pointer_that_rests_jumps_and_vanishes_is_marked_and_the_text_is_not(fill):
    places = [(20, 30)] * 3 + [(90, 8), (50, 70), (52, 69), (100, 50), (8, 4)] + [(-50, 0)] * 3
    clip, truth = with_pointer(places, fill)
    masks = track(clip, {0: box_around(truth[0], 2)})
    assert masks[truth].mean() > 0.98 and not masks[8:].any()
    assert masks[~dilate(truth, 12)].mean() < 0.002


def test_a_look_alike_that_was_in_view_all_along_is_not_taken_for_the_thing():
    clip, twin = with_ball(pan(9, (0, 1)), [(100 - 2 * n, 22) for n in range(9)])
    clip, truth = with_ball(clip, LEAVING)
    masks = track(clip, {0: truth[0]})
    assert masks[truth].mean() > 0.97 and not masks[twin].any()


def test_a_warning_says_that_a_thing_has_left_which_might_not_be_known_again():
    places = [(100 - 12 * n, 50) for n in range(15)]
    (one, truth), (other, _) = (
        with_ball(pan(15, (0, 1)), places, name=name) for name in ("cat", "astronaut")
    )
    shares = np.minimum(np.arange(15) / 6, 1)[:, None, None, None]
    with pytest.warns(UserWarning, match=r"frames 1\d to 14, where the thing has left"):
        track((one * (1 - shares) + other * shares).astype(np.uint8), {0: truth[0]})
    with warnings.catch_warnings(action="error"):
        track(one, {0: truth[0]})


def test_endings_name_the_frames_without_a_mask():
    assert endings([mark == "x" for mark in "xx..x...."], 10).endswith("frames 12 to 13, 15 to 18")
    assert endings([True] * 3) is None


def test_the_search_of_a_frame_agrees_with_numpy():
    random = np.random.default_rng(0)
    planes, colours = random.integers(0, 32, (3, 20, 37), np.uint8), random.integers(0, 32, (64, 3), np.uint8)
    offsets, channels = random.integers(-5, 6, (64, 2)), np.arange(64) % 3
    padded = np.pad(planes.astype(float), [(0, 0), (5, 5), (5, 5)], constant_values=np.nan)
    there = np.dstack(
        [padded[c, 5 + y :, 5 + x :][:20, :37] for c, (x, y) in zip(channels, offsets, strict=True)]
    )
    own, counts = colours[np.arange(64), channels], np.isfinite(there).sum(axis=2)
    floor = own.var() + 15**2 / 64
    expected = (np.nansum((there - own) ** 2, axis=2) + 4 * floor) / (
        counts * (np.nanvar(there, axis=2) + floor)
    )
    np.testing.assert_allclose(rough_errors(planes, offsets, colours), expected, rtol=2e-3)
