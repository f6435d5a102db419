import json
import os
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

from rbtr_cli import clock, complete
from rbtr_cli.inpainting.rb_nonlocal import rounds
from rbtr_cli.jit import awaited, inner_kernel
from rbtr_cli.operations.job import compiling
from rbtr_cli.operations.job.deferred import Deferred

SCRIPT = """
import hashlib, json, sys, time
import numpy as np
from rbtr_cli import complete

rng = np.random.default_rng(0)
image = rng.random((40, 40, 3), np.float32)
began = time.perf_counter()
done = complete(image, rng.random(image.shape) > 0.2)
share = done.seconds / (time.perf_counter() - began)
bits = hashlib.sha256(done.image.tobytes()).hexdigest()
print(json.dumps({"bits": bits, "share": share, "modules": list(sys.modules)}))
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """One that compiles, and one that loads."""
    cache = tmp_path_factory.mktemp("kernels")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    both = [
        json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment)) for _ in "12"
    ]
    assert list(cache.rglob("*.nbc"))
    return both


def test_the_run_that_compiles_gives_the_same_bits_as_later_ones(runs):
    assert runs[0]["bits"] == runs[1]["bits"]


def test_compiling_is_not_the_solver_s_time(runs):
    assert 0 < runs[0]["share"] < 0.5


def test_a_picture_loads_neither_the_compiler_nor_what_clips_need(runs):
    unneeded = {
        "numba.np.arraymath",
        "scipy.linalg",
        "scipy.ndimage",
        "cv2",
        "rbtr_cli.inpainting.holes.stage",
    }
    assert not unneeded & set(runs[1]["modules"])


def test_the_clock_stands_still_while_loading(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    began = clock.work_time()
    now[0] += 1
    with clock.loading():
        with clock.loading():
            now[0] += 20
        now[0] += 300
        assert clock.work_time() - began == pytest.approx(1)
    now[0] += 2
    assert clock.work_time() - began == pytest.approx(3)


def test_a_kernel_that_another_process_compiles_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    here, elsewhere = inner_kernel(twice), inner_kernel(twice)
    monkeypatch.setitem(awaited, "twice", lambda: elsewhere(1))
    assert here(4) == 8
    assert (len(here.stats.cache_hits), len(elsewhere.stats.cache_misses)) == (1, 1)


@pytest.mark.parametrize("by_channel", [False, True])
def test_the_second_process_compiles_for_the_types_that_a_solve_has(monkeypatch, by_channel):
    types, rng = set(), np.random.default_rng(0)
    monkeypatch.setattr(rounds, "estimate_groups", lambda *given: types.add(numba.typeof(given)) or 0)
    rounds.compile_estimation(by_channel=by_channel)
    complete(rng.random((20, 20, 3)), rng.random((20, 20, 3)[: 2 + by_channel]) > 0.3)
    assert len(types) == 1


def twice(number):
    return 2 * number


def test_names_of_code_that_match_nothing_are_errors(monkeypatch):
    monkeypatch.setattr(compiling, "_KERNEL_SETTINGS", "rbtr_cli.gone")
    with pytest.raises(AssertionError, match="gone"), compiling.when_compiling(print):
        pass
    with pytest.raises(ImportError, match="gone"):
        Deferred("gone")(None)
