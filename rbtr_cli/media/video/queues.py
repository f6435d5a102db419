"""Bounded queues, so that decoding, solving and encoding run side by side in flat memory."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import TypeVar

Item = TypeVar("Item")

# The most that waits, as (frames, bytes).
_HEAD_START = 64, 200 * 10**6  # Decoded while the solver loads its kernels, which takes one core.
_AHEAD = 16, 50 * 10**6
_BEHIND = 16, 200 * 10**6  # The solver hands its frames over in bursts.


def read_ahead(items: Generator[Item, None, None], item_bytes: int) -> Generator[Item, None, None]:
    """The same items, none of which is None, made on a thread of their own."""
    with closing(items), _worker() as reader:
        coming = deque(reader.submit(next, items, None) for _ in range(_depth(_HEAD_START, item_bytes)))
        while (item := coming.popleft().result()) is not None:
            if len(coming) < _depth(_AHEAD, item_bytes):
                coming.append(reader.submit(next, items, None))
            yield item


@contextmanager
def write_behind(
    write: Callable[[Item], None], item_bytes: int, interrupt: Callable[[], None]
) -> Iterator[Callable[[Item], None]]:
    """Write items in order, on a thread of their own. Faults come out of a later call.

    `interrupt` unblocks `write`.
    """
    waiting: deque[Future[None]] = deque()

    def submit(item: Item) -> None:
        waiting.append(writer.submit(write, item))
        while waiting and (waiting[0].done() or len(waiting) > _depth(_BEHIND, item_bytes)):
            waiting.popleft().result()

    with _worker() as writer:
        try:
            yield submit
            while waiting:
                waiting.popleft().result()
        except BaseException:
            interrupt()
            raise


@contextmanager
def _worker() -> Iterator[ThreadPoolExecutor]:
    worker = ThreadPoolExecutor(1, "rbtr-video")
    try:
        yield worker
    finally:
        worker.shutdown(cancel_futures=True)


def _depth(limits: tuple[int, int], item_bytes: int) -> int:
    return min(limits[0], max(limits[1] // item_bytes, 2))
