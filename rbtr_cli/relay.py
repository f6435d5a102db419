"""The one form of a stage: hand frames on, and meet each again when its result comes back."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Kept = TypeVar("Kept")
Sent = TypeVar("Sent")
Result = TypeVar("Result")


def relay(
    stage: Callable[[Iterator[Sent]], Iterable[Result]], pairs: Iterable[tuple[Kept, Sent]]
) -> Iterator[tuple[Kept, Result]]:
    """Send the second of each pair through `stage`, and yield the first with its result.

    The stage gives one result for each item, in order, and may read ahead. Only what it is ahead by waits
    here; `itertools.tee` would hold dozens of frames.

    >>> list(relay(lambda words: map(len, words), [(1, "one"), (3, "three")]))
    [(1, 3), (3, 5)]
    """
    waiting: deque[Kept] = deque()

    def sent() -> Iterator[Sent]:
        for kept, item in pairs:
            waiting.append(kept)
            yield item

    return ((waiting.popleft(), result) for result in stage(sent()))
