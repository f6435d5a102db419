"""How much memory a job may count on."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from rbtr_cli.errors import RbtrError


class TooLargeError(RbtrError):
    """The input does not fit in its share of the memory. It may still fit when it runs alone."""


def free_memory() -> int:
    """Bytes: the least of what the machine has free and what a container or `ulimit -v` allows."""
    bounds = [sys.maxsize]
    with suppress(AttributeError, ValueError, OSError):
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for file, pattern, unit in [
        ("/proc/meminfo", r"MemAvailable:\s+(\d+)", 1024),
        ("/proc/self/limits", r"Max address space\s+(\d+)", 1),
        ("/sys/fs/cgroup/memory.max", r"(\d+)", 1),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", r"(\d+)", 1),
    ]:
        with suppress(OSError):
            if match := re.search(pattern, Path(file).read_text()):
                bounds.append(int(match[1]) * unit)
    return min(bounds)
