"""Watch a tracker's steps, and search the whole frame once they may have lost the thing."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from rbtr_cli.tracking.finding.likeness import Likeness, Match
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import Picture
from rbtr_cli.tracking.protocol import Step

# The most misfit of an unchanged thing, of a find, of what may be the thing, and from one frame to the next.
_EXACT, _SAME, _ALIKE, _HELD = 0.15, 0.52, 0.62, 0.85
_BETTER = 0.5  # Where a look-alike stood, the thing must fit so much better than that did.
_RECENT, _SPARINGLY = 12, 3  # So many frames after a loss, only one in so many is searched.
_STRIDE = 1.5  # How far a thing goes in a frame without a jump, in its sides.
_WHOLE = 0.8  # Of the last look's area. With less, a part of the thing is hidden.
_TURNING = 20  # With a longer side in pixels, a thing is also sought mirrored, and at other sizes.
_STRETCHES = [(side * scale, scale) for scale in (0.85, 1.18) for side in (1, -1)]
_BY_MISFIT = attrgetter("misfit")


@dataclass
class _Search:
    looks: list[Likeness]
    others: list[Match]  # What looks like the thing, but was in view beside it.
    has_vanished: bool  # From a still scene, in which a tracker would go on with what lay behind it.
    may_have_changed: bool
    is_astray: bool = False  # The tracker has jumped to one of the others.
    age: int = 0
    sure_for: int = 0


class Lookout:
    def __init__(self, picture: Picture, seen: Sighting) -> None:
        # Its look on the seed, when all of it last showed, and when any of it last did.
        self._first = self._whole = self._last = Likeness(picture, seen)
        self._usual_misfit = 0.0
        self._search: _Search | None = None

    def checked(self, picture: Picture, step: Step) -> tuple[Step, bool]:
        """The step to believe, and whether it is a find, from which the tracker must start anew."""
        seen, misfit = step.seen, _match(self._last, picture, step.seen).misfit
        goes_on = not self._search and step.is_sure and seen.area > _WHOLE * self._last.seen.area
        has_jumped = not _are_near(seen, self._last.seen, _STRIDE)
        if goes_on and not has_jumped and misfit < min(1.5 * self._usual_misfit + 0.15, _HELD):
            return self._hold(picture, step, misfit), False
        search = self._search = self._search or self._begun(picture, seen)
        search.age, search.sure_for = search.age + 1, (search.sure_for + 1) * step.is_sure
        if search.age == 1 and has_jumped:
            search.is_astray = any(_are_near(seen, other.seen, _STRIDE) for other in search.others)
        if search.is_astray:
            seen = seen.emptied()
        here = min((_match(look, picture, seen) for look in search.looks), key=_BY_MISFIT)
        best = here if here.misfit < _EXACT else self._best(search, picture)
        # The look of a thing that changes says less than a tracker does that still sees some of it.
        if best and best.misfit < (2 * _EXACT if search.may_have_changed and seen.area else _SAME):
            is_elsewhere = best.misfit < here.misfit and not _are_near(best.seen, seen, 0.7)
            is_more = best.misfit < _EXACT and seen.area < _WHOLE * best.seen.area
            if is_elsewhere or is_more or not seen.area:
                # A find is no new look: copies of copies would wear away.
                self._last, self._search = Likeness(picture, best.seen), None
                return Step(best.seen, True), True
        # What a tracker goes on with after the thing was last seen at the edge is often something else.
        is_believed = search.sure_for > _RECENT and seen.area and self._last.is_inside
        if (
            is_believed
            or here.misfit < _SAME
            or (search.age == 1 and step.is_sure and seen.area and misfit < _HELD)
        ):
            return self._hold(picture, Step(seen, step.is_sure or here.misfit < _EXACT), misfit), False
        if search.has_vanished and not (step.is_sure or search.may_have_changed):
            return Step(seen.emptied(), False), False
        is_in_doubt = not seen.area and (best is not None or search.may_have_changed)
        return Step(seen, step.is_sure and not is_in_doubt), False

    def _hold(self, picture: Picture, step: Step, misfit: float) -> Step:
        self._last, self._search = Likeness(picture, step.seen), None
        self._usual_misfit += 0.5 * (min(misfit, 1) - self._usual_misfit)
        if self._last.is_inside and step.is_sure:
            self._whole = self._last
        return step

    def _begun(self, picture: Picture, seen: Sighting) -> _Search:
        first, whole, last = self._first, self._whole, self._last
        looks = [whole.as_revealed(picture), first]
        matches = [match for look in looks for match in look.anywhere(last.picture)]
        return _Search(
            looks,
            [one for one in matches if one.misfit < _ALIKE and not _are_near(one.seen, last.seen, 0.7)],
            last.is_alone_in_changing(picture) and _match(looks[0], picture, seen).misfit > _SAME,
            _match(first, whole.picture, whole.seen).misfit > _SAME,
        )

    def _best(self, search: _Search, picture: Picture) -> Match | None:
        """Of the places where no look-alike stood. Those are followed from frame to frame."""
        if search.age > _RECENT and search.age % _SPARINGLY:
            return None
        turn = search.age // _SPARINGLY if search.age > _RECENT else search.age - 1
        matches = [match for look in search.looks for match in look.anywhere(picture)]
        if turn and self._whole.side > _TURNING:
            for stretch in ((-1, 1), _STRETCHES[turn % len(_STRETCHES)]):
                matches += self._whole.anywhere(picture, stretch)
        fresh: list[Match] = []
        others: list[Match] = []
        for match in (match for match in matches if match.misfit < _ALIKE):
            known = [other.misfit for other in search.others if _are_near(match.seen, other.seen, _STRIDE)]
            (others if known and match.misfit > _BETTER * min(known) else fresh).append(match)
        search.others = others
        return min(fresh, key=_BY_MISFIT, default=None)


def _match(look: Likeness, picture: Picture, seen: Sighting) -> Match:
    return look.near(picture, seen.middle) if seen.area else Match(np.inf, seen)


def _are_near(one: Sighting, other: Sighting, sides: float) -> bool:
    return bool(np.hypot(*(one.middle - other.middle)) < sides * max(one.area, other.area) ** 0.5)
