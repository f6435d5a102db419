import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark.footage import filmed
from rbtr_cli.benchmark.suites.removal import plan as removal
from rbtr_cli.benchmark.suites.removal_speed import followed
from rbtr_cli.benchmark.suites.removal_speed import plan as removal_speed
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings


def test_an_error_that_moves_with_the_scene_is_no_flicker():
    scene = np.array(Image.open(Path(__file__).parents[2] / "sample_data/images/cat.png"))
    clean = np.stack([scene[:64, 2 * time : 96 + 2 * time] for time in range(4)])
    missing = np.zeros(clean.shape[:3], bool)
    missing[:, 20:40, 30:60] = True
    steady = clean[..., ::-1].astype(np.float32)
    assert removal.flicker(steady, missing, clean) < 1
    blinking = steady + np.float32([0, 10, 0, 10])[:, None, None, None]
    assert removal.flicker(blinking, missing, clean) == pytest.approx(10, abs=0.3)


def test_delogo_gets_each_frames_box_and_a_known_rim():
    clean = np.broadcast_to(np.uint8([40, 130, 220]), (3, 32, 48, 3))
    missing = np.zeros(clean.shape[:3], bool)
    missing[0, 5:15, 8:30] = missing[2, 12:25, 20:40] = True
    np.testing.assert_array_equal(removal.delogo(clean * ~missing[..., None], missing), clean)


def test_the_data_may_bring_its_own_clips_and_masks(rbtr, photo):
    for folder in ("data/clips", "data/clip-masks"):
        Path(folder).mkdir(parents=True)
    Image.fromarray(photo.repeat(2, 0).repeat(2, 1)).save("data/photo.png")
    mask = np.zeros((48, 64), np.uint8)
    mask[14:32, 22:40] = 255
    Image.fromarray(mask).save("data/clip-masks/square.png")
    first, *rest = map(Image.fromarray, filmed(np.array(Image.open("data/photo.png")), 24, 48, 64)[::2])
    first.save("data/clips/pan.png", save_all=True, append_images=rest)
    assert "Flicker" in rbtr("benchmark removal --quick --data data --out out").out
    rows = {row["method"]: row for row in json.loads(Path("out/removal.json").read_text())["rows"]}
    assert {(row["sample"], row["mask"]) for row in rows.values()} == {("pan", "square")}
    for peer in removal.PEERS:
        assert rows["rb-nonlocal balanced"]["psnr"] > rows[peer]["psnr"] + 3
        assert rows["rb-nonlocal balanced"]["flicker"] < rows[peer]["flicker"]


def test_the_speed_suite_runs_every_case_on_clips_of_the_right_size(rbtr, monkeypatch):
    shapes = {}

    def run_command(folder, line, **_settings):
        name = line.split()[1]
        shapes[name] = open_clip(folder / name, MediaSettings()).shape[:3]
        return {"seconds": 1.0, "peak_bytes": 10**9}

    monkeypatch.setattr(removal_speed, "run_command", run_command)
    monkeypatch.setattr(followed, "run_command", run_command)
    shown = rbtr("benchmark removal-speed --quick").out
    assert "Peak memory at 2160p" in shown
    assert "A followed box, peak memory" in shown
    assert shapes.pop("thing.mp4") == (12, 108, 192)
    assert shapes.pop("marked.mp4") == shapes["once.mp4"]
    assert shapes == {"once.mp4": (3, 108, 192), "tenfold.mp4": (30, 108, 192), "double.mp4": (3, 216, 384)}
