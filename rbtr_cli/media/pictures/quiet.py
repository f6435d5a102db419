"""Keep what a C library prints out of the user's messages and of --json."""

import io
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

_STDERR = 2
# Whoever prints holds this. Meanwhile a message would be lost, and on a Windows console it would raise.
PRINTING = threading.RLock()


@contextmanager
def quiet() -> Iterator[io.StringIO]:
    """Discard the process's standard error, and yield what Python code prints."""
    with PRINTING, redirect_stdout(io.StringIO()) as printed, Path(os.devnull).open("wb") as nowhere:
        errors = os.dup(_STDERR)
        os.dup2(nowhere.fileno(), _STDERR)
        try:
            yield printed
        finally:
            os.dup2(errors, _STDERR)
            os.close(errors)
