"""From footage and seeds to a mask for each frame. What commands, the brush and `api` all call."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from itertools import groupby

from rbtr_cli.tracking import fields
from rbtr_cli.tracking.legs import Tracked, followed
from rbtr_cli.tracking.protocol import ThingTracker
from rbtr_cli.tracking.reel import Footage
from rbtr_cli.tracking.seeds import Seed

_LULL = 3  # Doubts so few frames apart are named as one stretch.
_MOST_NAMED = 6


def tracked_frames(
    footage: Footage, seeds: Sequence[Seed], tracker: ThingTracker, progress: Callable[[float], None]
) -> Generator[Tracked, None, None]:
    """All the following is done before the first frame comes. `progress` is told the share of it so far."""
    is_interlaced = footage.field_order is not None and footage.size[0] > 1
    if is_interlaced:
        found = fields.woven(
            footage, followed(fields.apart(footage), fields.on_first(seeds), tracker, progress)
        )
    else:
        found = followed(footage, seeds, tracker, progress)
    with closing(found):
        for frame, tracked in enumerate(found):
            for seed in seeds:
                if seed.frame == frame:
                    seed.impose(tracked.mask)
            yield tracked


def doubts(sureness: Sequence[bool], first: int = 0) -> str | None:
    """A warning's start that names the frames, counted from `first`, of which the tracker was not sure."""
    runs: list[list[int]] = []
    for is_sure, group in groupby(enumerate(sureness, first), key=lambda pair: pair[1]):
        numbers = [number for number, _ in group]
        if not is_sure and runs and numbers[0] - runs[-1][1] <= _LULL:
            runs[-1][1] = numbers[-1]
        elif not is_sure:
            runs.append([numbers[0], numbers[-1]])
    if not (named := [f"{start} to {end}" for start, end in runs if end > start]):
        return None
    listed = ", ".join(named[:_MOST_NAMED]) + " and more" * (len(named) > _MOST_NAMED)
    return f"the tracker is unsure in frames {listed}, where the thing may be hidden or lost"
