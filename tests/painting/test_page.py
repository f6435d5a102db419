"""The page in a real browser. Places are in the picture's pixels, and input comes as a device's would."""

import io
import shlex
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.imaging.boxes import whole
from rbtr_cli.painting import saving, worker
from rbtr_cli.painting.mask.history import drawn
from rbtr_cli.painting.view import preview
from rbtr_cli.tracking.following.follower import Follower
from tests.detection.scenes import assert_follows, rolling

SAMPLES = Path(__file__).parents[2] / "sample_data"
SPECK = (70, 30)
FAULTS = ("javascript", "security")
ALT, CTRL, SHIFT = 1, 2, 8


class Page:
    def __init__(self, browser, client):
        self.browser, self.client = browser, client
        browser.get(client.address)
        self.settle()

    def __getitem__(self, name):
        return self.browser.find_element("id", name)

    def wait(self, is_reached):
        from selenium.webdriver.support.ui import WebDriverWait

        return WebDriverWait(self.browser, 240, 0.05).until(lambda _: is_reached())

    def settle(self):
        self.wait(lambda: self["stage"].get_attribute("aria-busy") == "false")

    def at(self, x, y):
        """On the screen, while the picture is fitted with its margin."""
        stage, (height, width) = self["stage"].rect, self.client.session.clip.shape[1:3]
        scale = min((stage["width"] - 40) / width, (stage["height"] - 40) / height)
        return {
            "x": stage["x"] + stage["width"] / 2 + (x - width / 2) * scale,
            "y": stage["y"] + stage["height"] / 2 + (y - height / 2) * scale,
        }

    def pointer(self, event, place, **device):
        details = {"type": event, "button": "left", "clickCount": 1, **self.at(*place), **device}
        self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", details)

    def drag(self, *places, **device):
        self.pointer("mousePressed", places[0], **device)
        for place in places[1:]:
            self.pointer("mouseMoved", place, **device)
        self.pointer("mouseReleased", places[-1], **device)
        self.settle()

    def touch(self, *steps):
        """Each step holds the places of all fingers."""
        for event, fingers in zip(["touchStart", *["touchMove"] * len(steps)], steps, strict=False):
            points = [self.at(*place) | {"id": finger} for finger, place in enumerate(fingers)]
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": event, "touchPoints": points})
        self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        self.settle()

    def key(self, event, key, modifiers=0):
        self.browser.execute_cdp_cmd(
            "Input.dispatchKeyEvent", {"type": event, "key": key, "modifiers": modifiers}
        )

    def press(self, *keys, modifiers=0):
        for key in keys:
            self.key("keyDown", key, modifiers)
            self.key("keyUp", key, modifiers)
        self.settle()

    def shade(self, x, y):
        """The brightness that the canvas shows at a pixel."""
        self.settle()
        place, stage = self.at(x + 0.5, y + 0.5), self["stage"].rect
        script = "return arguments[0].getContext('2d').getImageData(arguments[1], arguments[2], 1, 1).data"
        red, green, blue, _ = self.browser.execute_script(
            script, self["canvas"], int(place["x"] - stage["x"]), int(place["y"] - stage["y"])
        )
        return (red + green + blue) / 3

    def save(self, button="write"):
        self.press("s", modifiers=CTRL)
        self.wait(self[button].is_displayed)
        self[button].click()

    def reload(self):
        self.browser.refresh()
        self.settle()


@pytest.fixture
def browse(chromium, paint):
    yield lambda *arguments: Page(chromium, paint(*arguments))
    faults = [entry["message"] for entry in chromium.get_log("browser") if entry["source"] in FAULTS]
    chromium.get("about:blank")
    assert not faults


@pytest.fixture
def scan(folder):
    """A dark 128×96 picture with one white speck."""
    rows, columns = np.mgrid[:96, :128]
    pixels = np.dstack([40 + columns // 4, 50 + rows // 4, 60 + 0 * rows])
    pixels = (pixels + np.random.default_rng(0).normal(0, 1.5, pixels.shape)).astype(np.uint8)
    pixels[np.hypot(columns - SPECK[0], rows - SPECK[1]) < 1.6] = 255
    Image.fromarray(pixels).save("scan.png")
    return pixels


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
    from selenium.webdriver.support.ui import Select

    asked, solve = [], preview.complete_frames
    monkeypatch.setattr(
        preview, "complete_frames", lambda *given, **how: asked.append(how) or solve(*given, **how)
    )
    page = browse("scan.png")
    assert page["tune"].get_attribute("value") == "visual" and "preview is rougher" in page["rougher"].text
    page.drag((68, 30.5), (73, 30.5))
    assert (asked[-1]["tune"], asked[-1]["preset"]) == ("visual", "balanced")
    Select(page["tune"]).select_by_visible_text("Least error")
    Select(page["preset"]).select_by_visible_text("Fast")
    assert page.shade(*SPECK) < 80 and (asked[-1]["tune"], asked[-1]["preset"]) == ("psnr", "fast")

    page.reload()
    page.press("s", modifiers=CTRL)
    assert "least error, fast. The preview is rougher" in page.wait(lambda: page["save-options"].text)
    page["write"].click()
    assert "--preset fast --tune psnr" in page.wait(lambda: page["command"].text)


def test_a_search_that_finds_a_spot_turns_translucent_on_and_a_click_turns_it_off(browse, folder):
    away = np.hypot(*(np.indices((96, 160)) - np.array([48, 80])[:, None, None]))
    Image.fromarray(np.rint(180 - 30 * np.exp(-((away / 6) ** 2))).astype(np.uint8)).save("sky.png")
    page = browse("sky.png")
    page.client.do("find", kind="spots", sensitivity=1)
    page.wait(lambda: page["translucent"].get_attribute("aria-pressed") == "true")
    page.settle()
    assert abs(page.shade(80, 48) - 180) < 4
    page.press("s", modifiers=CTRL)
    assert "translucent" in page.wait(lambda: page["save-options"].text)
    page["write"].click()
    assert "--translucent" in page.wait(lambda: page["command"].text)
    page.reload()
    page["translucent"].click()
    page.wait(lambda: not page.client.session.easel.options.translucent)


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
    assert len(page.client.session.easel.history.edits) == 3
    assert page["sensitivity-shown"].text == "1.2" and page.shade(*SPECK) == 255
    page.press("b")
    page.drag((20, 20))
    page.save()
    assert "--detect dust --sensitivity 1.2" in page.wait(lambda: page["search-command"].text)


def test_mouse_pen_touch_and_keyboard_all_paint(browse, scan):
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


def test_a_stroke_that_has_not_reached_the_server_outlives_a_reload(browse, scan):
    page = browse("scan.png")
    page.browser.execute_script("window.fetch = () => new Promise(() => {})")
    for event in ("mousePressed", "mouseReleased"):
        page.pointer(event, (20, 20))
    page.pointer("mousePressed", (90, 60))
    assert not page.client.mask.any()
    page.reload()
    page.pointer("mouseReleased", (90, 60))
    assert page.client.mask[[20, 60], [20, 90]].all() and len(page.client.session.easel.history.edits) == 2


def test_a_stroke_in_a_clip_holds_for_its_range(browse, folder):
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


@pytest.fixture
def ball(folder):
    """Where a ball is in the frames of ball/."""
    clip, truth = rolling(8)
    Path("ball").mkdir()
    for number, frame in enumerate(clip):
        Image.fromarray(frame).save(f"ball/{number}.png")
    return truth


def masks_of(page):
    history, shape = page.client.session.easel.history, page.client.session.clip.shape[1:3]
    return np.stack([drawn(history.layers(number), whole(shape)) for number in range(history.count)])


def test_follow_carries_a_box_and_later_strokes_correct_it(browse, ball):
    page = browse("ball", "out.mkv")
    page.press("r")
    page.drag((6, 26), (35, 55))
    page["follow"].click()
    page.settle()
    followed = masks_of(page)
    assert_follows(followed, ball)
    page.press(*"......")
    assert page.client.mask[ball[6]].all() and not page.client.mask[40, 20]

    page.drag((100, 70), (120, 90))  # A second thing, which moves with the scene.
    assert masks_of(page)[[5, 7], [82, 78], [113, 107]].all() and masks_of(page)[ball].mean() > 0.98
    page.drag((58, 24), (102, 68), modifiers=ALT)
    assert masks_of(page)[1][ball[1]].all() and not masks_of(page)[5:][ball[5:]].any()
    page.press(*"zzzz", modifiers=CTRL)
    assert np.array_equal(masks_of(page), followed)


def test_following_a_stroke_shows_its_progress_and_stops(browse, ball, monkeypatch):
    page, step, may_go = browse("ball", "out.mkv"), Follower.step, threading.Semaphore(2)
    monkeypatch.setattr(worker, "_PROGRESS_SECONDS", 0)
    monkeypatch.setattr(Follower, "step", lambda *given: may_go.acquire(timeout=60) and step(*given))
    page.press(*"]]]]]")
    page.drag((20, 40))
    page.key("keyDown", "t")
    page.wait(
        lambda: page["status"].text == "Following…" and page["progress"].get_attribute("value") == "0.25"
    )
    page["stop"].click()
    page.wait(lambda: page["status"].text == "Stopping…")
    may_go.release(100)
    page.settle()
    assert masks_of(page)[:, 40, 20].all()
    page.press("t")
    assert_follows(masks_of(page), ball)


def test_a_click_selects_a_whole_object_in_a_picture(browse, ball, sam):
    page = browse("ball/3.png")
    page.press("s")
    page.drag((52, 41))
    assert_follows(page.client.mask, ball[3])


def test_without_the_extra_a_click_says_how_to_install_it(browse, ball, monkeypatch):
    monkeypatch.setattr("rbtr_cli.tracking.sam.model.find_spec", lambda _name: None)
    page = browse("ball/3.png")
    page.press("s")
    page.drag((52, 41))
    assert "pip install '.[sam]'" in page["notices"].text and not page.client.mask.any()
