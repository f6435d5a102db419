"""Bounded queues, so that decoding, solving and encoding run side by side in flat memory."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import TypeVar

Item = TypeVar("Item")

_BYTES_AHEAD = 50 * 10**6
_BYTES_BEHIND = 200 * 10**6  # The solver hands its frames over in bursts.
_MOST_FRAMES = 64


def read_ahead(items: Generator[Item, None, None], item_bytes: int) -> Generator[Item, None, None]:
    """The same items, none of which is None, made on a thread of their own."""
    with closing(items), _worker() as worker:
        coming = deque(worker.submit(next, items, None) for _ in range(_depth(_BYTES_AHEAD, item_bytes)))
        while (item := coming.popleft().result()) is not None:
            coming.append(worker.submit(next, items, None))
            yield item


@contextmanager
def write_behind(
    write: Callable[[Item], None], item_bytes: int, interrupt: Callable[[], None]
) -> Iterator[Callable[[Item], None]]:
    """`write`, on a thread of its own. Its faults come out of a later call; `interrupt` unblocks it."""
    waiting: deque[Future[None]] = deque()

    def submit(item: Item) -> None:
        waiting.append(worker.submit(write, item))
        while waiting and (waiting[0].done() or len(waiting) > _depth(_BYTES_BEHIND, item_bytes)):
            waiting.popleft().result()

    with _worker() as worker:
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


def _depth(budget: int, item_bytes: int) -> int:
    return min(max(budget // item_bytes, 2), _MOST_FRAMES)
