"""Bounded queues, so that decoding, solving and encoding run side by side in flat memory."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import TypeVar

from rbtr_cli.parallel import thread_count

Item = TypeVar("Item")
Packed = TypeVar("Packed")

# The most that waits, as (frames, bytes).
_HEAD_START = 64, 200 * 10**6  # Decoded while the solver loads its kernels, which takes one core.
_AHEAD = 16, 50 * 10**6
_BEHIND = 16, 200 * 10**6  # The solver hands its frames over in bursts.


def read_ahead(items: Generator[Item, None, None], item_bytes: int) -> Generator[Item, None, None]:
    """The same items, none of which is None, made on a thread of their own."""
    with closing(items), _workers(1) as reader:
        coming = deque(reader.submit(next, items, None) for _ in range(_depth(_HEAD_START, item_bytes)))
        while (item := coming.popleft().result()) is not None:
            if len(coming) < _depth(_AHEAD, item_bytes):
                coming.append(reader.submit(next, items, None))
            yield item


@contextmanager
def write_behind(
    pack: Callable[[Item], Packed],
    write: Callable[[Packed], None],
    item_bytes: int,
    interrupt: Callable[[], None],
) -> Iterator[Callable[[Item], None]]:
    """Pack items side by side, and write them in order. Faults come out of a later call.

    `interrupt` unblocks `write`. The threads are not the solver's, so they run while those wait for the GIL.
    """
    waiting: deque[Future[None]] = deque()

    def submit(item: Item) -> None:
        packed = packers.submit(pack, item)
        waiting.append(writer.submit(lambda: write(packed.result())))
        while waiting and (waiting[0].done() or len(waiting) > _depth(_BEHIND, item_bytes)):
            waiting.popleft().result()

    with _workers(thread_count()) as packers, _workers(1) as writer:
        try:
            yield submit
            while waiting:
                waiting.popleft().result()
        except BaseException:
            interrupt()
            raise


@contextmanager
def _workers(count: int) -> Iterator[ThreadPoolExecutor]:
    workers = ThreadPoolExecutor(count, "rbtr-video")
    try:
        yield workers
    finally:
        workers.shutdown(cancel_futures=True)


def _depth(limits: tuple[int, int], item_bytes: int) -> int:
    return min(limits[0], max(limits[1] // item_bytes, 2))
