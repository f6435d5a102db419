import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat


def rows_of(path):
    return {row["method"]: row for row in csv.DictReader(Path(path).read_text().splitlines())}


def test_the_bundled_cube_stands_beside_every_peer(rbtr):
    rbtr("benchmark tensors --quick --sample-rate 0.2 --out a")
    errors = {name: float(row["rse_missing"]) for name, row in rows_of("a/tensors.csv").items()}
    assert errors.keys() == {"low-rank", "halrtc", "tnn", "t-ctv", "TensorLy's Tucker", "TensorLy's CP"}
    assert min(errors, key=errors.get) == "low-rank" and max(errors.values()) < 1


def test_a_user_s_tensor_and_method_are_scored_and_the_inputs_saved(rbtr):
    clean = np.random.default_rng(0).random((6, 7, 8)) + 1
    clean[0, 0] = np.nan
    Path("data").mkdir()
    savemat("data/counts.ntn.mat", {"flow": clean})
    Path("mine.py").write_text("def fill(damaged, missing):\n    return damaged + 1.5\n")
    call = "benchmark tensors --data data --method mine.py:fill --sample-rate 0.5"
    rbtr(f"{call} --save-inputs --out a")
    case = "a/inputs/tensors/rate0.5-seed0"
    missing = loadmat(f"{case}/masks/counts.mat")["missing"] > 0
    assert np.array_equal(loadmat(f"{case}/damaged/counts.mat")["tensor"], np.where(missing, 0, clean))
    (row,) = rows_of("a/tensors.csv").values()
    assert row["axes"] == "ntn"
    assert float(row["rmse_missing"]) == pytest.approx(np.sqrt(np.nanmean((clean[missing] - 1.5) ** 2)))
    Path("mine.py").write_text("def fill(damaged, missing):\n    return damaged + 2.5\n")
    assert "mean psnr" in rbtr(f"{call} --out b --against a", status=1).err
