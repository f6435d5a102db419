"""Reports hold every input, and file names stay text in all of them."""

import base64
import csv
import io
import json
import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from PIL import Image

from rbtr_cli.reports.files import Report
from rbtr_cli.reports.table import print_results
from tests.media.files import save

NAMES = ["=1+1.png", "<b>.png", "[red].png", "[/x] é.png"]
ROWS = [
    {"input": name, "output": name, "psnr": float("inf"), "ranks": (1, 2), "warnings": [name]}
    for name in NAMES
]
ROWS.append({"input": "\udcff\x1b[2J.png", "output": None, "error": "<script>", "warnings": []})


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def written(name):
    with Report(Path(name), "title") as report:
        for index, row in reversed(list(enumerate(ROWS))):
            report.add(index, row, {})
        report.write(ROWS)
    return Path(name).read_text(encoding="utf-8")


def test_json_is_strict(folder):
    rows = json.loads(written("r.json"), parse_constant=pytest.fail)
    assert [row["input"] for row in rows] == [row["input"] for row in ROWS]
    assert rows[0]["psnr"] is None


def test_csv_holds_no_formula(folder):
    rows = list(csv.DictReader(io.StringIO(written("r.csv"))))
    assert [row["input"] for row in rows[:4]] == ["'=1+1.png", *NAMES[1:]]
    assert (rows[0]["ranks"], rows[0]["psnr"], rows[4]["error"]) == ("[1, 2]", "", "<script>")


def test_html_holds_names_as_text_in_order(folder):
    page = Page(written("r.html"))
    assert [text for text in page.texts if text in NAMES] == NAMES
    assert not page.tags & {"b", "script"}


def test_the_table_holds_names_as_text(capsys):
    print_results(ROWS)
    print_results(ROWS[2:3])
    shown = capsys.readouterr().out
    assert all(name in shown for name in NAMES) and shown.count("[red].png") == 3
    assert "\x1b[2J" not in shown


@pytest.fixture
def page_file(rbtr, photo):
    save("<b>.png", photo)
    rbtr("complete <b>.png --sample-rate 0.5 --method smooth --report r.html")
    return Path("r.html")


def test_the_page_is_self_contained(page_file):
    links = Page(page_file.read_text(encoding="utf-8")).links
    assert len(links) == 3
    for link in links:
        assert Image.open(
            io.BytesIO(base64.b64decode(link.removeprefix("data:image/jpeg;base64,")))
        ).size == (32, 24)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_sees_text_and_pictures(page_file, folder):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync" + " --no-sandbox" * (os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    shown = subprocess.run(
        [*command, page_file.absolute().as_uri()], capture_output=True, text=True, timeout=120
    )
    page = Page(shown.stdout)
    assert "<b>.png" in page.texts and "b" not in page.tags and len(page.links) == 3
