"""Fixtures for tests that use files and the command line."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

SAMPLES = Path(__file__).parent.parent / "sample_data"


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def row(self):
        (row,) = self.rows
        return row


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def rbtr(folder):
    """Run the command in this process, in `folder`. The first argument is split at spaces."""
    from rbtr_cli.commands.app import app

    def run(line, *words, status=0):
        result = CliRunner().invoke(app, [*line.split(), *map(str, words)], catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        assert "internal error" not in result.stderr
        # Whether kernels are compiled depends on the tests that ran before.
        return Run(result.exit_code, result.stdout, re.sub("rbtr: note: compiling.*\n", "", result.stderr))

    return run


@pytest.fixture(scope="session")
def astronaut():
    with Image.open(SAMPLES / "images" / "astronaut.png") as image:
        return np.asarray(image)


@pytest.fixture
def photo(astronaut):
    """A 24×32 RGB photograph."""
    return np.array(Image.fromarray(astronaut).resize((32, 24)))


@pytest.fixture
def hole():
    """A mask for `photo`, with no symmetry, and with edges that split chroma blocks."""
    missing = np.zeros((24, 32), bool)
    missing[5:10, 7:12] = missing[15:17, 3:26] = True
    return missing


@pytest.fixture(scope="session")
def sam():
    """SAM 2.1 itself, fetched if need be. CI sets the variable, so that it cannot skip these tests."""
    from rbtr_cli.tracking.sam import model

    if not (model.is_installed() or os.environ.get("RBTR_TEST_SAM")):
        pytest.skip("it needs the extra sam")
    return model.load_model(None)


@pytest.fixture
def score():
    """PSNR on a 0–255 scale."""
    return lambda result, truth: (
        10 * np.log10(255**2 / (np.mean((result - truth.astype(float)) ** 2) + 1e-12))
    )


@pytest.fixture
def lose():
    """A random mask that keeps about `rate` of the entries."""
    return lambda shape, rate: np.random.default_rng(0).random(shape) >= rate
