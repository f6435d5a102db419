"""Dirt and line scratches in clips."""

import cv2
import numpy as np
import pytest

from rbtr_cli import detect
from rbtr_cli.detection.dust.clip import find_dirt
from rbtr_cli.neighbours import with_neighbours
from rbtr_cli.parallel import limit_threads
from tests.detection.scenes import pan, with_specks


@pytest.mark.parametrize(
    "form",
    [
        lambda clip: clip,
        lambda clip: clip[..., 1:2],
        lambda clip: clip.astype(np.uint16) * 4,
        lambda clip: clip / np.float32(255),
    ],
    ids=["colour", "grey", "10 bits", "floats"],
)
def test_specks_are_found_in_every_frame_and_little_else(form):
    dirty, truth = with_specks(pan())
    found = detect(form(dirty), "dust")
    assert all(mask[true].mean() > 0.7 for mask, true in zip(found, truth, strict=True))
    assert found[truth].mean() > 0.93 and found.sum() < 2.5 * truth.sum()


def test_a_cut_and_flicker_are_no_dirt():
    clip = np.concatenate([pan(4), pan(4, name="cat")]) * np.tile([1, 0.92], 4)[:, None, None, None]
    assert not detect(clip.astype(np.uint8), "dust").any()


@pytest.mark.parametrize("colour", [(220, 255, 60), (250, 250, 250)])
def test_a_ball_in_flight_is_spared_amid_dirt(colour):
    clip = pan(step=(0, 0), name="cat")
    clip[:, 32:], truth = with_specks(clip[:, 32:])
    places = [(10 + 15 * number, 6 + 3 * number) for number in range(len(clip))]
    for frame, place in zip(clip, places, strict=True):
        cv2.circle(frame, place, 3, colour, -1)
    found = detect(clip, "dust")
    assert not any(mask[row, column] for mask, (column, row) in zip(found, places, strict=True))
    assert found[:, 32:][truth].mean() > 0.8


def test_a_grey_ball_that_slows_down_is_spared():
    clip = pan(6, (0, 0), size=(96, 256), name="cat")[..., 1:2].copy()
    for frame, column in zip(clip, (20, 50, 76, 96, 111, 122), strict=True):
        cv2.circle(frame, (column, 40), 4, 240, -1)
    assert not detect(clip, "dust").any()


def test_a_wide_faint_stain_is_marked_whole_in_a_dirty_clip():
    clip, _ = with_specks(pan(5, name="cat"))
    stain = cv2.circle(np.zeros((96, 128), np.uint8), (80, 25), 8, 1, -1) > 0
    clip[2, stain] -= np.minimum(clip[2, stain], 28)
    assert detect(clip, "dust")[2, stain].mean() > 0.95


def test_a_blotch_of_another_colour_than_the_dirt_is_spared():
    clip, _ = with_specks(pan(step=(0, 1), name="cat"))
    clip = (clip + np.random.default_rng(2).normal(0, 6, (*clip.shape[:3], 1))).clip(0, 255).astype(np.uint8)
    for colour, marked in (((235, 235, 235), True), ((215, 235, 250), False)):
        cv2.circle(clip[4], (64, 48), 4, colour, -1)
        assert detect(clip, "dust")[4, 48, 64] == marked


def test_a_repeated_frame_does_not_vouch_for_its_dirt():
    dirty, truth = (np.repeat(one, 2, axis=0) for one in with_specks(pan(5)))
    assert detect(dirty, "dust")[truth].mean() > 0.9


def test_a_scratch_is_found_and_a_pole_that_moves_with_the_scene_is_not():
    clip = pan(6, (0, 4), name="cat")
    for number, frame in enumerate(clip):
        frame[:, 60 - 4 * number] = 250
    clip[:, :, 100] = 250
    found = detect(clip, "dust")
    assert found[:, :, 100].mean() > 0.9 and not found[:, :, :90].any()


def test_a_dark_scratch_is_marked_whole_though_most_of_it_lies_on_black():
    clip = np.random.default_rng(0).normal(160, 5, (5, 240, 160, 1))
    clip[:, 85:220] *= 0.04
    clip[:, :, 70] *= 0.8
    found = detect(clip.astype(np.uint8), "dust")
    assert found[:, :, 70].all() and not found[:, :, :66].any()


def test_a_post_in_a_still_scene_is_no_scratch():
    clip = pan(4, (0, 0), name="cat")
    clip[:, :-5, 40] = 250  # It ends just short of the frame's edge.
    clip[:, :, 87:94] = np.uint8([170, 225, 245, 250, 245, 225, 170])[:, None]
    assert not detect(clip, "dust").any()


def test_frames_are_read_only_a_little_ahead_and_threads_change_nothing():
    dirty, _ = with_specks(pan(14))
    frames = iter(dirty)
    with limit_threads(1):
        masks = find_dirt(frames)
        first = next(masks)
        assert len(list(frames)) >= 7
    assert np.array_equal(first, detect(dirty, "dust")[0])


@pytest.mark.parametrize("size", [(1, 1), (15, 200), (16, 16), (17, 300), (80, 16)])
def test_frames_of_any_size_are_taken(size):
    clip = np.random.default_rng(0).integers(90, 140, (4, *size, 3), np.uint8)
    assert detect(clip, "dust").shape == (4, *size)


@pytest.mark.parametrize("count", range(7))
def test_each_item_gets_the_neighbours_that_exist(count):
    expected = [{at: own + at for at in range(-2, 3) if 0 <= own + at < count} for own in range(count)]
    assert list(with_neighbours(range(count), 2)) == expected
