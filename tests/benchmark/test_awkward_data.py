"""Data as users really have it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark import methods, published
from rbtr_cli.benchmark.data import load_data


@pytest.fixture
def mask(data, monkeypatch):
    """Saves the one mask of the suite `holes`, which then runs the quickest method alone."""
    monkeypatch.setattr("rbtr_cli.benchmark.suites.holes.OWN", (methods.SMOOTH,))
    monkeypatch.setattr("rbtr_cli.benchmark.suites.holes.PEERS", ())
    (data / "masks").mkdir()

    def save(box):
        missing = np.zeros((256, 256), bool)
        missing[box] = True
        Image.fromarray(missing).save(data / "masks" / "hole.png")

    return save


def test_exact_runs_are_shown_as_exact_and_left_out_of_a_mean(rbtr, data, mask):
    mask(np.s_[80:120, 80:120])
    Image.new("RGB", (32, 32), "white").save(data / "white.png")
    run = rbtr("benchmark holes --data data --out out")
    photo, white = json.loads(Path("out/holes.json").read_text())["rows"]
    assert f"{photo['psnr']:.2f}" in run.out and "Exact runs: 1" in run.err
    assert (white["psnr"], white["exact"]) == (None, True)
    assert [*csv.DictReader(Path("out/holes.csv").read_text().splitlines())][1]["psnr"] == "inf"

    (data / "a.png").unlink()
    assert "smooth exact" in " ".join(rbtr("benchmark holes --data data --out out").out.split())
    assert "| smooth | exact |" in Path("out/holes.md").read_text(encoding="utf-8")
    assert "<td>exact</td>" in Path("out/index.html").read_text(encoding="utf-8")


def test_quick_scales_a_mask_that_covers_the_centre(rbtr, mask):
    mask(np.s_[64:192, 64:192])
    tables = [rbtr(f"benchmark holes --data data {flag}").out for flag in ("--quick", "")]
    assert tables[0] == tables[1] and "smooth" in tables[0]


def test_a_mask_that_vanishes_in_a_small_picture_is_named(rbtr, mask):
    mask(np.s_[1, 1])
    assert "takes nothing from" in rbtr("benchmark holes --data data", status=1).err


@pytest.mark.parametrize("name", ["clip.yuv", "clip_qcif.yuv"])
def test_the_advice_on_raw_yuv_can_be_followed(rbtr, data, name):
    (data / name).write_bytes(bytes([90]) * (352 * 288 * 3 + 3 * (name != "clip.yuv")))
    error = rbtr("benchmark videos --data data", status=2).err
    assert "--" not in error and "clip_352x288_yuv420p.yuv" in error
    (data / name).unlink()
    (data / "clip_352x288_yuv420p.yuv").write_bytes(bytes([90]) * (352 * 288 * 3))
    assert load_data(data, False, pytest.fail).videos[0].read().shape == (2, 256, 256, 3)


def test_the_papers_clips_are_recognised_as_they_come(data):
    (entry,) = [entry for entry in published._table("fingerprints") if entry["name"] == "foreman"]
    greys = np.array(entry["greys"].split(), float).reshape(4, 4).repeat(72, 0).repeat(88, 1)
    luma = np.rint(16 + greys * 219 / 255).astype(np.uint8)
    (data / "foreman_cif.yuv").write_bytes((luma.tobytes() + bytes([128]) * (luma.size // 2)) * 20)
    assert load_data(data, False, pytest.fail).videos[0].paper_name == "foreman"
