"""Follow, in a real browser. A ball rolls through eight frames, from (20, 40) to (90, 47)."""

import threading

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.options import Tracker
from rbtr_cli.painting import worker
from rbtr_cli.painting.mask import following
from rbtr_cli.painting.mask.selecting import TrackerOptions
from tests.detection.scenes import assert_follows
from tests.painting.browser import ALT, CTRL

pytestmark = pytest.mark.usefixtures("no_previews")

CORNER = np.s_[78:90, 4:20]


def box_ball(page, frame, slack=15, **device):
    x, y = 20 + 10 * frame, 40 + frame
    page.box(x - slack, y - slack, x + slack, y + slack, **device)


@pytest.fixture
def page(browse, ball):
    return browse("ball", "out.mkv")


@pytest.fixture
def gate(monkeypatch):
    """Following waits halfway until this is set."""
    opened, track = threading.Event(), following.tracked_frames

    def waiting(footage, seeds, tracker, progress, **options):
        while not opened.wait(0.02):
            progress(0.5)
        return track(footage, seeds, tracker, progress, **options)

    monkeypatch.setattr(following, "tracked_frames", waiting)
    monkeypatch.setattr(worker, "_PROGRESS_SECONDS", 0.05)
    yield opened
    opened.set()


def test_a_box_on_a_followed_mark_adds_to_it_and_undo_takes_that_back(page, ball):
    box_ball(page, 0)
    page.click("follow")
    followed = page.masks
    assert_follows(followed, ball)
    page.go_to(4)
    page.box(68, 38, 82, 50)
    grown = page.saved()[1]
    assert page.listed == ["1 Box · followed"] and page.is_lit("follow")
    assert grown[ball].mean() > 0.98 and grown[4, 38:50, 68:82].all() and not grown[0, 38:50, 68:82].any()
    page.press("z", modifiers=CTRL)
    assert page.listed == ["1 Box · partly followed"] and not page.is_lit("follow")
    page.press("z", modifiers=CTRL)
    assert np.array_equal(page.masks, followed)


def test_follow_takes_only_the_chosen_mark_and_outlines_it(page, ball):
    page.scope("one")
    page.go_to(5)
    page.box(4, 78, 20, 90)
    page.go_to(0)
    box_ball(page, 0)
    assert page.listed == ["1 Box · 5", "2 Box · 0"] and page["follow"].text == "Follow 2"
    assert page.is_outlined(20, 24.5) and not page.is_outlined(12, 77.5)
    page.click("follow")
    assert page.masks[:, *CORNER].any(axis=(1, 2)).nonzero()[0].tolist() == [5]
    assert page.masks[ball].mean() > 0.98
    page["marks"].find_element("tag name", "option").click()
    page.settle()
    assert page["frame-shown"].text.startswith("5 /") and page.is_outlined(12, 77.5)
    assert page["follow"].text == "Follow 1" and not page.is_lit("follow")


@pytest.mark.parametrize("late", ["POST", "GET"])
def test_the_slider_goes_to_a_chosen_mark_whichever_answer_is_late(page, late):
    page.scope("one")
    for frame in (5, 0):
        page.go_to(frame)
        box_ball(page, frame)
    page.delay(late)
    page["marks"].find_element("tag name", "option").click()
    page.settle()
    assert page["frame-shown"].text.startswith("5 /") and page["follow"].text == "Follow 1"


def test_a_still_mark_stays_when_follow_is_pressed_again(page, ball):
    page.box(4, 78, 20, 90)
    page.go_to(4)
    box_ball(page, 4)
    page.click("follow")
    before = page.masks
    page.go_to(0)
    page.click("follow")
    assert np.array_equal(page.masks, before) and before[:, *CORNER].all() and before[ball].mean() > 0.98
    assert "Mark 2 is followed already" in page["notices"].text


def test_follow_starts_from_the_marks_own_frame_and_is_lit_only_once_it_has_followed(page, ball, gate):
    box_ball(page, 0)
    page.go_to(6)
    page["follow"].click()
    page.wait(lambda: page["status"].text == "Following…" and page["progress"].get_property("value") == 0.5)
    page["save"].click()
    page.wait(lambda: "Follow is still running" in page["notices"].text)
    page.click("stop")
    assert not page.is_lit("follow") and page.listed == ["1 Box · all frames"]
    gate.set()
    page.click("follow")
    assert page.is_lit("follow")
    assert_follows(page.masks, ball)


def test_strokes_and_a_search_during_follow_neither_stop_it_nor_are_lost(page, ball, gate):
    box_ball(page, 0)
    page.key("keyDown", "t")
    page.wait(lambda: page["status"].text == "Following…")
    for box in ([4, 78, 16, 12], [30, 36, 8, 8]):
        page.client.send("rectangle", box=box)
    page.client.send("find", kind="impulse", sensitivity=0.25)
    gate.set()
    page.client.settle()
    page.settle()
    assert page.listed[:2] == ["1 Box · followed", "2 Box · all frames"] and len(page.listed) == 3
    assert page.masks[ball].mean() > 0.98 and page.masks[:, *CORNER].all()


@pytest.mark.parametrize(("first", "scope", "left"), [(0, "all", [0, 1, 2, 3]), (7, "all", [5, 6, 7]),
                         (4, "all", [0, 1, 2, 3, 5, 6, 7]), (0, "one", [0, 1, 2, 3, 5, 6, 7])])  # fmt: skip
def test_erasing_all_of_a_followed_mark_spares_the_frames_that_led_there(page, ball, first, scope, left):
    page.go_to(first)
    box_ball(page, first)
    page.click("follow")
    page.go_to(4)
    page.scope(scope)
    box_ball(page, 4, 25, modifiers=ALT)
    assert page.masks.any(axis=(1, 2)).nonzero()[0].tolist() == left
    assert_follows(page.masks[left], ball[left])
    assert len(page["spans"].find_elements("class name", "spans")) == 1 + (len(left) == 7)


def test_beside_a_followed_mark_erasing_holds_and_so_does_paint_where_it_was_erased(browse, ball):
    loaded = np.zeros((96, 128), bool)
    loaded[4:12, 100:120] = True
    Image.fromarray(loaded).save("old.png")
    page = browse("ball", "out.mkv", "old.png")
    page.box(4, 78, 20, 90)
    box_ball(page, 0)
    page.click("follow")
    page.go_to(3)
    for box in [(4, 78, 12, 90), (110, 0, 125, 15), (50, 25, 70, 60)]:
        page.box(*box, modifiers=ALT)
    masks = page.masks
    assert not (masks[:, 78:90, 4:12].any() or masks[:, :15, 110:].any() or masks[3, 25:60, 50:70].any())
    assert masks[:, 78:90, 12:20].all() and masks[:, 4:12, 100:110].all()
    page.box(54, 38, 60, 48)
    page.box(4, 78, 8, 90)
    masks = page.saved()[1]
    assert masks[3, 38:48, 54:60].all() and masks[:, 78:90, 4:8].all() and len(page.listed) == 3


def test_a_mark_for_a_range_is_followed_within_it_and_a_found_one_says_why_not(page, ball):
    page.press(*"..i...o")
    box_ball(page, 5)
    page.click("follow")
    assert page.listed == ["1 Box · followed · 2–5"]
    assert_follows(page.masks[2:6], ball[2:6])
    page.client.do("find", kind="impulse", sensitivity=0.25)
    page.wait(lambda: page["follow"].text == "Follow 2")
    page.click("follow")
    assert "Follow takes what was painted" in page["notices"].text and not page.is_lit("follow")


def test_shadow_reaches_the_tracker_and_the_timeline_marks_its_doubts(page, monkeypatch):
    asked = []

    def doubting(footage, _seeds, _tracker, _progress, shadow):
        asked.append(shadow)
        for number in range(footage.count):
            mask = np.zeros(footage.size, bool)
            mask[30 : 50 + 20 * shadow, 10:30] = number < 6
            yield mask, number not in (2, 3)

    monkeypatch.setattr(following, "tracked_frames", doubting)
    box_ball(page, 0)
    page.click("shadow")
    assert page.is_lit("shadow") and page.is_lit("follow") and page.client.mask[65, 20]
    assert len(page["spans"].find_elements("class name", "doubtful")) == 1
    assert "frames 2 to 3" in page["notices"].text and "frames 6 to 7" in page["notices"].text
    page.box(25, 35, 35, 45)
    page.click("shadow")
    assert asked == [True, True, False] and not page.is_lit("shadow") and not page.client.mask[65, 20]


def test_select_and_follow_with_sam2(browse, ball, sam, folder):
    for number in range(2, 8):
        (folder / f"ball/{number}.png").unlink()
    page = browse("ball", "out.mkv", tracking=TrackerOptions(Tracker.SAM2))
    page.press("s")
    page.drag((20, 40))
    assert_follows(page.client.mask, ball[0])
    page.click("follow")
    assert page.listed == ["1 Object · followed"]
    assert_follows(page.masks, ball[:2])
