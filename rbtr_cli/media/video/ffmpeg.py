"""One ffmpeg process, which never outlives its `with` block."""

import re
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Self, cast

from rbtr_cli.errors import RbtrError

# Containers that hold their own data. Playlists and scripts, which name other files and hosts, are not here.
_CONTAINERS = (
    "mov,matroska,avi,yuv4mpegpipe,mpeg,mpegts,asf,flv,ogg,nut,mxf,dv,ivf,h264,hevc,mp3,wav,flac,aac"
)
_FAULT = re.compile(r"(?:\[[^]]*\] )*?\[(?:error|fatal|panic)\] (.+)")


def local_input(path: Path, containers: str = _CONTAINERS) -> list[str]:
    """Arguments that open this one local file, whatever its name or content."""
    return ["-protocol_whitelist", "file", "-format_whitelist", containers, "-i", local_name(path)]


def local_name(path: Path) -> str:
    return f"file:{path.absolute()}"


class Ffmpeg:
    """`on_log` gets every line of the log, from another thread, and raises the log's level to info."""

    def __init__(self, arguments: Sequence[str], on_log: Callable[[str], None] | None = None) -> None:
        from imageio_ffmpeg import get_ffmpeg_exe

        level = f"repeat+level+{'info' if on_log else 'error'}"
        try:
            self._process = subprocess.Popen(
                [get_ffmpeg_exe(), "-nostdin", "-hide_banner", "-nostats", "-loglevel", level, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )
        except (OSError, RuntimeError) as error:
            raise RbtrError(f"ffmpeg cannot be started ({error}); reinstall imageio-ffmpeg") from None
        self.stdin = cast(IO[bytes], self._process.stdin)
        self.stdout = cast(IO[bytes], self._process.stdout)
        self._first_fault: str | None = None
        self._listener = threading.Thread(target=self._listen, args=(on_log,), daemon=True)
        self._listener.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self.finish()
        self.stdout.close()

    def finish(self) -> str | None:
        """Wait for the end, and say what went wrong. ffmpeg logs some faults and still exits with 0."""
        with suppress(OSError):
            self.stdin.close()
        status = self._process.wait()
        self._listener.join()
        if status < 0:
            return f"ffmpeg was ended by signal {-status}"
        return self._first_fault or (f"ffmpeg ended with status {status}" if status else None)

    def _listen(self, on_log: Callable[[str], None] | None) -> None:
        with cast(IO[bytes], self._process.stderr) as log:
            for raw in log:
                line = raw.decode(errors="replace").rstrip()
                if self._first_fault is None and (fault := _FAULT.match(line)):
                    self._first_fault = fault[1].rstrip(".")
                if on_log:
                    on_log(line)
