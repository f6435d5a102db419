"""Outputs appear whole or not at all: they are written under a hidden name, and then claim their own."""

import errno
import os
import platform
import re
import shutil
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.listing import visible_entries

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
_TICK, _TICKS = 100, 100_000  # Nanoseconds that NTFS can tell apart, and how many of them a stamp spans.
_unfinished: dict[Path, Path] = {}  # From each partial file to what it will become.


class Staging:
    """A context that publishes its outputs together on success, and leaves none after a failure.

    The first output is published last, so that if it exists, all do. Without `overwrite`, a name that is
    taken at that moment is a failure.
    """

    def __init__(self, *, overwrite: bool = False) -> None:
        self._overwrite = overwrite
        self._staged: dict[Path, Path] = {}
        self._targets: dict[Path, Path] = {}
        self._stale: list[Path] = []  # The frames of an earlier clip that the new ones do not replace.
        self._new_folders: list[Path] = []

    def file(self, path: Path) -> Path:
        """An empty file that will become `path`. Making it at once shows early that it can be written."""
        return self._reserve(path, path.resolve().parent, Path.touch)

    def folder(self, path: Path, names: Collection[str]) -> Path:
        """An empty folder whose frames, of these names, will be those of `path`."""
        for entry in visible_entries(path) if self._overwrite and path.is_dir() else ():
            if entry.name not in names and _is_stamped(entry):
                self._stale.append(entry)
            elif entry.name not in names or not entry.is_file():
                raise RbtrError(
                    f"{path} holds {entry.name}, which is no frame of this clip; name a new folder"
                )
        # A folder that exists may be a disk of its own.
        return self._reserve(path, path.resolve() if path.is_dir() else path.resolve().parent, Path.mkdir)

    def check(self) -> None:
        """Fail now if a name has been taken, and publishing would therefore fail."""
        for path, target in () if self._overwrite else self._targets.items():
            is_shared = self._staged[path].is_dir() and target.is_dir()
            if any(map(_is_stamped, visible_entries(target))) if is_shared else os.path.lexists(target):
                raise _taken(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            if error is None:
                self._publish()
        except (OSError, RbtrError) as failure:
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
        if error is not None and kind is None:
            raise error

    def _reserve(self, path: Path, home: Path, create: Callable[[Path], None]) -> Path:
        partial = self._staged[path] = _partial_name(home)
        self._targets[path] = _unfinished[partial] = path.resolve()  # Write through a link, as a shell does.
        self._new_folders[:0] = [parent for parent in partial.parents if not parent.exists()]
        for is_last_try in (False, False, True):
            try:
                home.mkdir(parents=True, exist_ok=True)
                create(partial)
                break
            except FileNotFoundError:  # A failed job has just taken away the empty folder that it made.
                if is_last_try:
                    raise
        self.check()
        return partial

    def _publish(self) -> None:
        for partial in self._staged.values():
            _finish(partial)
        self.check()
        with ExitStack() as undoing:
            for path, partial in reversed(self._staged.items()):
                self._move(partial, self._targets[path], path, undoing)
            undoing.pop_all()
        for frame in filter(_is_stamped, self._stale):
            frame.unlink()

    def _move(self, partial: Path, target: Path, name: Path, undoing: ExitStack) -> None:
        if partial.is_dir() and target.is_dir():  # It stays, with whatever else has come into it.
            for frame in sorted(partial.iterdir()):
                self._move(frame, target / frame.name, name / frame.name, undoing)
        elif self._overwrite and target.is_file():
            shutil.copymode(target, partial)
            partial.replace(target)
        else:
            try:
                _claim(partial, target)
            except OSError:
                if os.path.lexists(target):
                    raise _taken(name) from None
                raise
            undoing.callback(target.rename, partial)

    def _blamed(self, error: OSError) -> Path:
        named = (path for path, partial in self._staged.items() if partial.name in str(error.filename))
        return next(named, next(reversed(self._staged)))


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """An empty folder on an output's own disk, which is removed as a partial file is."""
    folder = _partial_name(beside.parent)
    _unfinished[folder] = folder
    try:
        folder.mkdir()
        yield folder
    finally:
        _discard(folder)


def final_name(path: Path) -> str:
    """What a file that is being written will be called, for a format that states its own name."""
    return _unfinished.get(path, path).name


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
        probe = _partial_name(existing)
        probe.touch()
    except OSError:  # Nothing can be written there, which is reported in its turn.
        return False
    try:
        return probe.with_name(probe.name.upper()).exists()
    finally:
        _discard(probe)


def _partial_name(folder: Path) -> Path:
    return folder / f".rbtr-{_HOST}-{os.getpid()}-{os.urandom(6).hex()}.part"


def _taken(path: Path) -> RbtrError:
    return RbtrError(
        f"{path} has appeared since the work began, and is kept; move it, or choose another name"
    )


def _finish(partial: Path) -> None:
    if partial.is_dir():
        for frame in partial.iterdir():
            status = frame.stat()
            with suppress(OSError):  # Some network disks let nobody set a time.
                os.utime(frame, ns=(status.st_atime_ns, _stamp(frame, status)))
    else:
        with partial.open("rb+") as stream:
            os.fsync(stream.fileno())  # Network and thin disks report that they are full only now.


def _claim(partial: Path, target: Path) -> None:
    """Rename, unless the name is taken. Of two runs that try at once, only one succeeds."""
    if partial.is_dir():
        partial.rename(target)  # No system lets a folder replace a file, or a folder that holds any.
        return
    try:
        os.link(partial, target)
    except OSError:  # FAT and some network disks have no links.
        target.touch(exist_ok=False)
        partial.replace(target)
    else:
        partial.unlink()


def _stamp(frame: Path, status: os.stat_result) -> int:
    """Its time of change, with a checksum of its name and size in the digits below a hundredth of a second.

    That tells our frames from files that others made or changed, with no list among the frames.
    """
    checksum = zlib.crc32(os.fsencode(frame.name), status.st_size) % (_TICKS - 1) + 1
    return status.st_mtime_ns - status.st_mtime_ns % (_TICK * _TICKS) + _TICK * checksum


def _is_stamped(path: Path) -> bool:
    with suppress(OSError):
        status = path.lstat()
        return status.st_mtime_ns == _stamp(path, status)
    return False


def _discard(partial: Path) -> None:
    with suppress(OSError):
        if partial.is_dir():
            shutil.rmtree(partial)
        else:
            partial.unlink()
    _unfinished.pop(partial, None)


def _is_running(process: int) -> bool:
    import psutil

    try:  # In a container, nobody may collect the dead.
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)
