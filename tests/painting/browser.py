"""The page in a real browser. Places are in the picture's pixels, and input comes as a device's would."""

from pathlib import Path

import numpy as np

from rbtr_cli.imaging.boxes import whole
from rbtr_cli.media.reading import open_clip

ALT, CTRL, SHIFT = 1, 2, 8
RIGHT = "\ue014"
_SETTLE = """
    const stage = document.getElementById("stage");
    const check = () => stage.ariaBusy === "false" && arguments[0](stage.getBoundingClientRect().toJSON());
    new MutationObserver(check).observe(stage, { attributes: true });
    check();
"""
_PRESS = """
    const button = document.querySelector(arguments[0]);
    button.scrollIntoView({ block: "nearest" });
    const { x, y, width, height } = button.getBoundingClientRect();
    return { x: x + width / 2, y: y + height / 2 };
"""
_DELAY = """
    const [plain, slow] = [fetch, arguments[0]];
    window.fetch = async (address, options) => {
        const response = await plain(address, options);
        if ((options?.method ?? "GET") === slow) await new Promise((resolve) => setTimeout(resolve, 100));
        return response;
    };
"""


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
        """The page itself waits, since asking it again and again would take most of a test's time."""
        self.stage = self.browser.execute_async_script(_SETTLE)

    def delay(self, method):
        """Orders are answered by POST, and the state comes by GET. On a busy machine either may be first."""
        self.browser.execute_script(_DELAY, method)

    def at(self, x, y):
        """On the screen, while the picture is fitted with its margin."""
        stage, (height, width) = self.stage, self.client.session.clip.shape[1:3]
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
        return np.mean(self.colour(x + 0.5, y + 0.5))

    def is_outlined(self, x, y):
        red, green, blue = self.colour(x, y)
        return min(red, green) > blue + 80

    def colour(self, x, y):
        self.settle()
        place, stage = self.at(x, y), self.stage
        script = "return arguments[0].getContext('2d').getImageData(arguments[1], arguments[2], 1, 1).data"
        red, green, blue, _ = self.browser.execute_script(
            script, self["canvas"], int(place["x"] - stage["x"]), int(place["y"] - stage["y"])
        )
        return red, green, blue

    def save(self, button="write"):
        self.press("s", modifiers=CTRL)
        self.wait(self[button].is_displayed)
        self[button].click()

    def reload(self):
        self.browser.refresh()
        self.settle()

    def click(self, *names):
        for name in names:
            self.tap(f"#{name}")
            self.settle()

    def tap(self, selector):
        """Cheaper than the driver's own click."""
        details = {"button": "left", "clickCount": 1, **self.browser.execute_script(_PRESS, selector)}
        for event in ("mousePressed", "mouseReleased"):
            self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": event, **details})

    def pick(self, name, text):
        from selenium.webdriver.support.ui import Select

        Select(self[name]).select_by_visible_text(text)

    def scope(self, name):
        self.tap(f"[data-scope={name}]")

    def box(self, left, top, right, bottom, **device):
        self.key("keyDown", "r")
        self.drag((left, top), (right, bottom), **device)

    def go_to(self, frame):
        slide = "frame.value = arguments[0]; frame.dispatchEvent(new Event('input'))"
        self.browser.execute_script(slide, frame)
        self.settle()

    def is_lit(self, name):
        return self[name].get_dom_attribute("aria-pressed") == "true"

    @property
    def listed(self):
        return self.browser.execute_script("return [...marks].map((one) => one.text)")

    @property
    def masks(self):
        """Of all frames, as the server holds them."""
        marks, frame = self.client.session.easel.marks, whole(self.client.session.clip.shape[1:3])
        return np.stack([marks.shades(number, frame) > 0 for number in range(marks.count)])

    def saved(self, button="write"):
        """Save, and read the result and its mask for each frame."""
        self.save(button)
        self.wait(lambda: self["command"].text or self["save-error"].text)
        result, mask = (open_clip(Path(self[name].text)).load()[0] for name in ("output-name", "mask-name"))
        self.browser.execute_script("arguments[0].close()", self["saving"])
        return result, np.broadcast_to(mask[..., 0] > 0, result.shape[:3])
