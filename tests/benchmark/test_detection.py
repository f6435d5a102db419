import json
from pathlib import Path

import numpy as np
import pytest

from rbtr_cli.benchmark import floors
from rbtr_cli.benchmark.suites.detection import cost, drawing, filters
from rbtr_cli.benchmark.suites.detection.summary import summarise
from tests.detection.scenes import pan
from tests.media.files import save


@pytest.mark.parametrize("radius", [1, 2])
def test_tmedian_keeps_each_frame_in_its_place(radius):
    clip = np.random.default_rng(0).integers(256, size=(6, 8, 10, 3), dtype=np.uint8)
    assert np.array_equal(filters.tmedian(clip, radius)[3], np.median(clip[3 - radius : 4 + radius], axis=0))


def test_a_scan_is_scored_against_its_restored_version_and_needs_one(rbtr, data, monkeypatch):
    monkeypatch.setattr("rbtr_cli.benchmark.suites.detection.plan.moving_clips", lambda data: [])
    [picture] = pan(1, size=(64, 64))
    dusty, marks = drawing.dust(picture)
    save("data/scans/s.png", dusty)
    save("data/scans/s.mask.png", marks)
    assert "no s.restored" in rbtr("benchmark detection --quick --data data", status=1).err
    save("data/scans/s.restored.png", picture)
    assert "Scans, mean gain" in rbtr("benchmark detection --quick --data data --out out").out
    rows = json.loads(Path("out/detection.json").read_text())["rows"]
    scores = {row["method"]: row["psnr"] for row in rows if row["test"] == "scan"}
    error = np.mean((dusty.astype(float) - picture) ** 2)
    assert scores["untouched"] == pytest.approx(10 * np.log10(255**2 / error))
    assert scores["true mask"] > scores["untouched"]


def test_the_timed_commands_run_and_reach_the_table_of_targets(rbtr, folder, picture, monkeypatch):
    def run(_folder, line, **_settings):
        rbtr(line, "--overwrite")
        return {"seconds": 1.0, "peak_bytes": 1e8}

    monkeypatch.setattr(cost, "SCAN_SIZE", (48, 64))
    monkeypatch.setattr(cost, "FILM_SIZE", (48, 64))
    monkeypatch.setattr(cost, "_FRAMES", 3)
    monkeypatch.setattr(cost, "run_command", run)
    monkeypatch.setattr(cost, "rbtr_timer", lambda *call: lambda: run(*call))
    measured = {
        "large scan": cost.large_scan(folder, picture),
        "mosaic": cost.mosaic(folder, picture, picture[::-1]),
        "film": cost.film(folder, pan(3, size=(48, 64))),
    }
    rows = [{"test": test, "method": name} | row for test in measured for name, row in measured[test].items()]
    assert Path("telea.png").exists()
    assert sum(target.measured is not None for target in summarise(rows).targets) == 6


def test_the_check_notices_text_that_is_missed_or_smothered(folder, monkeypatch):
    Path("floors.json").write_text(json.dumps({"detection": {"a, --detect": {"marked": 1, "area": 1.5}}}))
    monkeypatch.setattr(floors, "FLOORS", Path("floors.json"))
    row = {"sample": "a", "method": "--detect", "marked": 0.99, "area": 1.6}
    assert len(list(floors.regressions({"suite": "detection", "rows": [row]}))) == 2
