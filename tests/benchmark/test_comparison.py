"""A user's own comparison, and the gate."""

import csv
import json
import shutil
import subprocess
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark import provenance
from rbtr_cli.benchmark.comparison.plan import sampled
from rbtr_cli.benchmark.data import load_data
from rbtr_cli.benchmark.gate import setbacks
from rbtr_cli.benchmark.summary.latex import latex_document, latex_text
from rbtr_cli.benchmark.summary.model import Table
from rbtr_cli.benchmark.trial import PER_CHANNEL

MINE = "benchmark images --data data --method mine.py:fill --sample-rate 0.5"
FLAT = "def fill(damaged, missing):\n    return damaged + missing * {}\n"


def rows_of(name="out/images.csv"):
    with Path(name).open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def mine(data):
    (path := Path("mine.py")).write_text(FLAT.format("damaged[~missing].mean()"))
    return path


def test_chosen_methods_rates_and_seeds_agree_with_the_command(rbtr, mine):
    out = rbtr(f"{MINE} --method halrtc --sample-rate 0.3 --seeds 2 --out out").out
    rows = {(row["method"], row["rate"], row["seed"]): float(row["psnr"]) for row in rows_of()}
    assert len(rows) == len(rows_of()) == 8
    line = "complete data/a.png --method halrtc --sample-rate 0.3 --seed 1 --per-channel -o b.png --json"
    assert rows["halrtc", "0.3", "1"] == pytest.approx(rbtr(line).row["psnr"])
    seeds = [rows["mine.py:fill", "0.5", seed] for seed in "01"]
    text = f"{fmean(seeds):.2f} ± {stdev(seeds):.2f}"
    assert text in out and text in Path("out/images.tex").read_text(encoding="utf-8")


def test_a_sweep_reaches_the_methods_that_have_the_parameter(rbtr, mine):
    sweeps = "--set max_iterations=1,4,4.0 --set beta=0.01:0.1:0.01"
    rbtr(f"{MINE} --method rbtr-tv {sweeps} --out out")
    assert [(row["parameters"], row["iterations"]) for row in rows_of()] == [
        ("", "0"),
        ("max_iterations=1 beta=0.01:0.1:0.01", "1"),
        ("max_iterations=4.0 beta=0.01:0.1:0.01", "4"),
    ]


def test_an_edit_outdates_a_users_cells_and_the_gate_sees_it(rbtr, mine):
    rbtr(f"{MINE} --out before")
    shutil.copytree("before", "out")
    assert "no mean is worse" in rbtr(f"{MINE} --seeds 2 --out out --against before").err
    assert "still to take" not in rbtr(f"{MINE} --out out").err
    mine.write_text(FLAT.format(255))
    assert "mine.py:fill: its mean psnr is" in rbtr(f"{MINE} --out out --against before", status=1).err


def test_the_gate_fails_if_a_figure_has_gone_or_the_data_differ(rbtr, mine, data, picture):
    rbtr(f"{MINE} --seeds 2 --out before")
    assert "not measured in 1 of 2 runs" in rbtr(f"{MINE} --against before", status=1).err
    Image.fromarray(picture[::-1]).save(data / "a.png")
    assert "the data differ" in rbtr(f"{MINE} --seeds 2 --against before", status=1).err
    assert "another folder" in rbtr(f"{MINE} --against before --out before", status=2).err


@pytest.mark.parametrize(
    ("before", "now", "passes"),
    [([30, 20], [29, 20.9], True), ([30, 20], [29, 20.7], False), ([None, 30], [50, 30], False)],
)
def test_the_gate_has_a_tenth_of_a_decibel_of_slack_and_counts_exact_runs(before, now, passes):
    def result(values):
        rows = [{"sample": at, "method": "m", "psnr": db, "exact": not db} for at, db in enumerate(values)]
        return {"data": {}, "rows": rows}

    assert (not [*setbacks(result(now), result(before))]) == passes


@pytest.mark.parametrize("body", ["1 / 0", "damaged[0]", "damaged * float('nan')", "("])
def test_a_failing_method_is_named_once_and_the_others_go_on(rbtr, mine, body):
    mine.write_text(f"def fill(damaged, missing):\n    return {body}\n")
    run = rbtr(f"{MINE} --method Telea --whole-pixel --seeds 2 --out out", status=1)
    assert run.err.count("the method mine.py:fill") == 1
    assert {row["method"] for row in rows_of() if row["psnr"]} == {"Telea"}


def test_a_users_digest_covers_the_modules_beside_the_file(mine):
    mine.write_text("def fill(damaged, missing):\n    from tools import helper\n")
    Path("tools").mkdir()
    Path("tools/helper.py").write_text("from .deeper import x")
    digests = []
    for name, text in [("tools/deeper", "x = 1"), ("tools/deeper", "x = 2"), ("unrelated", "x = 3")]:
        Path(f"{name}.py").write_text(text)
        digests.append(provenance.script_digest(mine.absolute()))
    assert digests[0] != digests[1] == digests[2]


@pytest.mark.parametrize(
    ("file", "text", "outdates"),
    [
        ("lowrank/rbtr_tv/admm.py", "x = 1", True),
        ("lowrank/ket.py", "x = 1", True),
        ("reports/metrics.py", "x = 1", True),
        ("benchmark/trial.py", "x = 1", True),
        ("lowrank/ket.py", "# A comment.", False),
        ("lowrank/baselines/tnn.py", "x = 1", False),
        ("methods/table.py", "x = 1", False),
        ("options.py", "x = 1", False),
        ("benchmark/suites/paper/plan.py", "x = 1", False),
    ],
)
def test_only_code_that_a_method_reaches_outdates_its_cells(data, monkeypatch, file, text, outdates):
    def key():
        provenance.solver_digest.cache_clear()
        (cell,) = sampled("images", samples, PER_CHANNEL, [0.2], ["rbtr-tv"])
        provenance.solver_digest.cache_clear()
        return cell.key()

    samples, read, edited = (
        load_data(data, False, pytest.fail).images,
        Path.read_bytes,
        provenance._ROOT / file,
    )
    before = key()
    assert edited.is_file()
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + text.encode() * (path == edited))
    assert (key() != before) == outdates


def test_saved_inputs_are_what_the_methods_were_given(rbtr, mine, picture):
    rbtr(f"{MINE} --seeds 2 --save-inputs --out out")
    clean, damaged, mask = (
        np.array(Image.open(f"out/inputs/images/{folder}/a.png"))
        for folder in ("clean", "rate0.5-seed1/damaged", "rate0.5-seed1/masks")
    )
    assert np.array_equal(mask == 0, np.random.default_rng(1).random(picture.shape) < 0.5)
    assert np.array_equal(clean, picture) and np.array_equal(damaged, np.where(mask, 0, picture))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("images --method nothing", "use one of"),
        ("images --method absent.py:fill", "no such file"),
        ("images --method Telea", "add --whole-pixel"),
        ("images --sample-rate 20", "above 0 and below 1"),
        ("images --method rbtr-tv --set rank=3", "they have alpha, lambda"),
        ("images --method rbtr-tv --set beta=1,2,3", "with colons between"),
        ("codec --seeds 2", "compare in paper, images"),
        ("images --against data", "no results of the images suite"),
        ("speed --against data", "takes times"),
    ],
)
def test_a_wrong_comparison_is_refused_before_any_work(rbtr, data, line, message):
    assert message in rbtr(f"benchmark {line} --data data --out out", status=2).err
    assert not Path("out").exists()


def test_the_ablation_runs_its_list(rbtr, data, monkeypatch):
    variants = (("long", "rbtr-tv", {}), ("short", "rbtr-tv", {"max_iterations": 1}))
    monkeypatch.setattr("rbtr_cli.benchmark.suites.ablation.VARIANTS", variants)
    out = rbtr("benchmark ablation --data data --out out").out
    long, short = json.loads(Path("out/ablation.json").read_text())["rows"]
    assert short["iterations"] == 1 and f"{short['psnr'] - long['psnr']:+.2f}" in out


def test_names_stay_text_in_latex():
    assert latex_text(r"\input{a_b}%") == r"\textbackslash{}input\{a\_b\}\%"
    assert latex_text("[é--猫]") == "{[}é-{}-(U+732B){]}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex")
@pytest.mark.parametrize("main", ["table", "article"])
def test_latex_compiles_alone_and_inside_an_article(folder, main):
    signs = "".join(map(chr, range(0x180))) + "–λ猫"
    names = [signs[start : start + 7] for start in range(0, len(signs), 7)] + ["[1]", "*"]
    table = Table("$", ["&", "#"], [[name, "1"] for name in names], "%", over=["", "_"])
    Path("table.tex").write_text(latex_document([table], ["^"]), encoding="utf-8")
    Path("article.tex").write_text(
        r"\documentclass{article}\usepackage{graphicx}\begin{document}\input{table}\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", main], capture_output=True
    )
    assert not done.returncode, done.stdout[-600:]
