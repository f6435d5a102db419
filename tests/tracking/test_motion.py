"""The default tracker, on drawn clips."""

import tracemalloc
import warnings

import numpy as np
import pytest

from rbtr_cli import RbtrError, track
from rbtr_cli.imaging.morphology import dilate
from rbtr_cli.parallel import limit_threads
from rbtr_cli.tracking import reel
from rbtr_cli.tracking.following.tracker import MotionTracker
from rbtr_cli.tracking.margin import without_margin
from rbtr_cli.tracking.seeds import Seed
from rbtr_cli.tracking.stream import doubts, tracked_frames
from tests.detection.scenes import assert_follows, box_around, pan, rolling, with_ball

pytestmark = pytest.mark.filterwarnings("error:the tracker is unsure")


def stream(frame_at, count, seeds, size=(96, 128)):
    footage = reel.Footage(count, size, lambda span: map(frame_at, span))
    return tracked_frames(footage, seeds, MotionTracker(), lambda _share: None)


@pytest.mark.parametrize(("frame", "as_box"), [(0, False), (4, True), (9, True)])
def test_a_seed_on_any_frame_is_followed_both_ways_with_a_margin(frame, as_box):
    clip, truth = rolling()
    masks = track(clip, {frame: box_around(truth[frame]) if as_box else truth[frame]})
    assert_follows(masks, truth)
    assert masks[dilate(truth, 2)].mean() > 0.97


def test_the_result_depends_on_neither_threads_nor_how_many_frames_are_held(monkeypatch):
    clip, truth = rolling(6)
    with limit_threads(2):
        usual = track(clip, {5: truth[5]})
    monkeypatch.setattr(reel, "_HELD_BYTES", 2 * clip[0].nbytes)
    with limit_threads(1):
        assert np.array_equal(track(clip, {5: truth[5]}), usual)


@pytest.mark.parametrize("kind", ["grey floats", "12 bits", "large"])
def test_other_types_and_sizes(kind):
    clip, truth = rolling(4)
    if kind == "large":
        clip, truth = (one.repeat(7, axis=1).repeat(7, axis=2) for one in (clip, truth))
    else:
        clip = clip[..., :1] / 255 if kind == "grey floats" else clip.astype(np.uint16) * 16
    assert_follows(track(clip, {1: truth[1]}), truth)


def test_a_small_thing_that_moves_by_its_own_size_is_held():
    clip, truth = rolling(4)
    assert_follows(track(clip, {0: truth[0]}), truth)


def test_several_things_in_one_mask_or_in_seeds_on_other_frames():
    clip, upper = with_ball(pan(), [(20 + 6 * n, 20) for n in range(8)])
    clip, lower = with_ball(clip, [(105 - 6 * n, 72) for n in range(8)])
    assert_follows(track(clip, {0: upper[0] | lower[0]}), upper | lower)
    assert_follows(track(clip, [(0, upper[0]), (6, box_around(lower[6]))]), upper | lower)


def test_after_a_cut_the_same_look_is_found_and_another_needs_a_seed():
    places = [(30 + 3 * n, 45) for n in range(10)]
    clip, truth = with_ball(np.concatenate([pan(5), pan(5, name="astronaut")]), places)
    assert_follows(track(clip, {1: truth[1]}), truth)
    clip[5:][truth[5:]] = 30, 200, 40
    masks = track(clip, {1: truth[1]})
    assert_follows(masks[:5], truth[:5])
    assert not masks[5:].any()
    assert_follows(track(clip, {1: truth[1], 8: truth[8]}), truth)


def test_the_mask_ends_when_the_thing_leaves():
    clip, truth = with_ball(pan(16), [(80 + 7 * n, 45) for n in range(16)])
    masks = track(clip, {0: truth[0]})
    assert masks[truth].mean() > 0.97 and not masks[11:].any()


def test_it_goes_on_behind_a_post_and_says_where_it_was_unsure():
    clip, truth = with_ball(pan(20, (0, 1)), [(16 + 5 * n, 45) for n in range(20)])
    clip[:, :, 52:74], truth[:, :, 52:74] = pan(1, name="astronaut")[0, :, :22] // 2, False
    with pytest.warns(UserWarning, match=r"unsure in frames [6-9] to 1[0-5],.*add a seed"):
        masks = track(clip, {0: truth[0]})
    assert_follows(masks[15:], truth[15:])


def test_a_second_seed_finds_a_thing_that_has_jumped_and_changed_its_look():
    clip, truth = with_ball(pan(10), [(20 + 2 * n, 22) if n < 5 else (90 + 2 * n, 74) for n in range(10)])
    clip[5:][truth[5:]] = 30, 200, 40
    with pytest.warns(UserWarning, match="unsure in frames 5 to 9"):
        assert not track(clip, {0: truth[0]})[5:][truth[5:]].any()
    with warnings.catch_warnings(action="ignore"):
        assert track(clip, {0: truth[0], 7: box_around(truth[7])})[truth].mean() > 0.98


def test_what_is_erased_on_a_later_frame_is_followed_no_further():
    clip, truth = rolling()
    seeds = [Seed(0, truth[0]), Seed(7, np.zeros_like(truth[7]), dilate(truth[7], 8))]
    marked = [tracked.mask.any() for tracked in stream(clip.__getitem__, len(clip), seeds)]
    assert marked == [True] * 7 + [False] * 3


@pytest.mark.parametrize(("order", "first_row"), [("tff", 0), ("bff", 1)])
def test_each_field_gets_the_mask_of_its_own_moment(order, first_row):
    fields, places = rolling(10)
    clip, truth = fields[::2].copy(), places[::2].copy()
    later = np.s_[:, 1 - first_row :: 2]
    clip[later], truth[later] = fields[1::2][later], places[1::2][later]
    masks = track(clip, {2: box_around(truth[2])}, field_order=order)
    assert_follows(masks, truth)
    middles = [np.nonzero(masks[:, row::2])[2].mean() for row in (first_row, 1 - first_row)]
    assert middles[1] - middles[0] == pytest.approx(8, abs=2)


def test_memory_is_flat_in_the_length(monkeypatch):
    clip, truth = rolling(4)
    monkeypatch.setattr(reel, "_HELD_BYTES", 2 * clip[0].nbytes)

    def peak(count):
        tracemalloc.start()
        found = stream(lambda n: clip[abs(n % 6 - 3)].copy(), count, [Seed(count // 2, truth[3])])
        assert all(tracked.mask.any() for tracked in found)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    track(clip, {0: truth[0]})
    assert peak(48) < peak(12) + 10 * truth[0].size


def test_a_mask_without_its_margin_is_about_the_thing():
    clip, truth = rolling(2)
    core = without_margin(track(clip, {0: truth[0]})[0])
    assert core[truth[0]].mean() > 0.9 and core.sum() < 1.25 * truth[0].sum()


def test_doubts_are_joined_and_a_single_frame_is_passed_over():
    sureness = [mark == "." for mark in "..xx.x.....x.....xxx"]
    assert "frames 102 to 105, 117 to 119, where" in doubts(sureness, 100)
    assert doubts([True, False, True]) is None


@pytest.mark.parametrize(
    ("seeds", "options", "message"),
    [
        ({}, {}, "no seed"),
        ({3: (1, 1, 5, 5)}, {}, "frames are 0 to 2"),
        ({0: (200, 1, 5, 5)}, {}, "holds no pixel of the 30×20 frame"),
        ({0: (1, 1, 0, 5)}, {}, "holds no pixel"),
        ({0: np.zeros((20, 30), bool)}, {}, "is empty"),
        ({0: np.ones((30, 20), bool)}, {}, "give a mask of shape"),
        ([(1, 1, 5, 5)], {}, "a frame's number and a mark"),
        ({0: (1, 1, 5, 5)}, {"tracker": "csrt"}, "motion"),
        ({0: (1, 1, 5, 5)}, {"model": "folder"}, "takes no model"),
        ({0: (1, 1, 5, 5)}, {"field_order": "top"}, "'tff'"),
    ],
)
def test_wrong_calls(seeds, options, message):
    with pytest.raises(RbtrError, match=message):
        track(np.zeros((3, 20, 30, 3), np.uint8), seeds, **options)


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (3, 2, 300, 3), (2, 40, 40, 5)])
@pytest.mark.parametrize("box", [(0, 0, 1, 1), (-5, -5, 400, 400)])
def test_odd_clips_and_boxes_mark_something_on_the_seed_s_frame(shape, box):
    with warnings.catch_warnings(action="ignore"):
        assert track(np.zeros(shape, np.uint8), {0: box}, field_order="bff")[0].any()
