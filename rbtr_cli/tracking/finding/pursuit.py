"""Follow a thing to the end of a clip: a tracker starts anew wherever the thing is found again."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import takewhile

from rbtr_cli.tracking.finding.lookout import Lookout
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import Picture
from rbtr_cli.tracking.protocol import Step, ThingTracker

# The frames before a find are followed back, as the thing may have shown in part. At most (frames, bytes).
_RETRACED = 24, 50_000_000


def pursued(
    tracker: ThingTracker, picture: Picture, seen: Sighting, pictures: Iterator[Picture]
) -> Iterator[Step]:
    """A step for each of the pictures. Where the thing is not in view, its chances are zero."""
    read: deque[Picture] = deque()  # A tracker may read ahead of its steps.

    def shot() -> Iterator[Picture]:
        yield from takewhile(lambda one: not one.follows_cut, list(read))
        while not (read and read[-1].follows_cut) and (one := next(pictures, None)):
            read.append(one)
            if not one.follows_cut:
                yield one

    lookout, steps = Lookout(picture, seen), tracker.follow(picture, seen, shot())
    nothing = Step(seen.emptied(), True)
    lost: deque[tuple[Picture, Step]] = deque()
    most = min(_RETRACED[0], _RETRACED[1] // picture.pixels.nbytes)
    while True:
        step = next(steps, nothing)
        if not (now := read.popleft() if read else next(pictures, None)):
            break
        step, is_found = lookout.checked(now, step)
        if is_found:
            yield from _retraced(tracker, now, step.seen, lost)
            lost.clear()
            steps = tracker.follow(now, step.seen, shot())
        lost.append((now, step))
        while len(lost) > (0 if step.is_sure and step.seen.area else most):
            yield lost.popleft()[1]
    yield from (step for _, step in lost)


def _retraced(
    tracker: ThingTracker, picture: Picture, found: Sighting, lost: Iterable[tuple[Picture, Step]]
) -> list[Step]:
    """The steps before a find: from the find backwards, as far as the tracker is sure of that."""
    pictures, steps = [one for one, _ in lost] + [picture], [step for _, step in lost]
    pairs = takewhile(
        lambda pair: not pair[0].follows_cut, zip(pictures[::-1], pictures[-2::-1], strict=False)
    )
    back = tracker.follow(picture, found, (earlier for _, earlier in pairs))
    for place, step in enumerate(takewhile(lambda step: step.is_sure, back), 1):
        steps[-place] = step
    return steps
