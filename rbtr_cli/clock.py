"""The clock behind `seconds` in results. It stands still while code is being loaded or compiled."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_stops = 0  # They nest, and threads may overlap in them.
_stopped_at = _lost = 0.0


def work_time() -> float:
    """As `time.perf_counter`, less all the time in which the clock was stopped."""
    with _lock:
        return (_stopped_at if _stops else time.perf_counter()) - _lost


def stop() -> None:
    global _stops, _stopped_at
    with _lock:
        if not _stops:
            _stopped_at = time.perf_counter()
        _stops += 1


def resume() -> None:
    global _stops, _lost
    with _lock:
        _stops -= 1
        if not _stops:
            _lost += time.perf_counter() - _stopped_at


@contextmanager
def loading() -> Iterator[None]:
    """Stop the clock, as for a late import. Kernels do so by themselves."""
    stop()
    try:
        yield
    finally:
        resume()
