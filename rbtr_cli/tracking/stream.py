"""From footage and seeds to a mask for each frame. What commands, the brush and `api` all call."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from itertools import groupby

from rbtr_cli.tracking import fields
from rbtr_cli.tracking.legs import Tracked, followed
from rbtr_cli.tracking.protocol import ThingTracker
from rbtr_cli.tracking.reel import Footage
from rbtr_cli.tracking.seeds import Seed
from rbtr_cli.tracking.shadows.casting import with_shadows

_LULL = 3  # Doubts so few frames apart are named as one stretch.
_MOST_NAMED = 6


def tracked_frames(
    footage: Footage,
    seeds: Sequence[Seed],
    tracker: ThingTracker,
    progress: Callable[[float], None],
    *,
    shadow: bool = False,
) -> Generator[Tracked, None, None]:
    """All the following is done before the first frame comes. `progress` is told the share of it so far.

    With `shadow`, the masks also hold the shadows and reflections of the things.
    """
    is_interlaced = footage.field_order is not None and footage.size[0] > 1
    moments = fields.apart(footage) if is_interlaced else footage
    found = followed(moments, fields.on_first(seeds) if is_interlaced else seeds, tracker, progress)
    found = with_shadows(moments, found) if shadow else found
    found = fields.woven(footage, found) if is_interlaced else found
    with closing(found):
        for frame, tracked in enumerate(found):
            for seed in seeds:
                if seed.frame == frame:
                    seed.impose(tracked.mask)
            yield tracked


def doubts(sureness: Sequence[bool], first: int = 0) -> str | None:
    """A warning's start that names the frames, counted from `first`, of which the tracker was not sure."""
    frames = _stretches(sureness, first, _LULL)
    return (
        frames and f"the tracker is unsure in frames {frames}, where the thing has left, is hidden or is lost"
    )


def endings(is_marked: Sequence[bool], first: int = 0) -> str | None:
    """A note that names the frames, counted from `first`, in which the mask is empty."""
    frames = _stretches(is_marked, first, 0)
    return frames and f"the mask ends where the thing has left or is out of sight: in frames {frames}"


def _stretches(are_fine: Sequence[bool], first: int, lull: int) -> str | None:
    """Those of several frames that are not fine."""
    runs: list[list[int]] = []
    for is_fine, group in groupby(enumerate(are_fine, first), key=lambda pair: pair[1]):
        numbers = [number for number, _ in group]
        if not is_fine and runs and numbers[0] - runs[-1][1] <= lull:
            runs[-1][1] = numbers[-1]
        elif not is_fine:
            runs.append([numbers[0], numbers[-1]])
    named = [f"{start} to {end}" for start, end in runs if end > start]
    return ", ".join(named[:_MOST_NAMED]) + " and more" * (len(named) > _MOST_NAMED) or None
