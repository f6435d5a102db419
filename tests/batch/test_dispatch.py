"""Batches as real processes: failures, signals, full disks, closed pipes and a cluster."""

import json
import os
import pty
import re
import resource
import signal
import socket
import subprocess
import sys
import termios
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from rbtr_cli import __version__
from rbtr_cli.batch import cluster
from rbtr_cli.parallel import available_cores
from rbtr_cli.reports import files
from tests.media.files import save, tree

ROOT = Path(__file__).parents[2]
TOY = "tests.batch.toy"


@pytest.fixture
def start(folder):
    """Start a module as a program, in a group of its own, as a shell would."""
    started = []

    def start_module(module, line, *words, environment=None, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        environment = os.environ | {"PYTHONPATH": str(ROOT)} | (environment or {})
        command = [sys.executable, "-m", module, *line.split(), *words]
        started.append(subprocess.Popen(command, env=environment, start_new_session=True, **options))
        return started[-1]

    yield start_module
    for process in started:
        with process:
            process.kill()


def finish(process, status):
    out, err = process.communicate(timeout=120)
    assert process.returncode == status and "Traceback" not in (err or ""), err
    return out, err


def rows_of(process, status):
    return [json.loads(line) for line in finish(process, status)[0].splitlines()]


def inputs(*texts):
    Path("in").mkdir()
    for index, text in enumerate(texts):
        Path(f"in/{index}").write_text(text)


def outputs():
    return [path.read_text() for path in sorted(Path("out").glob("*"))]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stuck_process(index):
    marker = Path(f"in/.{index}.started")
    wait_for(marker.exists)
    return psutil.Process(int(marker.read_text()))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_real_batch_goes_on_past_bad_files_and_matches_a_single_run(start, rbtr, photo, hole):
    names = ["-dash.png", "a b é [1] 50%.png", "bad.png", "unmasked.png"]
    for name in names:
        save(name, photo)
        save(f"masks/{name}", hole)
    Path("bad.png").write_bytes(Path("bad.png").read_bytes()[:99])
    Path("masks/unmasked.png").unlink()
    rows = rows_of(
        start("rbtr_cli", "complete --mask masks --method smooth --json --report r.json", *names), 1
    )
    assert [(row["input"], "error" in row) for row in rows] == [(name, name > "b") for name in names]
    assert "holds no mask" in rows[3]["error"] and json.loads(Path("r.json").read_text()) == rows
    rbtr("complete ./-dash.png --mask masks --method smooth -o single.png")
    assert {Path(row["output"]).read_bytes() for row in rows[:2]} == {Path("single.png").read_bytes()}


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_dead_worker_costs_only_its_file(start, jobs):
    inputs("first", "die", "third", "fourth")
    out, err = finish(start(TOY, f"in -o out/ --json --jobs {jobs}"), 1)
    assert ["error" in json.loads(line) for line in out.splitlines()] == [False, True, False, False]
    assert "in/1: its worker process died" in err and err.count("a warning") == 2 and "2 more" in err
    assert outputs() == ["first", "third", "fourth"]


def test_a_worker_takes_its_orders_apart_from_its_standard_input(start):
    inputs("listen", "second")
    assert "the standard input holds b''" in finish(start(TOY, "in -o out/ --jobs 1"), 0)[1]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize(("megabytes", "status"), [(500, 0), (60, 1)])
def test_a_limit_on_the_address_space_gives_a_result_or_a_message(start, rbtr, photo, megabytes, status):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 1024_000,) * 2)

    save("a.png", photo)
    line = "complete a.png --box 4,4,4,4 --method smooth --jobs 1 --overwrite"
    rbtr(line)  # So that nothing is compiled under the limit.
    process = start("rbtr_cli", line, environment={"OPENBLAS_NUM_THREADS": "64"}, preexec_fn=limit)
    assert ("`ulimit -v` allows" in finish(process, status)[1]) == bool(status)


def test_cores_and_memory_are_shared_and_a_large_file_runs_alone(start):
    inputs("small", "large")
    rows = rows_of(start(TOY, "in -o out/ --json --jobs 2 --max-memory 1.5"), 0)
    assert [row["threads"] for row in rows] == [1, min(2, available_cores())]


@pytest.mark.parametrize("texts", [["opencv"], ["opencv", "second"]])
def test_opencv_keeps_to_the_jobs(start, texts):
    inputs(*texts)
    assert "OpenCV has 1 thread" in finish(start(TOY, "in -o out/ --jobs 1"), 0)[1]


@pytest.mark.parametrize(
    ("texts", "number"),
    [
        (["hang"], signal.SIGINT),
        (["compute"], signal.SIGINT),
        (["compute", "hang"], signal.SIGINT),
        (["hang"], signal.SIGTERM),
        (["hang"], signal.SIGHUP),
        (["hang", "hang"], signal.SIGHUP),
    ],
)
def test_an_interrupt_leaves_no_file_and_no_process(start, texts, number):
    inputs(*texts)
    process = start(TOY, "in -o out/ --report out/r.html")
    stuck = stuck_process(0)
    family = [stuck, *psutil.Process(process.pid).children(recursive=True)]
    os.killpg(process.pid, number)
    finish(process, 128 + number)
    assert all(map(is_gone, family)) and outputs() == []


def test_after_a_kill_outputs_are_whole_and_a_second_run_finishes(start):
    inputs("first", "hang", "third")
    process = start(TOY, "in -o out/ --jobs 1")
    worker = stuck_process(1)
    worker.suspend()  # So that it cannot clear up after itself.
    process.kill()
    worker.kill()
    wait_for(lambda: not worker.is_running())
    assert len(outputs()) == 2 and [path.name for path in Path("out").glob("[!.]*")] == ["0.completed.txt"]
    rows = rows_of(start(TOY, "in -o out/ --json --skip-existing"), 0)
    assert ["skipped" in row for row in rows] == [True, False, False]
    assert outputs() == ["first", "hang", "third"]


def test_workers_do_not_outlive_a_killed_parent(start):
    inputs("compute", "second")
    process = start(TOY, "in -o out/ --jobs 1")
    worker = stuck_process(0)
    process.kill()
    wait_for(lambda: is_gone(worker))
    assert outputs() == []


def test_a_closed_pipe_ends_quietly_with_the_files_done(start):
    inputs("first", "second")
    for flags in ("--json", "--overwrite"):
        reading, writing = os.pipe()
        os.close(reading)
        _, err = finish(start(TOY, f"in -o out/ {flags}", stdout=writing), 1)
        os.close(writing)
        assert "error" not in err.lower() and outputs() == ["first", "second"]


@pytest.mark.parametrize("output", ["b.tif", "b.mkv", "b/ --sequence"])
def test_a_disk_that_fills_halfway_leaves_nothing(rbtr, output):
    np.save("a.npy", np.random.default_rng(0).integers(256, size=(3, 64, 64, 3), dtype=np.uint8))
    line = f"complete a.npy --sample-rate 0.9 --method smooth -o {output}"
    rbtr(line.replace("-o b", "-o warm"))  # So that no cache is written under the limit.
    before, limits = tree(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (8000, limits[1]))
    try:
        message = rbtr(line, status=1).err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot write b" in message and tree() == before


def test_a_report_that_cannot_be_written_does_not_stop_the_work(rbtr, photo, monkeypatch):
    def no_space(*_):
        raise OSError(28, "No space left on device")

    save("a.png", photo)
    monkeypatch.setattr(files, "card", no_space)
    assert "cannot write r.html" in rbtr("decompose a.png --report r.html", status=1).err
    assert tree() == ["a.cores.npz", "a.png"]


def test_a_folder_that_cannot_be_written(rbtr, photo, monkeypatch):
    def refuse(path, **_):  # File modes do not hold for root, who runs the tests in containers.
        raise PermissionError(13, "Permission denied", str(path))

    save("a.png", photo)
    monkeypatch.setattr(Path, "touch", refuse)
    assert "cannot write a.cores.npz (Permission denied)" in rbtr("decompose a.png", status=1).err


def test_only_a_run_that_compiles_says_so(start, folder):
    inputs("compile")
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    messages = [finish(start(TOY, "in -o out/ --overwrite", environment=cache), 0)[1] for _ in range(2)]
    assert [message.count("compiling") for message in messages] == [1, 0]


def test_a_terminal_gets_a_bar_with_frames_and_time_left(start, photo):
    np.save("a.npy", np.stack([photo] * 3))
    terminal, program_side = pty.openpty()
    termios.tcsetwinsize(program_side, (24, 80))
    process = start("rbtr_cli", "decompose a.npy --json", stderr=program_side)
    os.close(program_side)
    shown = b""
    with suppress(OSError), os.fdopen(terminal, "rb", buffering=0) as screen:
        while piece := screen.read(1024):
            shown += piece
    assert rows_of(process, 0)[0]["frames"] == 3
    assert re.search(rb"frame 3/3.*left", shown)


@pytest.mark.parametrize("line", ["--version", "--help", "complete --help"])
def test_help_and_version_need_no_numpy(start, line):
    out, imports = finish(start("rbtr_cli", line, environment={"PYTHONPROFILEIMPORTTIME": "1"}), 0)
    assert (__version__ if line == "--version" else "complete") in out
    assert "typer" in imports and "numpy" not in imports and "numba" not in imports


def test_a_cluster_finishes_though_a_worker_is_killed(start, rbtr, photo, monkeypatch):
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file scheduler.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    scheduler = start("dask", f"scheduler --port 0 {local}", **quiet)
    workers = [start("dask", f"worker --nthreads 1 --no-nanny {local}", **quiet) for _ in range(2)]
    file = Path("scheduler.json")
    wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    address = json.loads(file.read_text())["address"]

    inputs("first", "hang", "third", "fourth")
    process = start(TOY, f". -o ../out/ --json --scheduler {address}", cwd="in")
    stuck_process(1).kill()
    assert [row["input"] for row in rows_of(process, 0)] == ["0", "1", "2", "3"]
    assert outputs() == ["first", "hang", "third", "fourth"]

    save("a.png", photo)
    rbtr(f"decompose a.png -o far.npz --reconstruction far.png --scheduler {address}")
    rbtr("decompose a.png -o near.npz --reconstruction near.png")
    assert Path("far.png").read_bytes() == Path("near.png").read_bytes()

    for worker in workers:
        worker.kill()
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.5)
    assert "has no workers" in rbtr(f"decompose a.png --scheduler {address}", status=1).err

    process = start(TOY, f"in/0 -o lost/ --scheduler {address}")
    assert "waiting for a worker" in process.stderr.readline()
    scheduler.kill()
    message = finish(process, 1)[1]
    assert message.count("\n") == 1 and "is gone" in message


def test_a_worker_s_limit_fails_only_the_file_that_is_past_it(start, photo):
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file scheduler.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    start("dask", f"scheduler --port 0 {local}", **quiet)
    start("dask", f"worker --nthreads 2 --no-nanny --memory-limit 400MB {local}", **quiet)
    file = Path("scheduler.json")
    wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    Path("in").mkdir()
    for name, tiles in (("large", 50), ("middle", 18), ("small", 1)):  # The middle one needs both shares.
        save(f"in/{name}.png", np.tile(photo, (tiles, tiles, 1)))
    line = f"decompose in -o out/ --json --scheduler {json.loads(file.read_text())['address']}"
    large, *others = rows_of(start("rbtr_cli", line), 1)
    assert "has 0.32 GB" in large["error"] and "--memory-limit" in large["error"]
    assert len(others) == 2 and all(row["ranks"] for row in others)


def test_a_scheduler_that_is_not_there_or_a_missing_extra(rbtr, photo, monkeypatch):
    save("a.png", photo)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        line = f"decompose a.png --scheduler 127.0.0.1:{unheard.getsockname()[1]}"
        assert "no Dask scheduler answers" in rbtr(line, status=2).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "[cluster]" in rbtr(line, status=2).err
