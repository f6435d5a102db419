"""What a figure depends on besides its data: the code, the libraries and the machine."""

import hashlib
import platform
import re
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


def _processor() -> str:
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
