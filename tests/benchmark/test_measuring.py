import sys
from functools import partial
from statistics import median

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark import methods, provenance, published, real_rings, trial
from rbtr_cli.benchmark.comparison.choice import Choice
from rbtr_cli.benchmark.data import load_data
from rbtr_cli.benchmark.suites import SUITES
from rbtr_cli.benchmark.suites.speed import plan as speed
from rbtr_cli.benchmark.suites.speed.summary import summarise
from rbtr_cli.benchmark.timing import in_turns, run_command, timed_python
from rbtr_cli.errors import ProgramError, RbtrError
from rbtr_cli.reports.metrics import psnr


@pytest.mark.parametrize("name", [*methods.PEERS, methods.FRAME_BY_FRAME, methods.NONLOCAL_CHANNELS])
def test_every_method_of_single_frames_beats_a_flat_fill(name, picture):
    missing = trial.random_mask(picture.shape, 0.5, trial.WHOLE_PIXEL)
    _, figures = trial.restore(methods.contender(name), picture, missing)
    assert figures["psnr"] > psnr(picture, np.where(missing, picture.mean(axis=(0, 1)), picture)) + 2


def test_a_method_never_sees_hidden_values(picture):
    missing = trial.random_mask(picture.shape, 0.2, trial.PER_CHANNEL)
    assert np.array_equal(~missing, np.random.default_rng(0).random(picture.shape) < 0.2)
    echo = trial.Contender("echo", lambda pixels, missing: pixels)
    assert not trial.restore(echo, picture, missing)[0][missing].any()


@pytest.mark.parametrize("ring", [real_rings.COLOUR_AS_MODE, real_rings.CHANNEL_BY_CHANNEL])
def test_the_real_rings_stop_at_their_minimum(ring, picture):
    missing = trial.random_mask(picture.shape, 0.2, trial.PER_CHANNEL)
    stopped, limit = (
        trial.restore(trial.Contender("", ring, real_rings.WITHOUT_TV | more), picture, missing)[1]["psnr"]
        for more in ({}, {"tolerance": 0, "max_iterations": 400})
    )
    assert stopped == pytest.approx(limit, abs=0.05)


def test_the_papers_pictures_are_known_by_content_and_not_by_name(data, picture):
    (entry,) = [entry for entry in published._table("fingerprints") if entry["name"] == "female"]
    blocks = np.array(entry["greys"].split(), np.uint8).reshape(4, 4).repeat(64, 0).repeat(64, 1)
    Image.fromarray(blocks).save(data / "a.png")
    Image.fromarray(picture).resize((256, 256)).save(data / "female.png")
    images = load_data(data, False, pytest.fail).images
    assert [(sample.name, sample.paper_name) for sample in images] == [("a", "female"), ("female", None)]
    assert len(list(published.published_rows("images", "female"))) == 7 * 4
    assert not list(published.published_rows("images", None))


def test_loose_pictures_of_any_kind_become_photos_and_reduced_images(data):
    Image.fromarray(np.full((300, 400), 257 * 9, np.uint16)).save(data / "a.tif")
    loaded = load_data(data, False, pytest.fail)
    assert [sample.name for sample in loaded.photos] == ["a.png", "a.tif"]
    assert np.array_equal(loaded.photos[1].read(), np.full((300, 400, 3), 9))
    assert loaded.images[1].read().shape == (256, 256, 3)


@pytest.mark.skipif(sys.platform != "linux", reason="only there does a child inherit its parent's peak")
def test_a_commands_peak_memory_is_its_own(data):
    ballast = np.ones(400_000_000, np.uint8)
    assert 20e6 < run_command(data, "decompose a.png")["peak_bytes"] < ballast.nbytes
    with pytest.raises(RbtrError, match=r"b\.png: there is no such file"):
        run_command(data, "decompose b.png")


def test_the_speed_suite_gives_a_figure_for_every_target(rbtr, data, monkeypatch):
    def in_this_process(folder, line):
        with monkeypatch.context() as patch:
            patch.chdir(folder)
            rows = rbtr(f"{line} --json --overwrite" + " --jobs 1" * ("--jobs" not in line)).rows
        return {"seconds": 1, "peak_bytes": 1e8, "psnr": rows[0]["psnr"]}

    def quickly(folder, *words, **_settings):
        if words[0] == "-m":
            in_this_process(folder, " ".join(words[2:]))
        elif "cv2" in words[1]:
            return timed_python(folder, *words, PYTHONPYCACHEPREFIX="", PYTHONDONTWRITEBYTECODE="1")
        return {"seconds": 1}

    monkeypatch.setattr(speed.waiting, "timed_python", quickly)
    monkeypatch.setattr(speed, "run_command", in_this_process)
    monkeypatch.setattr(speed, "available_cores", lambda: 2)
    monkeypatch.setattr(speed, "QUICK", speed.Sizes(16, 2, 2, (48, 64), (24, 32), (96, 128)))
    monkeypatch.setattr("rbtr_cli.benchmark.timing._REPEATS", 1)
    monkeypatch.setattr("rbtr_cli.benchmark.suites.speed.kernels._CALLS", 10)
    monkeypatch.setattr(speed, "literal_rbtr_tv", partial(speed.literal_rbtr_tv, max_iterations=3))
    Image.open(data / "a.png").resize((64, 64)).save(data / "a.png")
    cells = speed.plan(load_data(data, True, pytest.fail)).cells
    summary = summarise([cell.labels | row for cell in cells for row in cell.measure().rows])
    assert [target.what for target in summary.targets if target.measured is None] == []
    assert [len(table.body) for table in summary.tables] == [9, 29, 4]


@pytest.mark.parametrize(("reduce", "expected"), [(min, [1, 2]), (median, [5, 4])])
def test_cases_take_turns(reduce, expected):
    rows = iter({"seconds": seconds} for seconds in (9, 2, 1, 8, 5, 4))
    found = in_turns(dict.fromkeys("ab", partial(next, rows)), 3, reduce)
    assert [row["seconds"] for row in found.values()] == expected


def test_a_change_to_a_plan_outdates_its_cells_and_one_to_a_summary_does_not(tmp_path, monkeypatch):
    monkeypatch.setattr(provenance, "_ROOT", tmp_path)
    monkeypatch.setattr(provenance, "_MEASURING_CODE", ("benchmark",))
    (suite := tmp_path / "benchmark/suites/detection").mkdir(parents=True)
    digests = []
    for number, name in enumerate(["plan.py", "plan.py", "summary.py"]):
        (suite / name).write_text(f"specks = {number}")
        digests.append(provenance.source_digest.__wrapped__(()))
    assert digests[0] != digests[1] == digests[2]


def test_code_that_is_not_there_is_a_fault():
    with pytest.raises(ProgramError, match="completion"):
        provenance.source_digest(("completion",))


@pytest.mark.parametrize("suite", SUITES.values(), ids=SUITES)
def test_every_suite_names_code_that_is_there(suite, data):
    assert all(cell.key() for cell in suite.plan(load_data(data, True, pytest.fail), Choice()).cells)
    assert all(aim.measured is None for aim in suite.summarise([]).targets)
