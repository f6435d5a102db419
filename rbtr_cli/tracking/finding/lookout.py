"""Watch a tracker's steps, and search the whole frame once they have lost the thing."""

from itertools import cycle

import numpy as np

from rbtr_cli.tracking.finding.likeness import Likeness, Match
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import Picture
from rbtr_cli.tracking.protocol import Step

# The most misfit of the thing itself, of what may be the thing, and of the thing from one frame to the next.
_SAME, _ALIKE, _HELD = 0.5, 0.65, 0.85
_BETTER = 0.5  # Where a look-alike stood, the thing must fit so much better than that did.
_TRUSTED = 12  # Steps, after which a tracker that is sure is believed although the look has changed.
_WHOLE = 0.8  # Of the last look's area. With less, a part of the thing is hidden.
_STRETCHES = [(side * scale, scale) for scale in (1, 0.85, 1.18) for side in (1, -1)]


class Lookout:
    def __init__(self, picture: Picture, seen: Sighting) -> None:
        self._first = self._latest = Likeness(picture, seen)
        self._last_held = picture, seen
        self._others: list[Match] | None = None  # What looks like it, but was in view beside it.
        self._stretches, self._sure_for = cycle(_STRETCHES), 0

    def checked(self, picture: Picture, step: Step) -> tuple[Sighting | None, bool]:
        """The thing, if it is found away from the tracker's step; and else whether something may be it."""
        self._sure_for = self._sure_for + 1 if step.is_sure and step.seen.area else 0
        if self._sure_for and self._holds(picture, step.seen):
            self._last_held, self._others, self._sure_for = (picture, step.seen), None, 0
            return None, False
        if self._others is None:
            before, seen = self._last_held
            self._others = [one for one in self._matches(before) if not _are_near(one.seen, seen, 0.7)]
        fresh, others = [], []
        for match in self._matches(picture, next(self._stretches)):
            known = [other.misfit for other in self._others if _are_near(match.seen, other.seen, 1.5)]
            (others if known and match.misfit > _BETTER * min(known) else fresh).append(match)
        self._others = others
        best = min(fresh, key=lambda match: match.misfit, default=None)
        if best is None or (
            step.seen.area > _WHOLE * best.seen.area and _are_near(best.seen, step.seen, 0.5)
        ):
            return None, False
        if best.misfit > _SAME:
            return None, True
        self._last_held, self._others = (picture, best.seen), None
        return best.seen, False

    def _holds(self, picture: Picture, seen: Sighting) -> bool:
        """Whether the tracker is still on the thing. If so, and all of that shows, its look is noted."""
        now = Likeness(picture, seen)
        if self._sure_for < _TRUSTED and self._latest.near(picture, now.middle).misfit > _HELD:
            return False
        low, high = seen.window.extent(seen.chances > 0.5)
        is_inside = (low > 1).all() and (high < np.array(picture.pixels.shape[1::-1]) - 2).all()
        if is_inside and (seen.area > _WHOLE * self._latest.seen.area or self._sure_for >= _TRUSTED):
            self._latest = now
        return True

    def _matches(self, picture: Picture, stretch: tuple[float, float] = (1, 1)) -> list[Match]:
        matches = self._first.anywhere(picture) + self._latest.anywhere(picture, stretch)
        return [match for match in matches if match.misfit < _ALIKE]


def _are_near(one: Sighting, other: Sighting, sides: float) -> bool:
    return bool(np.hypot(*(one.middle - other.middle)) < sides * max(one.area, other.area) ** 0.5)
