import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt
from PIL import Image

from rbtr_cli import complete
from rbtr_cli.benchmark import floors, methods, published
from rbtr_cli.benchmark.suites import SUITES, decomposition
from rbtr_cli.errors import RbtrError


def result_of(suite):
    return json.loads(Path("out", f"{suite}.json").read_text())


@pytest.fixture
def decompositions(monkeypatch):
    """A list that grows with every decomposition. An exception at its head is raised by the fourth."""
    calls, real = [], decomposition.decompose

    def counted(*arguments, **options):
        if len(calls) == 4 and isinstance(calls[0], BaseException):
            fault, calls[0] = calls[0], None
            raise fault
        calls.append(None)
        return real(*arguments, **options)

    monkeypatch.setattr(decomposition, "decompose", counted)
    return calls


def test_suites_run_one_by_one_share_a_page_and_agree_with_the_command(rbtr, data):
    rbtr("benchmark decomposition --data data --out out")
    assert "What the RB algebra buys" in rbtr("benchmark images --quick --data data --out out").out
    page = Path("out/index.html").read_text(encoding="utf-8")
    assert 'id="decomposition"' in page and 'id="images"' in page and "data:image/jpeg" in page
    assert Image.open("out/images.png").format == "PNG"
    assert not any(str(data.parent) in path.read_text(encoding="latin-1") for path in Path("out").glob("*.*"))
    assert published.PUBLISHED not in page

    with Path("out/images.csv").open(encoding="utf-8") as stream:
        rows = {(row["method"], row["sampling"], row["rate"]): row for row in csv.DictReader(stream)}
    for sampling, flag in [("per channel", "--per-channel"), ("whole pixel", "")]:
        row = rows[methods.BALANCED, sampling, "0.2"]
        direct = rbtr(f"complete data/a.png --sample-rate 0.2 {flag} -o a.png --overwrite --json").row
        assert float(row["psnr"]) == pytest.approx(direct["psnr"])
        assert (row["seed"], row["numpy"]) == ("0", np.__version__)


def test_an_interrupted_run_resumes(rbtr, data, decompositions):
    decompositions.append(KeyboardInterrupt())
    rbtr("benchmark decomposition --data data --out out", status=130)
    assert not Path("out/decomposition.json").exists()
    decompositions.clear()
    rbtr("benchmark decomposition --data data --out out")
    assert len(decompositions) == 8 - 3
    assert len(result_of("decomposition")["rows"]) == 8


def test_changed_data_or_code_and_damaged_cells_are_measured_again(
    rbtr, data, picture, decompositions, monkeypatch
):
    def measured():
        decompositions.clear()
        rbtr("benchmark decomposition --data data --out out")
        return len(decompositions)

    assert (measured(), measured()) == (8, 0)
    next(Path("out/cells").iterdir()).write_text("{")
    assert measured() == 1
    Image.fromarray(picture[::-1]).save(data / "a.png")
    assert measured() == 8
    monkeypatch.setattr("rbtr_cli.benchmark.suites.decomposition.solver_digest", lambda *code: "changed")
    assert measured() == 8


def test_a_failed_cell_is_reported_and_tried_again(rbtr, data, decompositions):
    decompositions.append(RbtrError("no luck"))
    assert "no luck" in rbtr("benchmark decomposition --data data --out out", status=1).err
    assert sum("error" in row for row in result_of("decomposition")["rows"]) == 1
    decompositions.clear()
    rbtr("benchmark decomposition --data data --out out")
    assert len(decompositions) == 1


def test_the_check_fails_for_a_degraded_solver(rbtr, monkeypatch):
    monkeypatch.setattr("rbtr_cli.benchmark.suites.holes.OWN", (methods.BALANCED,))
    monkeypatch.setitem(sys.modules, "skimage", None)
    monkeypatch.setitem(sys.modules, "cv2.xphoto", None)
    monkeypatch.setattr(floors, "FLOORS", Path("floors.json"))
    floors.store_floors([SUITES["holes"]])
    assert "all figures reach their floors" in rbtr("benchmark holes --quick --check").err

    monkeypatch.setattr(
        "rbtr_cli.benchmark.trial.complete", lambda *data, **_: complete(*data, method="smooth")
    )
    assert f"{methods.BALANCED}: its psnr is" in rbtr("benchmark holes --quick --check", status=1).err


def test_the_check_notices_larger_sizes_and_rows_that_come_or_go(folder, monkeypatch):
    stored = {"codec": {"a, rbtr": {"psnr": 30, "bytes": 100}, "b, rbtr": {"psnr": 30}}}
    Path("floors.json").write_text(json.dumps(stored))
    monkeypatch.setattr(floors, "FLOORS", Path("floors.json"))
    rows = [{"sample": name, "method": "rbtr", "psnr": 29.9, "bytes": 103} for name in "ac"]
    new, larger, gone = floors.regressions({"suite": "codec", "rows": rows})
    assert new.startswith("c, rbtr: it has no floor")
    assert larger == "a, rbtr: its bytes is 103, and was 100"
    assert gone == "b, rbtr: its psnr was not measured"


def test_absent_peers_are_listed_with_the_remedy(rbtr, data, monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage", None)
    run = rbtr("benchmark holes --data data --out out --quiet")
    assert "not installed: biharmonic" in run.err and "pip install '.[bench]'" in run.err
    assert not run.out
    assert "biharmonic" in Path("out/index.html").read_text(encoding="utf-8")
    assert {row["method"] for row in result_of("holes")["rows"]} == {*methods.OWN, "FSR_FAST", "Telea"}


def test_a_clips_name_stays_text(rbtr, folder, picture):
    name = "=<b>[red]a|_b_"
    (clip := folder / "data" / "videos" / name).mkdir(parents=True)
    for number in range(3):
        Image.fromarray(np.roll(picture, number, axis=1)).save(clip / f"{number}.png")
    assert name in rbtr("benchmark videos codec --data data --out out").out
    for suite in ("videos", "codec"):
        rendered = MarkdownIt().enable("table").render(Path(f"out/{suite}.md").read_text(encoding="utf-8"))
        assert "=&lt;b&gt;[red]a|_b_" in rendered
        assert f"'{name}" in Path(f"out/{suite}.csv").read_text(encoding="utf-8")
    assert "<b>" not in Path("out/index.html").read_text(encoding="utf-8")
    assert "no pictures for the holes suite" in rbtr("benchmark holes --data data").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pictures", "use one of paper, decomposition"),
        ("--check", "give --quick"),
        ("--save-inputs", "add --out"),
        ("--check --quick --data data", "neither --data"),
        ("speed --check --quick", "nor the speed suite"),
        ("--data nowhere", "nowhere: no such folder"),
        ("--data .", "holds no pictures"),
        ("--data data --out data", "data: it holds other files"),
        ("--data data --out data/a.png", "cannot write data/a.png"),
    ],
)
def test_a_wrong_call_is_refused(rbtr, data, line, message):
    assert message in rbtr(f"benchmark {line}", status=2).err
    assert [path.name for path in data.iterdir()] == ["a.png"]


@pytest.mark.parametrize(
    ("name", "pixels", "message"),
    [
        ("b.png", None, "cannot be"),
        ("b.png", np.zeros((8, 40), np.uint8), "too small"),
        ("masks/b.png", np.zeros((32, 32), np.uint8), "of one colour"),
        ("videos/b.png", np.zeros((32, 32), np.uint8), "one frame"),
    ],
)
def test_a_bad_file_is_refused_before_any_work(rbtr, data, name, pixels, message):
    (data / name).parent.mkdir(exist_ok=True)
    if pixels is None:
        (data / name).write_bytes((data / "a.png").read_bytes()[:200])
    else:
        Image.fromarray(pixels).save(data / name)
    error = rbtr("benchmark --data data --out out", status=2).err
    assert "b.png" in error and message in error
    assert not Path("out").exists()
