"""A mark may stand in more frames than were marked. Those beside a mask's first and last must not lend it."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from rbtr_cli.inpainting.holes.effort import Effort
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.inpainting.results import Filled

_SPAN = 6  # Frames over which the scene must be seen to move.


def guarding_ends(
    frames: Iterable[tuple[Problem, Filled]], effort: Effort
) -> Iterator[tuple[Problem, Filled]]:
    """Only holes are missing in the frames. A mark is ignored where it outlasts its hole."""
    frames = iter(frames)
    past: deque[Problem] = deque(maxlen=_SPAN)  # The latest first.
    ahead = deque(islice(frames, _SPAN))
    while ahead:
        frame, done = ahead.popleft()
        ahead.extend(islice(frames, 1))
        guarded, sides = frame, (list(past), [later for later, _ in ahead])
        for marked, others in (sides, sides[::-1]):
            if marked and marked[0].box and marked[0].marks is not frame.marks:
                from rbtr_cli.inpainting.holes.fetching.standing import with_mark_ignored  # As the stage is.

                guarded = with_mark_ignored(guarded, marked[0].marks, others, effort.shrink(frame.shape))
        past.appendleft(frame)
        yield guarded, done
