"""Look a few frames back and ahead in a stream."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def with_neighbours(items: Iterable[Item], reach: int) -> Iterator[dict[int, Item]]:
    """For each item in turn, those within `reach` of it by their offsets. Its own is 0."""
    held: list[Item] = []
    centre = 0
    for item in items:
        held.append(item)
        if len(held) > centre + reach:
            yield dict(enumerate(held, -centre))
            if centre < reach:
                centre += 1
            else:
                del held[0]
    for last in range(centre, len(held)):
        yield {at: item for at, item in enumerate(held, -last) if at >= -reach}
