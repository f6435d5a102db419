"""What a figure depends on besides its data: the code, the libraries and the machine."""

import hashlib
import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from rbtr_cli import __version__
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
# The summaries are not among these, so that a reworded table does not cost a new run.
_ALWAYS = (
    "*.py",
    "benchmark/*.py",
    "benchmark/look/*.py",
    "benchmark/suites/**/*.py",
    "reports/metrics.py",
    "media/masks.py",
)
_SUFFIXES = ("py", "bin", "npz")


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
def source_digest(packages: tuple[str, ...]) -> str:
    """A hash of these subpackages and of the measuring code, as a checkout changes under one version."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for pattern in (
        *_ALWAYS,
        *(f"{name}/**/*.{suffix}" for name in packages for suffix in _SUFFIXES),
    ):
        for path in sorted(root.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _processor() -> str:
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
