"""Each run is a process of its own, on a copy of the package's `jit/` with two small modules of kernels."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rbtr_cli

INNER = "from rbtr_cli.jit import kernel_part\nfrom rbtr_cli.constants import STEP\n\n" + (
    "@kernel_part\ndef inner(x):\n    return x + STEP\n"
)
OUTER = "from rbtr_cli import inner\nfrom rbtr_cli.jit import inner_kernel\n\n" + (
    "@inner_kernel\ndef outer(x):\n    return 2 * inner.inner(x)\n"
)
RUN = """
import json
from rbtr_cli.operations.job.compiling import compiling_note
from rbtr_cli.outer import outer
print(json.dumps({"value": outer(1), "loaded": bool(outer.stats.cache_hits), "note": compiling_note()}))
"""
# Root may write anywhere, so the refusal is imitated.
READ_ONLY = """
import os
real = os.open
def refusing(path, flags, *rest, **more):
    if flags & (os.O_WRONLY | os.O_RDWR):
        raise PermissionError(13, "Read-only file system")
    return real(path, flags, *rest, **more)
os.open = refusing
"""
FULL = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
"""


class Installation:
    def __init__(self, root):
        self.root, self.package = root, root / "rbtr_cli"

    def write(self, name, text):
        (self.package / name).write_text(text)

    def run(self, before="", **variables):
        environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        environment |= {"XDG_CACHE_HOME": str(self.root / "user"), **variables}
        command = [sys.executable, "-B", "-c", before + RUN]
        return json.loads(subprocess.check_output(command, env=environment, cwd=self.root))

    def outcome(self, before="", **variables):
        found = self.run(before, **variables)
        return found["value"], found["loaded"]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    copy, real = Installation(tmp_path_factory.mktemp("installed")), Path(rbtr_cli.__file__).parent
    shutil.copytree(real, copy.package, ignore=shutil.ignore_patterns("__pycache__", "sample_data"))
    for name, text in {"constants.py": "STEP = 1\n", "inner.py": INNER, "outer.py": OUTER}.items():
        copy.write(name, text)
    assert copy.outcome() == (4, False)
    return copy


@pytest.fixture
def installed(compiled, tmp_path):
    shutil.copytree(compiled.package, tmp_path / "rbtr_cli")
    return Installation(tmp_path)


def test_a_kernel_is_loaded_as_long_as_nothing_that_it_is_built_from_changes(installed):
    installed.write("unrelated.py", "STEP = 5\n")
    assert installed.outcome() == (4, True)


@pytest.mark.parametrize(
    ("name", "old", "new", "value"),
    [
        ("inner.py", "x + STEP", "x - STEP", 0),
        ("constants.py", "1", "3", 8),
        ("__init__.py", rbtr_cli.__version__, "99.0", 4),
    ],
)
def test_an_upgrade_never_runs_the_old_kernels(installed, name, old, new, value):
    installed.write(name, (installed.package / name).read_text().replace(old, new))
    assert installed.outcome() == (value, False)


def flipped(data):
    return data[: len(data) // 3] + bytes([data[len(data) // 3] ^ 1]) + data[len(data) // 3 + 1 :]


@pytest.mark.parametrize(
    ("suffix", "spoil"), [("nbi", lambda _: b""), ("nbc", lambda _: b""), ("nbc", flipped)]
)
def test_a_damaged_cache_is_mended(installed, suffix, spoil):
    [file] = installed.package.rglob(f"*.{suffix}")
    file.write_bytes(spoil(file.read_bytes()))
    assert [installed.outcome() for _ in "12"] == [(4, False), (4, True)]


def test_an_index_that_was_written_without_its_code_does_not_bring_back_the_old(installed):
    [file] = installed.package.rglob("*.nbc")
    old = file.read_bytes()
    installed.write("constants.py", "STEP = 3\n")
    installed.run()
    file.write_bytes(old)
    assert installed.outcome() == (8, False)


@pytest.mark.parametrize("hindrance", [FULL, READ_ONLY])
def test_a_cache_that_takes_nothing_costs_only_time_and_the_note_names_the_remedy(installed, hindrance):
    installed.write("constants.py", "STEP = 3\n")
    found = installed.run(hindrance)
    assert (found["value"], found["loaded"]) == (8, False)
    assert "NUMBA_CACHE_DIR" in found["note"]
    assert "at once" not in found["note"]


def test_a_read_only_installation_uses_the_kernels_beside_it(installed):
    assert installed.outcome(READ_ONLY) == (4, True)


def test_the_user_s_cache_serves_where_the_package_s_does_not(installed):
    shutil.rmtree(installed.package / "__pycache__")
    installed.write("__pycache__", "")
    assert [installed.outcome() for _ in "12"] == [(4, False), (4, True)]
    assert list((installed.root / "user").rglob("*.nbc"))


def test_numba_s_own_cache_serves_if_its_internals_have_moved_and_is_never_stale(installed):
    moved = "import sys; sys.modules['rbtr_cli.jit.cache'] = None\n"
    assert [installed.outcome(moved) for _ in "12"] == [(4, False), (4, True)]
    installed.write("constants.py", "STEP = 3\n")
    assert installed.outcome(moved) == (8, False)


@pytest.mark.parametrize(
    "change",
    [
        "import sys; sys.modules['rbtr_cli.jit.parts'] = None",
        "from rbtr_cli.jit import parts; parts._PartLibrary.codegen = property(lambda self: None)",
    ],
)
def test_parts_compile_in_full_if_numba_s_internals_have_changed(installed, change):
    installed.write("constants.py", "STEP = 3\n")
    assert installed.outcome(change + "\n") == (8, False)


def test_this_numba_has_the_internals_that_save_time():
    from rbtr_cli.jit import cache, inner_kernel, parts

    assert parts._works()
    assert isinstance(inner_kernel(flipped)._cache, cache.KernelCache)
