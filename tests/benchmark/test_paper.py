import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark.comparison.choice import Choice
from rbtr_cli.benchmark.data import load_data
from rbtr_cli.benchmark.published import beside, published_rows, sample_names
from rbtr_cli.benchmark.suites import SUITES
from rbtr_cli.benchmark.suites.paper import findings


@pytest.fixture
def papers(data, picture, monkeypatch):
    """Beside a.png, a small picture and clip that pass for the paper's."""
    Image.fromarray(picture).resize((36, 36)).save(data / "$b_^$.png")
    (clip := data / "videos" / "c").mkdir(parents=True)
    for number in range(2):
        Image.fromarray(np.roll(picture, number, axis=1)).save(clip / f"{number}.png")
    names = {(36, 36, 3): "airplane", (2, 32, 32, 3): "bus"}
    monkeypatch.setattr("rbtr_cli.benchmark.data.recognise", lambda pixels: names.get(pixels.shape))
    return data


def test_the_tables_have_the_published_figures_and_other_suites_share_the_cells(rbtr, papers):
    chosen = "--data data --out out --method rbtr-tv --method silrtc-tt --sample-rate 0.2"
    run = rbtr(f"benchmark paper {chosen}")
    assert "not the paper's at its size: a." in run.err and "1.00×" in run.out
    with Path("out/images.csv").open(encoding="utf-8") as stream:
        rows = [(row["method"], row["published_psnr"]) for row in csv.DictReader(stream)]
    assert rows == [("rbtr-tv", "26.78"), ("silrtc-tt", "22.03")]
    for name, figure in [("decomposition", "41,556"), ("images", "0.0645"), ("videos", "28.31")]:
        for suffix in ("tex", "md"):
            assert figure in Path(f"out/{name}.{suffix}").read_text(encoding="utf-8")
    assert Path("out/images.pdf").read_bytes().count(b"/Subtype /Image") == 4
    assert Path("out/videos.pdf").read_bytes().count(b"/Subtype /Image") == 8
    assert Path("out/convergence.pdf").read_bytes().startswith(b"%PDF")
    with Path("out/convergence.csv").open(encoding="utf-8") as stream:
        last = [*csv.DictReader(stream)][-1]
    assert f"{float(last['psnr']):.2f}" in Path("out/images.md").read_text(encoding="utf-8")
    assert "still to take" not in rbtr(f"benchmark videos {chosen}").err
    assert "2 of its 4 measurements" in rbtr(f"benchmark images {chosen}").err


def test_the_plan_has_every_published_cell_and_pictures_come_first(papers):
    cells = SUITES["paper"].plan(load_data(papers, False, pytest.fail), Choice()).cells
    for table, name in [("decomposition", "airplane"), ("images", "airplane"), ("videos", "bus")]:
        ours = [cell.published for cell in cells if cell.labels["set"] == table and cell.published]
        assert sorted(row["published_rse"] for row in ours) == sorted(
            row["rse"] for row in published_rows(table, name)
        )
    assert cells[-1].labels["set"] == "videos" and not SUITES["paper"].usual


@pytest.mark.parametrize(
    ("gap", "verdict", "near"), [(-0.2, "is reproduced", 10), (-2, "is not reproduced", 0)]
)
def test_the_findings_count_cells(gap, verdict, near):
    rows = []
    for name in sample_names("images"):
        labels = {"set": "images", "sample": name, "paper_name": name, "rate": 0.2}
        printed = beside(labels | {"method": "rbtr-tv"})["published_psnr"]
        leads = {"rbtr-tv": gap, "rtrc": -1, "mine": 1 if name == "bird" else -1}
        rows += [labels | {"method": method, "psnr": printed + lead} for method, lead in leads.items()]
    own, mine, _, ranking = findings.of_completion(rows, "picture")
    assert verdict in own and f"{near} of 10 cells: {gap:+.2f} dB at 20%" in own
    assert "mine is above the published RBTR-TV in 1 of 10 cells: -0.80 dB" in mine
    assert f"leads all our baselines in {near} of 10" in ranking


def test_a_win_of_the_real_ring_is_named():
    labels = {"sample": "airplane", "tolerance": 0.05, "published_storage": 100}
    rows = [
        labels | {"method": "rbtr-svd", "storage": 30, "storage_reals": 120},
        labels | {"method": "tr-svd", "storage": 20, "storage_reals": 20},
    ]
    assert "TR-SVD wins on airplane at 0.05. It stores 20 " in [*findings.of_rings(rows)][-1]
