"""One ffmpeg process, which never outlives its `with` block."""

import errno
import os
import re
import signal
import subprocess
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Self, cast

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.staging import write_error
from rbtr_cli.media.video.source import local_name, probe_options

_FAULT = re.compile(r"(?:\[[^]]*\] )*?\[(?:error|fatal|panic)\] (.+)")
_DISK_FAULTS = [
    os.strerror(code) for code in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EACCES, errno.EIO)
]
_PIPE_BYTES = 2**20
# Static Linux builds, as in imageio-ffmpeg 0.6, crash in loading the system's converter for the name of a
# transport stream's programme. With any search path set, they do not find it.
_ENVIRONMENT = {"GCONV_PATH": ""}


def local_input(path: Path) -> list[str]:
    """Arguments that open this one local file, whatever its name or content."""
    options = [word for name, value in probe_options(path).items() for word in (f"-{name}", value)]
    return [*options, "-i", local_name(path)]


def run_ffmpeg(arguments: Sequence[str], target: Path, piped: bytes = b"") -> None:
    """Write `target`. `piped` is the input that is named pipe:0."""
    with Ffmpeg([*arguments, "-y", local_name(target)]) as ffmpeg:
        with suppress(BrokenPipeError):  # Its status tells why.
            ffmpeg.stdin.write(piped)
        if not ffmpeg.succeeds():
            raise ffmpeg.failure(target)


def is_recent() -> bool:
    """Whether this is ffmpeg 6 or later, as the bundled one is. IMAGEIO_FFMPEG_EXE may name an older."""
    named = os.environ.get("IMAGEIO_FFMPEG_EXE")
    return not named or _has_display_rotation(named)


@cache
def _has_display_rotation(_program: str) -> bool:
    with Ffmpeg(["-display_rotation", "0", "-version"]) as ffmpeg:
        return ffmpeg.succeeds()


def encoders() -> frozenset[str]:
    """The names of its video encoders."""
    return _encoders(os.environ.get("IMAGEIO_FFMPEG_EXE"))


@cache
def _encoders(_program: str | None) -> frozenset[str]:
    with TemporaryFile() as listing, Ffmpeg(["-encoders"], listing) as ffmpeg:
        ffmpeg.succeeds()
        listing.seek(0)
        return frozenset(re.findall(r"(?m)^ V\S{5} (\w\S*)", listing.read().decode(errors="replace")))


class Ffmpeg:
    def __init__(self, arguments: Sequence[str], stdout: IO[bytes] | None = None) -> None:
        from imageio_ffmpeg import get_ffmpeg_exe

        try:
            self._process = subprocess.Popen(
                [get_ffmpeg_exe(), "-nostdin", "-hide_banner", "-nostats", "-v", "level+error", *arguments],
                stdin=subprocess.PIPE,
                stdout=stdout or subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                env=_ENVIRONMENT | dict(os.environ),
            )
        except (OSError, RuntimeError) as error:
            remedy = (
                "mend IMAGEIO_FFMPEG_EXE"
                if "IMAGEIO_FFMPEG_EXE" in os.environ
                else "reinstall imageio-ffmpeg"
            )
            raise RbtrError(f"ffmpeg cannot be started ({error}); {remedy}") from None
        self.stdin = cast(IO[bytes], self._process.stdin)
        with suppress(ImportError, AttributeError, OSError):  # Linux alone can widen a pipe.
            import fcntl

            fcntl.fcntl(self.stdin, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._faults: list[str] = []
        self._disk_fault: str | None = None
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self.succeeds()

    def kill(self) -> None:
        self._process.kill()

    def succeeds(self) -> bool:
        """Wait for the end. Logged errors may be harmless, but some versions exit with 0 on a full disk."""
        with suppress(OSError):
            self.stdin.close()
        status = self._process.wait()
        self._listener.join()
        return status == 0 and not self._disk_fault

    def failure(self, path: Path) -> RbtrError:
        """Why `path` was not written, once the process has ended."""
        self.succeeds()
        status = self._process.returncode
        if self._disk_fault:
            return write_error(path, self._disk_fault)
        if status < 0 and -status == getattr(signal, "SIGXFSZ", None):
            return write_error(path, os.strerror(errno.EFBIG))
        is_named = "IMAGEIO_FFMPEG_EXE" in os.environ
        if status == -signal.SIGSEGV:
            remedy = "unset IMAGEIO_FFMPEG_EXE" if is_named else "upgrade imageio-ffmpeg"
            return RbtrError(f"ffmpeg crashed while it wrote {path}; {remedy}, or write another format")
        if status < 0:
            return RbtrError(
                f"ffmpeg was ended by signal {-status} while it wrote {path}; "
                "check the memory and the limits of the process, and retry"
            )
        cause = "; ".join(self._faults) or f"it ended with status {status}"
        remedy = "unset IMAGEIO_FFMPEG_EXE, or " * is_named
        return RbtrError(f"ffmpeg cannot encode {path} ({cause}); {remedy}write another format")

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stderr) as log:
            for raw in log:
                if fault := _FAULT.match(raw.decode(errors="replace").rstrip()):
                    self._faults = [*self._faults[:2], fault[1].rstrip(".")]  # The cause comes first.
                    named = (cause for cause in _DISK_FAULTS if fault[1].endswith(cause))
                    self._disk_fault = self._disk_fault or next(named, None)
