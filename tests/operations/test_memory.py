"""The limit on memory: what is refused at once, and that what is admitted keeps to it."""

import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from rbtr_cli.operations.job import memory
from tests.media.files import save, tree

ROOT = Path(__file__).parents[2]


@pytest.fixture
def inputs(folder, astronaut):
    save("a.png", np.tile(astronaut, (2, 2, 1))[:400, :512])
    save("wide.png", np.tile(astronaut[:40], (1, 50, 1))[:, :12000])
    np.save("clip.npy", np.stack([astronaut[:96, :128]] * 4))


def needed(run):
    return float(re.search(r"needs about (\S+) GB of memory", run.err)[1])


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("compress a.png", 0.1),
        ("decompose a.png", 0.1),
        ("detect dust a.png", 0.1),
        ("detect overlay a.png --within 0,0,512,400", 0.25),
        ("track clip.npy 9,9,20,20@0", 0.2),
        ("track clip.npy 9,9,20,20@0 --tracker sam2", 0.7),
        ("complete clip.npy --track 9,9,20,20@0 --tracker sam2 --method smooth", 0.7),
        ("complete wide.png --box 10,11,11980,18 --translucent --method smooth", 0.4),
    ],
)
def test_work_past_the_limit_is_refused(rbtr, inputs, line, limit):
    before = tree()
    assert needed(rbtr(f"{line} --max-memory {limit}", status=1)) > limit
    assert tree() == before


@pytest.mark.skipif(sys.platform == "win32", reason="the probe has no peak there")
@pytest.mark.parametrize(
    "line",
    [
        "decompose a.png",
        "decompress a.cores.npz -o b.png",
        "complete a.png --detect impulse --box 9,9,40,40 --method smooth",
    ],
)
def test_the_amount_that_a_refusal_names_is_admitted_and_enough(rbtr, inputs, monkeypatch, line):
    rbtr("decompose a.png" if "decompress" in line else line)  # Nothing is compiled under the limit.
    limit = needed(rbtr(f"{line} --overwrite --max-memory 0.01", status=1))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    words = f"-m rbtr_cli.benchmark.probe {line} --overwrite --quiet --max-memory {limit}".split()
    printed = subprocess.run([sys.executable, *words], check=True, capture_output=True).stdout
    assert json.loads(printed)["peak_bytes"] < limit * 1e9


def test_free_memory_bounds_the_work_where_there_is_no_proc(rbtr, inputs, monkeypatch):
    monkeypatch.setattr(memory, "memory_quota", lambda: None)
    monkeypatch.setattr(memory, "_address_limit", lambda: 0)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=123_000_000))
    assert "has 0.123 GB" in rbtr("compress a.png", status=1).err
