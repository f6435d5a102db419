"""A session behind its server, a plain client for it, and Chromium."""

import http.client
import json
import shutil
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
from PIL import Image

from rbtr_cli.painting.destination import Destination
from rbtr_cli.painting.session import Session
from rbtr_cli.painting.web.server import serving
from rbtr_cli.painting.worker import Worker
from tests.detection.scenes import rolling
from tests.painting.browser import Page

SPECK = (70, 30)
FAULTS = ("javascript", "security")
PATIENCE = 240  # Seconds. The first test may have to compile.


class Client:
    """Does what the page does, without a browser."""

    def __init__(self, session, address):
        self.session, self.address = session, address
        self.port, self.token = urlsplit(address).port, address.partition("token=")[2]

    def request(self, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request("GET" if body is None else "POST", path, body, headers or {})
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def ask(self, name):
        return json.loads(self.request(f"/{self.token}/api/{name}").body)

    def send(self, name, status=200, **values):
        response = self.request(f"/{self.token}/api/{name}", json.dumps(values))
        assert response.status == status, response.body
        return json.loads(response.body)

    def until(self, is_reached):
        state = self.ask("state")
        while not is_reached(state):
            earlier, state = state, self.ask(f"state?after={state['revision']}")
            assert state["revision"] > earlier["revision"] or state["activity"], "nothing more will happen"
        return state

    def settle(self):
        return self.until(lambda state: not state["activity"])

    def do(self, name, **values):
        self.send(name, **values)
        return self.settle()

    def tile(self, layer, level=0, column=0, row=0):
        """As RGBA, or None if it is empty."""
        png = self.request(f"/{self.token}/tiles/{layer}/{level}/{column}/{row}").body
        if not png:
            return None
        return cv2.cvtColor(
            cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_UNCHANGED), cv2.COLOR_BGRA2RGBA
        )

    @property
    def mask(self):
        """Of the frame in view, if that fits in a tile."""
        layer = self.tile("mask")
        if layer is None:
            return np.zeros(self.session.clip.shape[1:3], bool)
        return (layer[..., 3] > 0) & (layer[..., 3] < 255)


@pytest.fixture
def paint(folder, monkeypatch):
    """Open a file as `rbtr paint` does, and give a client. The benchmark's test has the rehearsals."""
    monkeypatch.setattr("rbtr_cli.painting.worker.rehearsals", lambda *_: [])
    with ExitStack() as stack:

        def start(name, output=None, mask=None, tracking=None):
            destination = Destination.planned(name, output, mask and Path(mask))
            session = stack.enter_context(Session(destination, tracking=tracking))
            return Client(session, stack.enter_context(serving(session)))

        yield start


@pytest.fixture
def client(paint, photo):
    Image.fromarray(photo).save("photo.png")
    return paint("photo.png")


@pytest.fixture(scope="session")
def chromium():
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    driver = shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("the browser tests need chromium and chromedriver on PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = browser
    quiet = ["background-networking", "component-update", "gpu", "quic", "sync", "dev-shm-usage"]
    for flag in [
        "--headless",
        "--no-first-run",
        "--window-size=760,620",
        *(f"--disable-{one}" for one in quiet),
    ]:
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument("--no-sandbox")  # The sandbox does not start as root, or in most containers.
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        opened.set_script_timeout(PATIENCE)
        yield opened


@pytest.fixture
def browse(chromium, paint):
    yield lambda *arguments, **options: Page(chromium, paint(*arguments, **options))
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


@pytest.fixture
def ball(folder):
    """Where a ball is in the frames of ball/."""
    clip, truth = rolling(8)
    Path("ball").mkdir()
    for number, frame in enumerate(clip):
        Image.fromarray(frame).save(f"ball/{number}.png")
    return truth


@pytest.fixture
def no_previews(monkeypatch):
    """For tests of the mask alone: each hole is left as it is, which saves most of their time."""
    monkeypatch.setattr(Worker, "_preview", lambda worker, commission: worker._easel.give_up(commission))
