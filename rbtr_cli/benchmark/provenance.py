"""What a figure depends on besides its data: the code, the libraries and the machine."""

import ast
import hashlib
import os
import platform
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from rbtr_cli import __version__
from rbtr_cli.errors import ProgramError
from rbtr_cli.parallel import available_cores
from rbtr_cli.reports.rows import Row

_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "pillow",
    "scikit-image",
    "opencv-contrib-python-headless",
    "imagecodecs",
    "imageio-ffmpeg",
    "pypatchmatch",
    "torch",
    "transformers",
)
SOLVER_CODE = ("lowrank", "imaging", "motion", "inpainting", "methods")
_MEASURING_CODE = ("*.py", "benchmark", "reports/metrics.py", "media/masks.py")
_ROOT = Path(__file__).parents[1]


@cache
def environment() -> Row:
    """Versions and hardware. It holds no path and no host name, so that it can be published."""
    found: Row = {"rbtr": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    system = f"{platform.system()} {platform.machine()}"
    return found | {"system": system, "processor": _processor(), "cores": available_cores()}


@cache
def source_digest(code: tuple[str, ...]) -> str:
    """A hash of these folders and of the measuring code, as a checkout changes under one version."""
    contents = (path.read_bytes() for name in (*_MEASURING_CODE, *code) for path in _sources(name))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def _sources(name: str) -> list[Path]:
    """Without the summaries, so that a reworded table does not cost a new run."""
    found = [*_ROOT.glob(name), *(_ROOT / name).rglob("*")]
    if not (paths := [path for path in sorted(found) if path.suffix in (".py", ".bin", ".npz")]):
        raise ProgramError(f"the benchmark names the code {name}, and there is none")
    return [path for path in paths if "summary" not in (path.stem, path.parent.name)]


@cache
def solver_digest(solver: str | None, measurer: str) -> str:
    """A hash of a solver's module and what it imports from the package's folders, and of the measuring code.

    The table of methods is left out, as a cell has the settings. Comments and docstrings do not count.
    """

    def is_numerical(path: Path) -> bool:
        return path.parent not in (_ROOT, _ROOT / "methods", _ROOT / "jit")

    files = [_file(name) for name in (measurer, "reports.metrics")]
    files += _imported(_file(solver), _ROOT.parent, is_numerical) if solver else []
    return _digest(files)


def script_digest(file: Path) -> str:
    """A hash of a user's file, and of the modules beside it that it imports."""
    return _digest(_imported(file, file.parent, lambda path: not path.is_relative_to(_ROOT)))


def _file(module: str) -> Path:
    if not (path := _ROOT / f"{module.removeprefix('rbtr_cli.').replace('.', '/')}.py").is_file():
        raise ProgramError(f"the benchmark names the module {module}, and there is none")
    return path


def _imported(file: Path, root: Path, counts: Callable[[Path], bool]) -> list[Path]:
    """The file, and those below `root` that it imports, however indirectly."""
    found = [file]
    for path in found:
        for level, name in _parsed(path.read_bytes())[1]:
            stem = path.joinpath(*[".."] * level, name) if level else root / name
            for near in (Path(os.path.normpath(stem) + ending) for ending in (".py", "/__init__.py")):
                if near not in found and near.is_file() and counts(near):
                    found.append(near)
    return found


def _digest(files: list[Path]) -> str:
    return hashlib.sha256(b"".join(sorted(_parsed(file.read_bytes())[0] for file in files))).hexdigest()[:16]


@cache
def _parsed(source: bytes) -> tuple[bytes, list[tuple[int, str]]]:
    """The code alone, and the level and path of all that may be a module in its imports."""
    try:
        tree, imports = ast.parse(source), []
    except (SyntaxError, ValueError):  # Running it will say so.
        return source, []
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
        elif isinstance(node, ast.Import):
            imports += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [node.module or "", *(f"{node.module or ''}.{alias.name}" for alias in node.names)]
            imports += [(node.level, name.strip(".")) for name in names]
    return ast.dump(tree).encode(), [(level, name.replace(".", "/")) for level, name in imports]


def _processor() -> str:
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
