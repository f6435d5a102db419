"""The page's tools, views and dialogs, in a real browser."""

import io
import shlex
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.painting import saving, worker
from rbtr_cli.painting.view import preview
from tests.conftest import SAMPLES
from tests.painting.browser import ALT, CTRL, SHIFT
from tests.painting.conftest import SPECK


def test_paint_compare_undo_reload_and_save_what_the_command_gives(browse, scan, rbtr):
    name = "-it's <img src=x> $HOME.png"
    Path("scan.png").rename(name)
    page = browse(f"./{name}")
    assert page["name"].text == name and page.shade(*SPECK) == 255

    page.drag((68, 30.5), (73, 30.5))
    assert page.shade(*SPECK) < 80
    page.key("keyDown", "c")
    assert page.shade(*SPECK) == 255
    page.key("keyUp", "c")
    page.press("d")
    assert page.shade(*SPECK) < 80
    page.drag((64, 20), (100, 20))
    assert page.shade(*SPECK) == 255
    page.press("d")

    page.press("z", modifiers=CTRL)
    assert page.shade(*SPECK) == 255 and not page.client.mask.any()
    page.reload()
    page.press("y", modifiers=CTRL)
    painted = page.client.mask
    page.reload()
    assert page.shade(*SPECK) < 80 and page["status"].text == "Not saved yet"

    page.save()
    command = page.wait(lambda: page["command"].text)
    output = Path(name.replace(".png", ".completed.png"))
    saved = output.read_bytes()
    assert np.array_equal(np.array(Image.open(name.replace(".png", ".mask.png"))), painted)
    assert np.array_equal(np.array(Image.open(io.BytesIO(saved)))[~painted], scan[~painted])
    output.unlink()
    rbtr("", *shlex.split(command)[1:])
    assert output.read_bytes() == saved

    page.reload()
    output.write_bytes(b"mine")
    page.save()
    assert "-2.completed.png" in page.wait(lambda: page["command"].text) and output.read_bytes() == b"mine"
    page.reload()
    page.save("replace")
    page.wait(lambda: page["command"].text)
    assert output.read_bytes() == saved


def test_the_fill_is_chosen_in_the_page_which_says_that_the_preview_is_rougher(browse, scan, monkeypatch):
    asked, solve = [], preview.complete_frames
    monkeypatch.setattr(
        preview, "complete_frames", lambda *given, **how: asked.append(how) or solve(*given, **how)
    )
    page = browse("scan.png")
    assert page["tune"].get_attribute("value") == "visual" and "preview is rougher" in page["rougher"].text
    page.drag((68, 30.5), (73, 30.5))
    assert (asked[-1]["tune"], asked[-1]["preset"]) == ("visual", "balanced")
    page.pick("tune", "Least error")
    page.pick("preset", "Fast")
    assert page.shade(*SPECK) < 80 and (asked[-1]["tune"], asked[-1]["preset"]) == ("psnr", "fast")

    page.reload()
    page.press("s", modifiers=CTRL)
    assert "least error, fast. The preview is rougher" in page.wait(lambda: page["save-options"].text)
    page["write"].click()
    assert "--preset fast --tune psnr" in page.wait(lambda: page["command"].text)


def test_what_a_detector_finds_can_be_corrected_and_stays_so_at_another_sensitivity(browse, scan):
    for row, column in (70, 30), (60, 100), (80, 70):  # One speck alone may be a star.
        scan[row : row + 2, column : column + 3] = 255
    Image.fromarray(scan).save("scan.png")
    page = browse("scan.png")
    page["find"].click()
    page.settle()
    assert page.client.mask[SPECK[::-1]] and page.client.mask.mean() < 0.02
    page.press("m")
    assert page.shade(*SPECK) < 80
    page.press("e", "]", "]")
    page.drag(SPECK)
    page["sensitivity"].send_keys("\ue014")  # The right arrow.
    page.settle()
    assert page.listed == ["1 Dust"]
    assert page["sensitivity-shown"].text == "1.2" and page.shade(*SPECK) == 255
    page.press("b")
    page.drag((20, 20))
    page.save()
    assert "--detect dust --sensitivity 1.2" in page.wait(lambda: page["search-command"].text)


def test_mouse_pen_touch_and_keyboard_all_paint(browse, scan, no_previews):
    page = browse("scan.png")
    page.press("r")
    page.drag((4, 6), (24, 16))
    page.drag((4, 6), (14, 16), modifiers=ALT)
    box = np.zeros((96, 128), bool)
    box[6:16, 14:24] = True
    assert np.array_equal(page.client.mask, box)

    page.press("b", "]", "]")
    page.touch([(10, 80)], [(20, 80)], [(30, 80)])
    page.drag((100, 10), (120, 10), pointerType="pen", force=0.05)
    page.drag((100, 30), (120, 30), pointerType="pen", force=0.9)
    page.drag((120, 80), modifiers=SHIFT)
    mask = page.client.mask
    assert mask[80, 10:30].all() and mask[30:80, 120].all()
    assert 0 < mask[:20, 105].sum() < mask[20:40, 105].sum()

    page.pointer("mouseMoved", (64, 48), button="none")
    page.key("keyDown", "Enter")
    for _ in range(2):
        page.key("keyDown", "ArrowDown", SHIFT)
    page.key("keyUp", "Enter")
    page.settle()
    mask = page.client.mask
    assert mask[48:62, 64].all()

    zoom = int(page["zoom"].text[:-1])
    page.touch([(50, 20), (70, 20)], [(45, 20), (75, 20)], [(40, 20), (80, 20)])
    assert int(page["zoom"].text[:-1]) == pytest.approx(2 * zoom, abs=3)
    page.press("0")
    assert int(page["zoom"].text[:-1]) == zoom and np.array_equal(page.client.mask, mask)


def test_a_stroke_that_has_not_reached_the_server_outlives_a_reload(browse, scan, no_previews):
    page = browse("scan.png")
    page.browser.execute_script("window.fetch = () => new Promise(() => {})")
    for event in ("mousePressed", "mouseReleased"):
        page.pointer(event, (20, 20))
    page.pointer("mousePressed", (90, 60))
    assert not page.client.mask.any()
    page.reload()
    page.pointer("mouseReleased", (90, 60))
    assert page.client.mask[[20, 60], [20, 90]].all() and page.listed == ["1 Brush", "2 Brush"]


def test_a_stroke_in_a_clip_holds_for_its_range(browse, no_previews):
    page = browse(str(SAMPLES / "videos" / "pan"), "out.mkv")
    page.press(".", ".", "i", ".", "o")
    page.drag((40, 40))
    assert page.client.ask("state")["spans"] == [[2, 4]] and page.client.mask[40, 40]
    page["frame"].send_keys("\ue014")
    page.settle()
    page.drag((20, 20))
    assert page["frame-shown"].text.startswith("4 / 9") and not page.client.mask.any()
    assert "outside the range 2 to 3" in page["notices"].text


def test_the_page_works_while_kernels_compile_and_says_so(chromium, browse, scan, monkeypatch):
    from numba.core import event

    page, compiled, real = browse("scan.png"), threading.Event(), worker.preview

    def compiling(*arguments):
        with event.trigger_event("numba:compile"):
            compiled.wait(60)
        return real(*arguments)

    monkeypatch.setattr(worker, "preview", compiling)
    try:
        for place in [(20, 20), SPECK]:
            for step in ("mousePressed", "mouseReleased"):
                page.pointer(step, place)
            page.wait(lambda: "Compiling" in page["status"].text)
        page.wait(lambda: page.client.tile("restored")[SPECK[::-1]][:3].max() < 100)
        assert page.client.ask("state")["compiling"]
    finally:
        compiled.set()
    assert page.shade(*SPECK) < 80 and "Compiling" not in page["status"].text


def test_a_save_shows_progress_after_a_reload_too_and_can_be_cancelled(browse, scan, monkeypatch):
    page, real = browse("scan.png"), saving.restore_file

    def slowly(*arguments, tell, **options):
        def stalling(told):
            while told[0] == "progress" and told[1]:
                tell(told)
                threading.Event().wait(0.05)

        return real(*arguments, tell=stalling, **options)

    monkeypatch.setattr(saving, "restore_file", slowly)
    page.drag(SPECK)
    page.save()
    page.client.until(lambda state: state["activity"] == "saving")
    page.browser.refresh()
    page.wait(lambda: page["save-progress"].is_displayed() and page["save-progress"].get_property("value"))
    page["cancel-save"].click()
    page.wait(lambda: "Nothing was written" in page["notices"].text)
    assert [path.name for path in Path().iterdir()] == ["scan.png"]


def test_without_the_extra_a_click_says_how_to_install_it(browse, ball, monkeypatch):
    monkeypatch.setattr("rbtr_cli.tracking.sam.model.find_spec", lambda _name: None)
    page = browse("ball/3.png")
    page.press("s")
    page.drag((52, 41))
    assert "pip install '.[sam]'" in page["notices"].text and not page.client.mask.any()
