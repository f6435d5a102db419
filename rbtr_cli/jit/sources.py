"""A digest of all the source that a kernel can be built from. Numba looks at the kernel's own file only."""

import hashlib
import re
from functools import cache
from pathlib import Path

import rbtr_cli

_PACKAGE = Path(rbtr_cli.__file__).parent
# A kernel sees only its module's globals, so indented imports do not count. Parsing would slow the start.
_IMPORT = re.compile(rb"^(?:from|import) rbtr_cli([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@cache
def source_digest(file: Path) -> str:
    """Of the version, the file, and every file of the package that it imports, however indirectly."""
    found, waiting = set(), [file]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _read(path)[1]
    digests = b"".join(sorted(_read(path)[0] for path in found))
    return hashlib.sha256(rbtr_cli.__version__.encode() + digests).hexdigest()


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """The file's digest, and the files that it imports."""
    source, imported = file.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        home = _PACKAGE.joinpath(*module.decode().split("."))
        if home.is_dir():
            members = [home / name for name in re.findall(r"\w+", names.decode())]
            imported += [path for member in members for path in _files(member)]
        if module:  # The package's own file holds no kernel and no constant but the version.
            imported += _files(home)
    return hashlib.sha256(source).digest(), imported


def _files(module: Path) -> list[Path]:
    return [path for path in (module.with_suffix(".py"), module / "__init__.py") if path.is_file()]
