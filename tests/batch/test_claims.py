"""An output claims its name: what others put there meanwhile, or before, is never lost."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from rbtr_cli.errors import RbtrError
from rbtr_cli.media import staging
from rbtr_cli.media.staging import Staging, sweep
from rbtr_cli.operations.job import Job
from tests.media.files import save

FILL = "--box 2,2,4,4 --method smooth"
FRAMES = f"complete clip --sequence {FILL} -o out/"


@pytest.fixture(autouse=True)
def _inputs(folder, photo):
    for name in ("a.png", "clip/1.png", "clip/2.png", "clip/3.png"):
        save(name, photo)


@pytest.fixture
def arrives(monkeypatch):
    """Somebody else writes this file when the work is done, just before its outputs are published."""

    def arrange(name):
        def arrive(job):
            if job._done:
                Path(name).parent.mkdir(exist_ok=True)
                Path(name).write_text("theirs")

        monkeypatch.setattr(Job, "warn_of_faults", arrive)

    return arrange


def names(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.parametrize("flag", ["", "--skip-existing"])
@pytest.mark.parametrize("name", ["b.png", "sheet.png"])
def test_a_name_that_is_taken_meanwhile_fails_the_job(rbtr, arrives, name, flag):
    arrives(name)
    run = rbtr(f"complete a.png {FILL} -o b.png --compare sheet.png {flag}", status=1)
    assert f"{name} has appeared" in run.err
    assert Path(name).read_text() == "theirs"
    assert names() == sorted(["a.png", "clip", name])


def test_a_report_that_appears_meanwhile_is_kept(rbtr, arrives):
    arrives("run.csv")
    assert "run.csv has appeared" in rbtr(f"complete a.png {FILL} --report run.csv", status=1).err
    assert Path("run.csv").read_text() == "theirs"


@pytest.mark.parametrize("has_links", [True, False])
def test_of_two_runs_that_finish_at_once_the_later_fails_whole(monkeypatch, has_links):
    def no_links(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", no_links)
    monkeypatch.setattr(Staging, "check", lambda _: None)  # Both have looked, and found the name free.
    later = Staging()
    later.file(Path("b")).write_text("later")
    later.file(Path("sheet")).write_text("later")
    with pytest.raises(RbtrError, match="b has appeared"), later, Staging() as earlier:
        earlier.file(Path("b")).write_text("earlier")
    assert Path("b").read_text() == "earlier"
    assert names() == ["a.png", "b", "clip"]


def test_two_clips_are_not_mixed_in_one_folder():
    later = Staging()
    (later.folder(Path("out"), {"1.tif"}) / "1.tif").touch()
    with pytest.raises(RbtrError, match="out has appeared"), later, Staging() as earlier:
        (earlier.folder(Path("out"), {"1.png"}) / "1.png").touch()
    assert names("out") == ["1.png"]


@pytest.mark.parametrize("flag", ["", "--overwrite"])
@pytest.mark.parametrize("name", ["notes.txt", "000007.png", ".hidden"])
def test_files_that_arrive_in_a_frame_folder_stay(rbtr, arrives, name, flag):
    arrives(f"out/{name}")
    rbtr(f"{FRAMES} {flag}")
    assert names("out") == sorted(["1.png", "2.png", "3.png", name])


def test_a_frame_that_arrives_is_kept_and_none_is_put_beside_it(rbtr, arrives):
    arrives("out/2.png")
    assert "2.png has appeared" in rbtr(FRAMES, status=1).err
    assert names("out") == ["2.png"]
    assert Path("out/2.png").read_text() == "theirs"


def test_a_folder_that_exists_stays_the_same_folder(rbtr):
    Path("out").mkdir()
    Path("out/.DS_Store").touch()
    before = Path("out").stat().st_ino
    rbtr(FRAMES)
    assert Path("out").stat().st_ino == before
    assert names("out") == [".DS_Store", "1.png", "2.png", "3.png"]


def test_overwriting_removes_only_frames_as_we_wrote_them(rbtr):
    rbtr(FRAMES)
    shutil.copy("a.png", "out/000009.png")
    assert "holds 000009.png" in rbtr(f"{FRAMES} --overwrite --frames :2", status=1).err
    Path("out/000009.png").unlink()
    rbtr(f"{FRAMES} --overwrite --frames :2")
    assert names("out") == ["1.png", "2.png"]
    Path("out/2.png").write_text("retouched")
    assert "holds 2.png" in rbtr(f"{FRAMES} --overwrite --frames :1", status=1).err


@pytest.mark.parametrize("flag", ["--compare out/sheet.png", "--compare out/", "--report out/sub/run.json"])
def test_no_other_output_goes_among_the_frames(rbtr, flag):
    assert "among the frames" in rbtr(f"{FRAMES} {flag}", status=2).err
    assert not Path("out").exists()


@pytest.mark.parametrize("words", [f"out/3.png {FILL}", "clip --mask out/3.png"])
def test_no_input_lies_among_the_frames_that_are_replaced(rbtr, words):
    rbtr(FRAMES)
    run = rbtr(f"complete {words} --sequence -o out/ --overwrite", status=2)
    assert "overwrite the input out/3.png" in run.err


def test_skipping_names_what_it_does_not_write(rbtr):
    rbtr("decompose a.png")
    run = rbtr("decompose a.png --reconstruction back.png --skip-existing --json")
    assert "back.png is not written" in run.err
    assert "back.png is not written" in run.row["warnings"][0]


def test_skipping_replaces_no_further_output(rbtr):
    Path("sheet.png").write_text("theirs")
    run = rbtr(f"complete a.png {FILL} -o b.png --compare sheet.png --skip-existing")
    assert "sheet.png exists and is kept" in run.err
    assert Path("sheet.png").read_text() == "theirs"
    assert Path("b.png").exists()


@pytest.mark.parametrize("name", ["run.csv", "run.json", "run.html"])
def test_a_resumed_batch_renews_only_a_report(rbtr, name):
    line = f"complete a.png {FILL} --skip-existing --report {name}"
    rbtr(line)
    first = Path(name).read_text()
    rbtr(line)
    assert Path(name).read_text() != first
    Path(name).write_text("theirs")
    assert "exists" in rbtr(line, status=2).err
    assert Path(name).read_text() == "theirs"


def test_the_sweep_asks_for_processes_as_windows_allows(monkeypatch):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    dead, live = (Path(f".rbtr-{staging._HOST}-{pid}-{'0' * 12}.part") for pid in (ended.pid, os.getpid()))
    dead.touch()
    live.touch()
    monkeypatch.setattr(staging, "os", None)  # On Windows, os.kill would end the process.
    assert not psutil.pid_exists(ended.pid)
    sweep(Path())
    assert (dead.exists(), live.exists()) == (False, True)
