"""Methods and their parameters, as a user gives them."""

import csv
from pathlib import Path

import numpy as np
import pytest

import rbtr_cli
from rbtr_cli.methods.table import METHODS
from tests.media.files import load, save

SAMPLE = "complete a.png --sample-rate 0.5 --seed 3 --per-channel --json"


@pytest.fixture(autouse=True)
def files(folder, photo):
    save("a.png", photo)
    np.save("clip.npy", np.stack([photo] * 3))


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_the_report_holds_all_that_repeats_a_run(rbtr):
    row = rbtr(f"{SAMPLE} --method rbtr-tv --set lambda=0.5 --set max-iterations=4 --beta 1,2,3").row
    assert (row["seed"], row["sample_rate"], row["version"]) == (3, 0.5, rbtr_cli.__version__)
    assert row["parameters"].items() >= {"lambda": 0.5, "max_iterations": 4, "beta": [1, 2, 3]}.items()
    assert row["iterations"] == 4


def test_set_reaches_the_preset(rbtr):
    rbtr(f"{SAMPLE} --preset fast -o b.png")
    assert rbtr(f"{SAMPLE} --set preset=fast -o c.png").row["parameters"]["preset"] == "fast"
    assert np.array_equal(load("b.png"), load("c.png"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method rbtr-vt", "not known|rbtr-tv|FILE.py:FUNCTION"),
        ("--method rbtr-tv --set gamma=1", "no parameter gamma|alpha, lambda"),
        ("--method smooth --lambda 1", "no parameter lambda|has none"),
        ("--method rbtr-tv --set lambda", "NAME=VALUE"),
        ("--method rbtr-tv --lambda 1e300", "lambda|from 0 to"),
        ("--method rbtr-tv --set lambda=nan", "lambda|from 0 to"),
        ("--method rbtr-tv --set depth=1.5", "depth|whole number"),
        ("--method rbtr-tv --set beta=1,2", "beta|3 numbers"),
        ("--method rbtr-tv --set settings=best", "one of quick, paper"),
        ("--method rbtr-tv --lambda 1 --set lambda=2", "lambda twice"),
        ("--method rbtr-tv --lambda 1 --set tv_weight=2", "lambda is given twice"),
        ("--method rbtr-tv --method smooth", "--method is given 2 times"),
        ("--sample-rate 0.2", "--sample-rate is given 2 times"),
        ("--history h.csv", "rb-nonlocal|rbtr-tv"),
        ("--method gone.py:fill", "gone.py: no such file"),
        ("--method gone.py", "such as mine.py:fill"),
    ],
)
def test_a_wrong_choice_is_refused_at_once(rbtr, flags, words):
    message = rbtr(f"{SAMPLE} {flags}", status=2).err
    assert all(word in message for word in words.split("|")), message


def test_decompose_refuses_a_second_tolerance(rbtr):
    assert "--tolerance is given 2" in rbtr("decompose a.png --tolerance 0.1 --tolerance 0.2", status=2).err


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flags", ["--lambda 1e12 --beta 1e-12,1e-12,1e-12", "--beta 1e12,1e-12,1e12"])
def test_the_limits_of_the_parameters_raise_no_raw_warning(rbtr, flags):
    assert np.isfinite(rbtr(f"{SAMPLE} --method rbtr-tv --max-iterations 5 {flags}").row["psnr"])


def test_the_help_names_every_method_and_its_source(rbtr):
    text = " ".join(rbtr("complete --help").out.split())
    assert all(f" {name} " in text and method.source in text for name, method in METHODS.items())


@pytest.mark.parametrize("name", ["a.png", "clip.npy"])
def test_a_history_ends_at_the_reported_score(rbtr, name):
    row = rbtr(f"{SAMPLE.replace('a.png', name)} --method rbtr-tv --history h.csv").row
    rows = rows_of(row["history"])
    assert list(rows[0]) == ["iteration", "change", "objective", "seconds", "psnr"]
    assert len(rows) == row["iterations"] and float(rows[-1]["psnr"]) == pytest.approx(row["psnr"])
    assert float(rows[-1]["objective"]) < float(rows[0]["objective"])


def test_a_history_without_a_reference_has_no_psnr(rbtr):
    rbtr("complete a.png --box 3,3,4,4 --method rbtr-tv --history h.csv")
    assert "psnr" not in rows_of("h.csv")[0]


def test_a_lost_frame_is_not_credited_to_the_model(rbtr):
    warnings = rbtr("complete clip.npy --box 0,0,32,24@1:2 --method rbtr-tv --json").row["warnings"]
    assert any("interpolated" in warning and "not by rbtr-tv" in warning for warning in warnings)


def test_a_clean_frame_gives_one_verdict_in_the_report_and_the_api(rbtr):
    mask = np.zeros((3, 24, 32), bool)
    mask[1:, 3:5, 3:5] = True
    row = rbtr("complete clip.npy --box 3,3,2,2@1: --json").row
    assert row["converged"] is rbtr_cli.complete(np.load("clip.npy"), mask).converged is None


@pytest.mark.parametrize(("name", "shape"), [("a.png", (24, 32, 3)), ("clip.npy", (3, 24, 32, 3))])
def test_a_user_s_function_gets_the_data_s_shape_and_scale_but_no_truth(rbtr, photo, name, shape):
    Path("mine.py").write_text(
        "import numpy as np\n"
        "def fill(damaged, missing):\n"
        "    np.savez('seen.npz', damaged=damaged, missing=missing)\n"
        "    print('chatter')\n"
        "    return damaged * 0 + 7\n"
    )
    row = rbtr(f"{SAMPLE.replace('a.png', name)} --method mine.py:fill -o b.npy").row
    damaged, missing = np.load("seen.npz").values()
    assert row["method"] == "mine.py:fill" and missing.shape == damaged.shape == shape
    assert np.array_equal(damaged, photo * ~missing)
    assert np.array_equal(np.load("b.npy"), np.where(missing, 7, photo))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def fill(d, m):\n    return 1 / 0", "ZeroDivisionError at line 2"),
        ("def fill(d, m):\n    raise SystemExit(0)", "SystemExit"),
        ("def fill(d, m):\n    return d[0]", "shape (32, 3)"),
        ("def fill(d, m):\n    d[m] = 1", "returned NoneType"),
        ("def fill(d, m):\n    return d + float('nan')", "NaN"),
        ("def fill(d):\n    return d", "TypeError"),
        ("def fill(d, m:\n", "SyntaxError"),
        ("import nothing_of_this_name", "ModuleNotFoundError at line 1"),
        ("fill = 3", "no function fill"),
    ],
)
def test_a_user_s_fault_is_named_as_theirs(rbtr, source, words):
    Path("mine.py").write_text(source)
    message = rbtr(f"{SAMPLE} --method mine.py:fill", status=1).err
    assert "mine.py" in message and words in message and not Path("a.completed.png").exists()
