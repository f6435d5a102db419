import dataclasses
import sys
from functools import partial
from statistics import median

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark import baselines, methods, paper, provenance
from rbtr_cli.benchmark.data import load_data
from rbtr_cli.benchmark.suites import speed
from rbtr_cli.benchmark.summary.speed import summarise
from rbtr_cli.benchmark.timing import in_turns, run_command, timed_python
from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.options import TvOptions
from rbtr_cli.reports.metrics import psnr


@pytest.mark.parametrize("method", methods.SOLVERS)
def test_every_method_beats_a_flat_fill(method, picture):
    missing = methods.random_mask(picture.shape, 0.5, methods.WHOLE_PIXEL)
    _, figures = methods.restore(method, picture, missing)
    assert figures["psnr"] > psnr(picture, np.where(missing, picture.mean(axis=(0, 1)), picture)) + 2
    assert figures["converged"] is not False


def test_a_method_never_sees_hidden_values(picture, monkeypatch):
    monkeypatch.setitem(methods.SOLVERS, "echo", lambda pixels, missing: (pixels, None))
    missing = methods.random_mask(picture.shape, 0.2, methods.PER_CHANNEL)
    assert np.array_equal(~missing, np.random.default_rng(0).random(picture.shape) < 0.2)
    assert not methods.restore("echo", picture, missing)[0][missing].any()


def test_the_train_splits_the_modes_with_colour_last():
    model = baselines.tensor_train(Ket.fit(1, 8, 8), 3, TvOptions())
    assert [unfolding.index.shape for unfolding in model.unfoldings] == [(4, 48), (16, 12), (64, 3)]
    assert [19 * unfolding.alpha for unfolding in model.unfoldings] == pytest.approx([4, 12, 3])
    assert (model.unfoldings[-1].index // 64 == [0, 1, 2]).all()


@pytest.mark.parametrize("model", [baselines.tensor_train, baselines.colour_as_mode])
def test_the_baselines_stop_at_their_minimum(model, picture):
    missing = methods.random_mask(picture.shape, 0.2, methods.PER_CHANNEL)
    longer = dataclasses.replace(baselines.WITHOUT_TV, tolerance=0, max_iterations=400)
    stopped, limit = (
        psnr(picture, baselines.solve_model(model, options, picture, missing)[0])
        for options in (baselines.WITHOUT_TV, longer)
    )
    assert stopped == pytest.approx(limit, abs=0.05)


def test_the_papers_pictures_are_known_by_content_and_not_by_name(data, picture):
    (entry,) = [entry for entry in paper._table("fingerprints") if entry["name"] == "female"]
    blocks = np.array(entry["greys"].split(), np.uint8).reshape(4, 4).repeat(64, 0).repeat(64, 1)
    Image.fromarray(blocks).save(data / "a.png")
    Image.fromarray(picture).resize((256, 256)).save(data / "female.png")
    images = load_data(data, False, pytest.fail).images
    assert [(sample.name, sample.paper_name) for sample in images] == [("a", "female"), ("female", None)]
    assert len(list(paper.published_rows("images", "female"))) == 7 * 4
    assert not list(paper.published_rows("images", None))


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
            rows = rbtr(f"{line} --json --overwrite --jobs 1").rows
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
    monkeypatch.setattr("rbtr_cli.benchmark.suites.kernels._CALLS", 10)
    monkeypatch.setattr(speed, "literal_rbtr_tv", partial(speed.literal_rbtr_tv, max_iterations=3))
    Image.open(data / "a.png").resize((64, 64)).save(data / "a.png")
    cells = speed.plan(load_data(data, True, pytest.fail)).cells
    summary = summarise([cell.labels | row for cell in cells for row in cell.measure().rows])
    assert [target.what for target in summary.targets if target.measured is None] == []
    assert [len(table.body) for table in summary.tables] == [8, 29, 4]


@pytest.mark.parametrize(("reduce", "expected"), [(min, [1, 2]), (median, [5, 4])])
def test_cases_take_turns(reduce, expected):
    rows = iter({"seconds": seconds} for seconds in (9, 2, 1, 8, 5, 4))
    found = in_turns(dict.fromkeys("ab", partial(next, rows)), 3, reduce)
    assert [row["seconds"] for row in found.values()] == expected


def test_a_change_to_a_suite_in_a_folder_of_its_own_outdates_its_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(provenance, "__file__", str(tmp_path / "benchmark" / "provenance.py"))
    path, digests = tmp_path / "benchmark/suites/detection/drawing.py", set()
    path.parent.mkdir(parents=True)
    for text in ("specks = 1", "specks = 2"):
        path.write_text(text)
        digests.add(provenance.source_digest.__wrapped__(()))
    assert len(digests) == 2
