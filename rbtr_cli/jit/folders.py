"""Where compiled kernels are kept: in `NUMBA_CACHE_DIR`, beside their source, or in the user's cache."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

_ROOM = 1 << 16  # A folder that cannot take so many bytes counts as full.


def readable_folders(source: Path) -> list[Path]:
    """For the kernels of a source file, in order of preference. Any may be absent or read-only."""
    # Installations share the outer folders, so each has its own inside them.
    own = f"{source.parent.name}_{hashlib.sha256(os.fsencode(source.parent)).hexdigest()[:16]}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, own)]
    folders = [source.parent / "__pycache__"]
    with suppress(RuntimeError):  # There is no home folder.
        user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folders.append(Path(user, "rbtr", own))
    return folders


def writable_folder(source: Path) -> Path | None:
    """The first of `readable_folders` that has room, if any has."""
    for folder in readable_folders(source):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder) as trial:
                trial.write(bytes(_ROOM))
            return folder
    return None
