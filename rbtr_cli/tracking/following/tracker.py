"""The `motion` tracker."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.tracking.following.follower import Follower, Sighting, sighting_in_box
from rbtr_cli.tracking.following.window import Picture
from rbtr_cli.tracking.protocol import PATIENCE, Step

_VAGUE = 0.45  # Of the cells that may be the thing's, the share that may be in doubt.


class MotionTracker:
    def find(self, picture: Picture, others: Sequence[Picture], box: Box) -> Sighting:
        """It is followed through the others and back: a foot that stands shows only once it is lifted."""
        seen = sighting_in_box(picture, others[0] if others else picture, box)
        if not others:
            return seen
        follower, boxed = Follower(picture, seen), np.zeros(picture.pixels.shape[:2], np.float32)
        for other in (*others, *others[-2::-1]):
            follower.step(other)
            if follower.hidden_for:
                return seen
        boxed[box] = 1
        both = np.maximum(seen.plane(boxed.shape), boxed * follower.step(picture, boxed).plane(boxed.shape))
        return Sighting.of(both)

    def follow(self, picture: Picture, seen: Sighting, pictures: Iterable[Picture]) -> Iterator[Step]:
        follower = Follower(picture, seen)
        for picture in pictures:
            seen = follower.step(picture)
            if follower.has_left or follower.hidden_for > PATIENCE:
                return
            yield Step(seen, follower.is_leaving or not (follower.hidden_for or _is_vague(seen)))


def _is_vague(seen: Sighting) -> bool:
    possible, certain = (np.count_nonzero(seen.chances > level) for level in (0.2, 0.8))
    return bool(possible - certain > _VAGUE * possible)
