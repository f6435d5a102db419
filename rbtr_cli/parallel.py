"""Run kernels on all cores.

Kernels release the GIL and plain threads call them on fixed pieces of work. Unlike `prange`, that
is safe in any host program and lets Ctrl-C through between pieces. Each piece makes single-threaded
BLAS calls, so no result depends on the number of threads.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from rbtr_cli.clock import loading
from rbtr_cli.quotas import cpu_quota

Item = TypeVar("Item")
Value = TypeVar("Value")

_limit: int | None = None
_inside = threading.local()


def available_cores() -> int:
    """The cores that this process may use, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, cpu_quota() or cores)


def thread_count() -> int:
    """The threads that `parallel_map` uses."""
    return _limit or available_cores()


@contextmanager
def limit_threads(count: int) -> Iterator[None]:
    """Use at most `count` threads, in the whole process, inside the block."""
    global _limit
    before, _limit = _limit, count
    try:
        yield
    finally:
        _limit = before


def single_threaded_blas() -> Any:
    """A context in which every loaded BLAS runs on the calling thread alone."""
    return _blas_controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")


def parallel_map(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Apply `function` to every item, on all threads. A nested call stays on its own thread."""
    work = list(items)
    others = min(thread_count(), len(work)) - 1
    if others < 1 or getattr(_inside, "pool", False):
        return list(map(function, work))
    waiting, results = deque(enumerate(work)), dict[int, Value]()

    def take_turns() -> None:
        try:
            while True:
                try:
                    number, item = waiting.popleft()
                except IndexError:
                    return
                results[number] = function(item)
        finally:
            waiting.clear()  # After an error, no thread starts another item.

    # The caller works too: waking a thread takes as long as many an item.
    helpers = [_pool(thread_count(), os.getpid()).submit(take_turns) for _ in range(others)]
    _inside.pool = True
    try:
        take_turns()
    finally:
        _inside.pool = False
        started = [helper for helper in helpers if not helper.cancel()]
    for helper in started:
        helper.result()
    return [results[number] for number in range(len(work))]


def parallel_feed(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    consume: Callable[[Value], None],
    progress: Callable[[float], None],
) -> None:
    """As `parallel_map`, but the results go to `consume`, one at a time and in order.

    Whichever thread is free does that, since one more thread would push the others off their cores.
    `progress` is told each further share that is done, on the caller's thread.
    """
    ready, lock, caller = dict[int, Value](), threading.Lock(), threading.get_ident()
    consumed = reported = 0

    def drain() -> None:
        nonlocal consumed, reported
        if lock.acquire(blocking=False):
            try:
                while consumed in ready:
                    consume(ready.pop(consumed))
                    consumed += 1
            finally:
                lock.release()
        if threading.get_ident() == caller and (fresh := consumed - reported):
            reported += fresh
            progress(fresh / len(items))

    def run(number: int) -> None:
        ready[number] = function(items[number])
        drain()

    parallel_map(run, range(len(items)))
    drain()


def parallel_stream(
    function: Callable[[Item], Value], items: Iterable[Item], ahead: int = 0
) -> Iterator[Value]:
    """As `parallel_map`, but results come in order as they are ready, and only a few wait in memory."""
    if thread_count() == 1 or getattr(_inside, "pool", False):
        yield from map(function, items)
        return
    pool = _pool(thread_count(), os.getpid())
    pending: deque[Future[Value]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > max(ahead, 3 * thread_count()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


@cache
def _blas_controller(_with_scipy: bool) -> Any:
    # Finding the libraries is slow, so it is repeated only once SciPy has loaded its own BLAS.
    with loading():
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()


@cache
def _pool(size: int, _process: int) -> ThreadPoolExecutor:
    # Keyed by process: a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(size, "rbtr", initializer=lambda: setattr(_inside, "pool", True))
