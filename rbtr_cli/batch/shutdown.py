"""How the program ends: on Ctrl-C, on a closed pipe, on a full disk."""

import errno
import gc
import io
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import NoReturn

from rbtr_cli.batch.console import say
from rbtr_cli.errors import ProgramError, RbtrError
from rbtr_cli.media.staging import discard_unfinished
from rbtr_cli.operations.job.memory import shortage

_GRACE_SECONDS = 1.0
_INTERRUPTED = 128 + signal.SIGINT


def run_as_program(command: Callable[[], object]) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    collect_rarely()
    stopped_by = _stop_on_signals()
    status: object = 0
    try:
        try:
            command()
        except SystemExit as end:
            status = end.code
        if sys.stdout:
            sys.stdout.flush()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except OSError as error:
        if error.errno != errno.EPIPE and not stopped_by:
            say("error", f"cannot write the results ({error.strerror}); check where the output goes")
        end_now(128 + stopped_by[0] if stopped_by else 1)
    except Exception as error:
        if lack := shortage(error):
            say("error", lack)
            end_now(1)
        if not stopped_by:  # An interrupted import or compilation fails in ways of its own.
            say("error", str(error if isinstance(error, RbtrError) else ProgramError(error)))
            end_now(1)
    if stopped_by:
        end_now(128 + stopped_by[0])
    gc.freeze()  # Spares the last collection its walk through NumPy, SciPy and Numba.
    sys.exit(status)  # type: ignore[arg-type]


def collect_rarely() -> None:
    """At Python's default threshold, the large imports spend much of their time in the collector."""
    gc.set_threshold(20_000)


def end_now(status: int) -> NoReturn:
    """End without waiting for threads. Workers and ffmpeg follow, as their pipes close."""
    discard_unfinished()
    os._exit(status)


def _stop_on_signals() -> list[int]:
    """Unwind on Ctrl-C, SIGTERM or SIGHUP. If a long native call holds that up, end from another thread."""
    received: list[int] = []
    listener, bell = socket.socketpair()
    bell.setblocking(False)

    def unwind(number: int, _frame: FrameType | None) -> None:
        received.append(number)
        if len(received) == 1:  # A second Ctrl-C must not cut the cleaning short.
            raise KeyboardInterrupt

    def watch() -> None:
        with listener, bell:
            number = listener.recv(1)[0]
            time.sleep(_GRACE_SECONDS)
            end_now(128 + number)

    signal.set_wakeup_fd(bell.fileno())
    threading.Thread(target=watch, daemon=True).start()
    signal.signal(signal.SIGINT, unwind)
    signal.signal(signal.SIGTERM, unwind)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, unwind)
    return received
