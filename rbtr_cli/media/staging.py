"""Outputs appear whole or not at all: they are written under a hidden name and then renamed."""

import errno
import os
import platform
import re
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from rbtr_cli.errors import RbtrError

# A partial file names its machine and process, so that a later run can tell that nobody is writing it.
_HOST = f"{zlib.crc32(platform.node().encode()):08x}"
_PARTIAL = re.compile(rf"\.rbtr-{_HOST}-(\d{{1,9}})-[0-9a-f]{{12}}\.part")
_REMEDIES = {
    os.strerror(number): remedy
    for numbers, remedy in [
        ((errno.EEXIST, errno.ENOTDIR), "a file has the name of its folder, so choose another"),
        ((errno.ENAMETOOLONG,), "choose a shorter name"),
        ((errno.EACCES, errno.EPERM, errno.EROFS), "check the rights, or write elsewhere"),
    ]
    for number in numbers
}
_unfinished: set[Path] = set()


class Staging:
    """A context that publishes its outputs together on success, and leaves none after a failure.

    The first output is published last, so that if it exists, all do.
    """

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}
        self._new_folders: list[Path] = []

    def file(self, path: Path) -> Path:
        """An empty file that will become `path`. Making it at once shows early that it can be written."""
        return self._reserve(path, Path.touch)

    def folder(self, path: Path) -> Path:
        """An empty folder that will replace `path`."""
        return self._reserve(path, Path.mkdir)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            if error is None:
                for path, partial in reversed(self._staged.items()):
                    _publish(partial, path.resolve())
        except OSError as failure:
            error = failure
        finally:
            for partial in self._staged.values():
                _discard(partial)
        if error is not None:
            for folder in self._new_folders:
                with suppress(OSError):
                    folder.rmdir()
        if isinstance(error, OSError) and self._staged:
            raise write_error(self._blamed(error), error.strerror or str(error)) from None

    def _reserve(self, path: Path, create: Callable[[Path], None]) -> Path:
        target = path.resolve()  # Write through a link, as a shell does.
        partial = self._staged[path] = _partial_name(target)
        _unfinished.add(partial)
        self._new_folders[:0] = [parent for parent in target.parents if not parent.exists()]
        for is_last_try in (False, False, True):
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                create(partial)
                break
            except FileNotFoundError:  # A failed job has just taken away the empty folder that it made.
                if is_last_try:
                    raise
        return partial

    def _blamed(self, error: OSError) -> Path:
        named = (path for path, partial in self._staged.items() if partial.name in str(error.filename))
        return next(named, next(reversed(self._staged)))


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """An empty folder on an output's own disk, which is removed as a partial file is."""
    folder = _partial_name(beside)
    _unfinished.add(folder)
    try:
        folder.mkdir()
        yield folder
    finally:
        _discard(folder)


def write_error(path: Path, cause: str) -> RbtrError:
    remedy = _REMEDIES.get(cause, "check the free space, or write elsewhere")
    return RbtrError(f"cannot write {path} ({cause}); {remedy}")


def discard_unfinished() -> None:
    """For a process that is about to end without unwinding."""
    for partial in list(_unfinished):
        _discard(partial)


def sweep(folder: Path) -> None:
    """Remove the partial files that killed processes of this machine left in a folder."""
    with suppress(OSError):
        for path in folder.iterdir():
            if (match := _PARTIAL.fullmatch(path.name)) and not _is_running(int(match[1])):
                _discard(path)


def ignores_case(folder: Path) -> bool:
    """Whether names that differ only in case are one file in this folder, which need not exist yet."""
    try:
        existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
        probe = _partial_name(existing / "probe")
        probe.touch()
    except OSError:  # Nothing can be written there, which is reported in its turn.
        return False
    try:
        return probe.with_name(probe.name.upper()).exists()
    finally:
        _discard(probe)


def _partial_name(target: Path) -> Path:
    return target.parent / f".rbtr-{_HOST}-{os.getpid()}-{os.urandom(6).hex()}.part"


def _publish(partial: Path, target: Path) -> None:
    if partial.is_dir() and target.is_dir():
        old = target.rename(_partial_name(target))
        partial.rename(target)
        _discard(old)
        return
    if partial.is_file():
        with partial.open("rb+") as stream:
            os.fsync(stream.fileno())  # Network and thin disks report that they are full only now.
        if target.is_file():
            shutil.copymode(target, partial)
    partial.replace(target)


def _discard(partial: Path) -> None:
    with suppress(OSError):
        if partial.is_dir():
            shutil.rmtree(partial)
        else:
            partial.unlink()
    _unfinished.discard(partial)


def _is_running(process: int) -> bool:
    if os.name != "posix":  # Elsewhere, signal 0 is no harmless question.
        return True
    try:
        os.kill(process, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    with suppress(OSError):  # In a container, nobody may collect the dead.
        return not Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2].startswith("Z")
    return True
