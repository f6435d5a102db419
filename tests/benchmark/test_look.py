"""The measures of a fill's look, and the suites `wide` and `moving`."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark import floors, methods, peers
from rbtr_cli.benchmark.data import load_data
from rbtr_cli.benchmark.look import features
from rbtr_cli.benchmark.look.measures import score_look
from rbtr_cli.benchmark.scenes import oval
from rbtr_cli.benchmark.suites.moving import plan as moving
from rbtr_cli.benchmark.suites.wide import plan as wide
from rbtr_cli.benchmark.suites.wide.summary import summarise


def look(truth, result, hole):
    return score_look(truth, result, np.broadcast_to(hole, truth.shape[:3]), with_distance=False)


def rows_of(suite):
    return {row["method"]: row for row in json.loads(Path("out", f"{suite}.json").read_text())["rows"]}


def save_clip(path, frames):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest)


@pytest.fixture
def pan(astronaut):
    return np.stack([astronaut[130:194, 20 + time : 116 + time] for time in range(9)])


def test_detail_is_the_gradient_over_the_truths_and_only_the_hole_counts():
    rows, columns = np.indices((1, 40, 40, 3))[1:3]
    truth, hole = np.uint8(2 * rows + 2 * columns), oval(40, 40, 30, 30)
    flatter = np.uint8(rows + columns + 39)
    assert look(truth, truth * hole[..., None], hole) == {"hole_psnr": np.inf, "detail": 1}
    assert look(truth, flatter, np.ones_like(hole))["detail"] == pytest.approx(0.5)
    assert look(truth * 0, flatter, hole)["detail"] is None


def test_boiling_texture_is_unrest_and_moving_texture_is_not(pan):
    random, hole = np.random.default_rng(0), oval(64, 96, 30, 40)
    truth = cv2.add(pan.reshape(-1, 96, 3), random.integers(6, size=(9 * 64, 96, 3), dtype=np.uint8))
    truth, texture = truth.reshape(pan.shape), random.integers(30, size=(9, 64, 105, 1))
    carried = np.stack([texture[0, :, time : 96 + time] for time in range(9)])
    steady, boiling = (np.uint8(np.minimum(truth + one, 255)) for one in (carried, texture[:, :, :96]))
    assert look(truth, truth, hole)["unrest"] == 1
    assert look(truth, boiling, hole)["unrest"] > 2 * look(truth, steady, hole)["unrest"]


@pytest.mark.parametrize(
    ("hole", "square"),
    [(np.s_[300:320, 5:25], np.s_[197:421, 0:224]), (np.s_[290:490, 400:410], np.s_[237:500, 273:536])],
)
def test_the_network_sees_a_square_around_the_hole_inside_the_picture(hole, square):
    mask = np.zeros((500, 600), bool)
    mask[hole] = True
    assert features.square_around(mask) == square


def test_without_the_network_the_other_figures_are_taken(data, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.setattr(peers, "network", features.network.__wrapped__)
    plan = wide.plan(load_data(data, False, pytest.fail))
    assert features.NETWORK in plan.skipped and "'.[look]'" in peers.skipped_note(features.NETWORK)
    monkeypatch.setattr(methods, "tuned_fill", lambda _name, damaged, _missing: damaged)
    assert all("detail" in row and "distance" not in row for row in plan.cells[0].measure().rows)


@pytest.mark.parametrize("space", peers.COLOUR_SPACES)
def test_shiftmap_continues_stripes_in_their_colours(space):
    stripes = np.tile(np.uint8([[200, 60, 40], [30, 90, 180]]).repeat(4, axis=0), (64, 8, 1))
    hole = oval(64, 64, 12, 12)
    result = peers.shift_map(stripes * ~hole[..., None], hole, space)
    assert np.abs(result.astype(int) - stripes).max() <= 3


def test_wide_pairs_holes_with_photographs_and_shows_no_method_the_truth(rbtr, data, pan, monkeypatch):
    def inpaint(picture, mask, patch_size):
        assert patch_size == 3 and not picture[mask > 0].any()
        return picture

    monkeypatch.setitem(sys.modules, "patchmatch", SimpleNamespace(inpaint=inpaint))
    Image.fromarray(pan[0]).save(data / "b.1.png")
    (data / "wide").mkdir()
    Image.fromarray(oval(64, 96, 20, 24)).save(data / "wide" / "b.1.badge.png")
    assert "fast, time over PyPatchMatch's" in rbtr("benchmark wide --quick --data data --out out").out
    rows = rows_of("wide")
    assert rows.keys() == {*methods.TUNED, methods.PATCHMATCH, methods.SHIFTMAP}
    assert {(row["sample"], row["mask"]) for row in rows.values()} == {("b.1", "b.1.badge")}
    assert rows[methods.VISUAL_BALANCED]["hole_psnr"] > rows[methods.PATCHMATCH]["hole_psnr"] + 3

    Image.fromarray(oval(32, 32, 9, 9)).save(data / "wide" / "b.1.badge.png")
    assert "not of its photograph's size" in rbtr("benchmark wide --quick --data data", status=1).err
    (data / "b.1.png").unlink()
    assert "no photograph has its name" in rbtr("benchmark wide --quick --data data", status=1).err


def test_the_large_hole_reaches_the_table_of_targets(rbtr, picture, monkeypatch):
    def run_command(folder, line, **_settings):
        with monkeypatch.context() as patch:
            patch.chdir(folder)
            rbtr(line)
        return {"seconds": 1.0, "peak_bytes": 5e8}

    for name, value in {"LARGE_SIZE": (48, 64), "LARGE_HOLE": 16, "_TURNS": 1}.items():
        monkeypatch.setattr(wide, name, value)
    monkeypatch.setattr(wide, "run_command", run_command)
    monkeypatch.setattr("rbtr_cli.benchmark.timing.bytecode_in", lambda _folder: {})
    copy, ours = ({"test": wide.LARGE} | row for row in wide.large_hole(lambda: picture).rows)
    measured = [one.measured for one in summarise([copy, ours]).targets if one.measured is not None]
    assert measured == [1 / copy["seconds"], 0.5] and 0.1 < ours["detail"] < 2


def test_moving_scores_the_background_but_takes_psnr_of_whole_frames(rbtr, data, pan, monkeypatch):
    hole, subject = oval(64, 96, 30, 40), np.zeros(pan.shape[:3], bool)
    for time, mask in enumerate(subject):
        mask[:, 30 + time : 36 + time] = True
    near = np.stack([np.roll(subject, shift, axis=2) for shift in (-4, 0, 4)]).any(axis=0)
    monkeypatch.setattr(methods, "tuned_fill", lambda *_given: pan * ~(near & hole)[..., None])
    (data / "moving").mkdir()
    save_clip(data / "moving" / "pan.png", pan)
    save_clip(data / "moving" / "pan.object.png", subject * np.uint8(255))
    assert "pan.object and .hole" in rbtr("benchmark moving --quick --data data", status=1).err
    Image.fromarray(hole).save(data / "moving" / "pan.hole.png")
    rbtr("benchmark moving --quick --data data --out out")
    row = rows_of("moving")[methods.LEAST_ERROR]
    assert (row["detail"], row["unrest"]) == (1, 1) and 10 < row["psnr"] < 30


def test_the_staged_subject_crosses_the_hole(data):
    (photo,) = load_data(data, True, pytest.fail).photos
    scene = moving.staged(photo, 12, 96, 160)
    covers = (scene.subject.read()[..., 0] & scene.hole.read()).any(axis=(1, 2))
    assert covers[6] and not covers[0] and not covers[-1]


@pytest.mark.parametrize(("floor", "detail", "fails"), [(0.9, 0.85, 0), (0.9, 0.8, 1), (1.3, 1, 0)])
def test_the_check_has_a_floor_on_detail(folder, monkeypatch, floor, detail, fails):
    Path("floors.json").write_text(json.dumps({"wide": {"a, fast, visual": {"detail": floor}}}))
    monkeypatch.setattr(floors, "FLOORS", Path("floors.json"))
    rows = [{"sample": "a", "method": name, "detail": detail} for name in ("fast, visual", "SHIFTMAP")]
    assert len(list(floors.regressions({"suite": "wide", "rows": rows}))) == fails
