"""The `rbtr` command, followed by a line of JSON with its peak memory. The speed suite runs this."""

import json
import re
import runpy
import sys
from pathlib import Path


def peak_bytes() -> int | None:
    """The greatest resident size of this process, or of any one of its children."""
    if sys.platform == "win32":
        return None
    from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage

    own, children = (getrusage(who).ru_maxrss for who in (RUSAGE_SELF, RUSAGE_CHILDREN))
    if sys.platform == "linux":
        # There `ru_maxrss` starts at the peak of the parent, which holds the benchmark's own data.
        own = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return max(own, children) * (1 if sys.platform == "darwin" else 1024)


if __name__ == "__main__":
    try:
        runpy.run_module("rbtr_cli", run_name="__main__")
    finally:
        print(json.dumps({"peak_bytes": peak_bytes()}))
