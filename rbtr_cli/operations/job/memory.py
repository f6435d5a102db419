"""How much memory a job may count on, and how to tell that it ran out."""

import errno
import os
import re
from contextlib import suppress
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.quotas import memory_quota

# Bytes that are taken whatever the work. These and the factors of the estimates are from peak resident sizes.
INTERPRETER = 60_000_000  # Python, NumPy and the readers of pictures.
PROGRAM = 180_000_000  # With Numba and OpenCV.
_VIDEO = 70_000_000  # PyAV, SciPy and an ffmpeg at rest.
_QUEUED, _LOOKED_AHEAD = 150, 200  # For each pixel: frames in the queues and codecs, and in a lossy encoder.

_M_ARENA_MAX = -8
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# How Python, OpenCV and the loader of libraries say that they got no memory.
_NO_ROOM = re.compile(r"can't start new thread|Insufficient memory|bad_alloc|[Cc]annot allocate memory")
_NO_MAP = re.compile(r"failed to map segment|cannot map zero-fill")


class TooLargeError(RbtrError):
    """The input does not fit in its share of the memory. It may still fit when it runs alone."""


def free_memory() -> int:
    """Bytes: the least of what the machine has free and what a container or `ulimit -v` allows."""
    import psutil

    return min([psutil.virtual_memory().available, *filter(None, (memory_quota(), _address_limit()))])


def streaming_memory(shape: tuple[int, ...], *, is_lossy: bool) -> int:
    """Bytes that it takes to read and write a clip (frames, height, width, channels) frame by frame."""
    return (shape[0] > 1) * (_VIDEO + (_QUEUED + _LOOKED_AHEAD * is_lossy) * shape[1] * shape[2])


def tune_blas_and_malloc() -> None:
    """Call this before NumPy is loaded and before any thread starts. Workers inherit the settings."""
    # All BLAS calls run on one thread. Its idle threads would still take a buffer each, or hang for it.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    if _address_limit():  # The GNU C library reserves 64 MB for each thread that allocates.
        _tune_malloc("MALLOC_ARENA_MAX", _M_ARENA_MAX, 1)
    else:  # It hands freed frames back to the system, and getting them again costs a tenth of the time.
        _tune_malloc("MALLOC_MMAP_THRESHOLD_", _M_MMAP_THRESHOLD, 32 << 20)
        _tune_malloc("MALLOC_TRIM_THRESHOLD_", _M_TRIM_THRESHOLD, 128 << 20)


def _tune_malloc(variable: str, parameter: int, value: int) -> None:
    import ctypes

    os.environ[variable] = str(value)
    with suppress(AttributeError, TypeError):
        ctypes.CDLL(None).mallopt(parameter, value)


def shortage(error: BaseException | None) -> str | None:
    """What to tell the user, if a lack of memory is behind this error."""
    limit = _address_limit()
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            break
        if not isinstance(error, RbtrError) and (
            _NO_ROOM.search(str(error)) or (limit and _NO_MAP.search(str(error)))
        ):
            break
        error = error.__context__
    else:
        return None
    if limit:
        return f"the memory ran out, as `ulimit -v` allows {limit / 1e9:.3g} GB; raise that limit"
    return "the memory ran out; use a lighter method, fewer --jobs, or a machine with more"


def _address_limit() -> int:
    """0 if there is none."""
    with suppress(OSError):
        if match := re.search(r"Max address space\s+(\d+)", Path("/proc/self/limits").read_text()):
            return int(match[1])
    return 0
