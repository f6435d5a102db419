"""What the page shows is what it saves, in a real browser."""

import shlex
import threading
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.painting import editor
from rbtr_cli.painting.web.server import serving
from tests.painting.browser import ALT, CTRL, RIGHT, Page
from tests.painting.conftest import SPECK, Client

SPECKS = [SPECK, (30, 70), (100, 60), (70, 80)]


@pytest.fixture
def dusty(scan):
    for column, row in SPECKS[1:]:  # One speck alone may be a star.
        scan[row : row + 2, column : column + 3] = 255
    Image.fromarray(scan).save("scan.png")


def test_a_typed_range_holds_without_enter_and_the_timeline_heeds_erasing(browse, ball, no_previews):
    page = browse("ball", "out.mkv")
    page.go_to(3)
    page.press("r")
    page.scope("range")
    for end, frame in (("first", "2"), ("last", "5")):
        page[end].send_keys("\ue009a\ue000", frame)  # Ctrl-A, so that it is typed over.
    page.drag((4, 78), (12, 86))
    result, masks = page.saved()
    changed = (result != page.client.session.clip.load()[0]).any(axis=(1, 2, 3))
    assert changed.nonzero()[0].tolist() == masks.any(axis=(1, 2)).nonzero()[0].tolist() == [2, 3, 4, 5]
    page.scope("one")
    page.box(0, 70, 20, 90, modifiers=ALT)
    assert page.client.ask("state")["spans"] == [[2, 3], [4, 6]]

    page.click("clear")
    page.scope("all")
    page.box(4, 78, 12, 86)
    page.press("s", modifiers=CTRL)
    assert "out.mask.mkv" in page.wait(lambda: page["existing"].text)
    page["replace"].click()
    page.wait(page["command"].is_displayed)
    assert [path.name for path in Path().glob("*.mask.*")] == ["out.mask.png"]


def test_each_mark_keeps_its_kind_in_the_preview_the_save_its_command_and_the_next_run(browse, rbtr):
    away = np.hypot(*(np.indices((96, 160)) - np.array([48, 80])[:, None, None]))
    sky = 180 - 30 * np.exp(-((away / 6) ** 2))
    sky[10:20, 10:24] = 20
    Image.fromarray(np.rint(sky).astype(np.uint8)).save("sky.png")
    page = browse("sky.png")
    page.box(8, 8, 26, 22)
    page.pick("kind", "Dust on the sensor")
    page.click("find")
    assert page.listed == ["1 Box", "2 Spots · translucent"] and page.is_lit("translucent")
    page.press("m")
    assert abs(page.shade(80, 48) - 180) < 4 and abs(page.shade(16, 15) - 180) < 4
    result = page.saved()[0]
    assert np.abs(result - 180.0).max() < 4

    command, ours = page["command"].get_property("textContent"), Path("sky.completed.png").read_bytes()
    rbtr("", *shlex.split(command)[1:])
    assert "--translucent-grey" in command and Path("sky.completed.png").read_bytes() == ours
    page.click("translucent")
    page["sensitivity"].send_keys(RIGHT)
    page.settle()
    assert page.listed == ["1 Box", "2 Spots"] and not page.is_lit("translucent")
    assert browse("sky.png", None, "sky.mask.png").listed == ["1 Loaded", "2 Loaded · translucent"]


def test_a_search_without_the_area_replaces_the_one_with_it_under_the_corrections(browse, dusty):
    page = browse("scan.png")
    page.press("a")
    page.drag((50, 10), (120, 70))
    page.click("find")
    assert [page.client.mask[speck[::-1]] for speck in SPECKS] == [True, False, True, False]
    page.box(62, 22, 78, 38, modifiers=ALT)
    page.click("everywhere")
    page["sensitivity"].send_keys(RIGHT)
    page.settle()
    mask = page.saved()[1][0]
    assert [mask[speck[::-1]] for speck in SPECKS] == [False, True, True, True] and page.listed == ["1 Dust"]


def test_the_slider_shows_the_sensitivity_that_was_used(browse, dusty, monkeypatch, no_previews):
    may_go, find = threading.Event(), editor.found

    def waiting(clip, search, progress, notice):
        while not may_go.wait(0.02):
            progress(0)
        return find(clip, search, progress, notice)

    def shown_and_used():
        page.settle()
        return page["sensitivity-shown"].text, page.client.session.easel.marks.each[0].search.sensitivity

    monkeypatch.setattr(editor, "found", waiting)
    page = browse("scan.png")
    page["find"].click()
    page["sensitivity"].send_keys(RIGHT)
    may_go.set()
    assert shown_and_used() == ("1.2", 1.2)
    page["sensitivity"].send_keys(RIGHT)
    assert shown_and_used() == ("1.4", 1.4)
    page.click("undo")
    assert shown_and_used() == ("1.2", 1.2)
    may_go.clear()
    page["sensitivity"].send_keys(RIGHT)
    page.wait(page["stop"].is_displayed)
    page.click("stop")
    assert shown_and_used() == ("1.2", 1.2)


def test_the_folder_command_passes_over_the_masks_of_all_saves(browse, scan, rbtr, no_previews):
    page = browse("scan.png")
    for place in (SPECK, (20, 20), (40, 60)):
        page.drag(place)
        page.saved()
    rbtr("", *shlex.split(page["folder-command"].get_property("textContent"))[1:], "--jobs=1")
    assert [path.name for path in Path("completed").iterdir()] == ["scan.completed.png"]


def test_a_replaced_input_is_saved_only_after_a_warning(browse, scan):
    page = browse("scan.png")
    page.drag(SPECK)
    Image.fromarray(scan[::-1]).save("scan.png")
    assert "has changed on disk" in page.client.send("save", status=400)["error"]
    page.press("s", modifiers=CTRL)
    assert "has changed on disk" in page.wait(lambda: page["changed"].text)
    assert not Path("scan.completed.png").exists()
    page["write"].click()
    page.wait(Path("scan.completed.png").exists)


def test_the_time_of_a_frame_heeds_a_variable_rate(browse, scan):
    first, *others = (Image.fromarray(np.roll(scan, step, 1)) for step in range(3))
    first.save("clip.png", save_all=True, append_images=others, duration=[100, 1500, 100])
    page = browse("clip.png")
    page.go_to(2)
    assert page["frame-shown"].text == "2 / 2 · 1.60 s"


def test_save_says_so_when_the_server_has_stopped(chromium, client):
    with ExitStack() as stack:
        page = Page(chromium, Client(client.session, stack.enter_context(serving(client.session))))
        page.drag((9, 9))
    page["save"].click()
    assert "rbtr paint has stopped" in page.wait(lambda: page["notices"].text)
    chromium.get("about:blank")


def test_no_label_overflows_in_large_text(browse, ball):
    page = browse("ball", "out.mkv")
    overflowing = """
        const buttons = [...document.querySelectorAll("aside button")];
        for (const button of buttons) button.style.fontSize = "24px";
        const right = document.querySelector("aside").getBoundingClientRect().right;
        const juts = (one) => one.scrollWidth > one.clientWidth || one.getBoundingClientRect().right > right;
        return buttons.filter(juts).map((button) => button.textContent);
    """
    assert page.browser.execute_script(overflowing) == []


def test_after_any_steps_no_stroke_is_dropped_and_the_saved_mask_is_the_one_shown(browse, ball, no_previews):
    page, rng = browse("ball", "out.mkv"), np.random.default_rng(0)
    page.pick("kind", "Noise and hot pixels")
    steps = ["paint"] * 6 + ["erase"] * 4 + ["follow"] * 3 + ["find", "undo", "undo", "reload"]
    easel, frame, past = page.client.session.easel, 0, {}
    for step in ["paint", "follow", *rng.permutation(steps), "paint"]:
        before = page.masks
        past = {depth: masks for depth, masks in past.items() if depth < len(easel.history.done)}
        past[len(easel.history.done)] = before.copy()
        if step in ("paint", "erase"):
            page.go_to(frame := int(rng.integers(8)))
            page.scope(scope := rng.choice(["all", "all", "one"]))
            left, top = rng.integers([10 * frame, 20], [10 * frame + 30, 60]).tolist()
            page.box(left, top, left + 16, top + 14, modifiers=ALT * (step == "erase"))
            assert (page.client.mask[top : top + 14, left : left + 16] == (step == "paint")).all()
            if scope == "one":
                before[frame, top : top + 14, left : left + 16] = step == "paint"
                assert np.array_equal(page.masks, before)
        elif step == "reload":
            page.reload()
            assert np.array_equal(page.masks, before)
        else:
            others = {
                mark for mark in easel.marks.each if mark.number != easel.marks.chosen and not mark.search
            }
            page.click(step)
            if step == "undo":
                assert np.array_equal(page.masks, past.get(len(easel.history.done), page.masks))
            else:
                assert others <= set(easel.marks.each)
        assert np.array_equal(page.client.mask, page.masks[frame])
    result, saved = page.saved()
    assert np.array_equal(result[~saved], page.client.session.clip.load()[0][~saved])
    for frame, mask in enumerate(saved):
        page.client.do("frame", frame=frame)
        assert np.array_equal(page.client.mask, mask)
