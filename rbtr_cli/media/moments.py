"""Places in a clip as the user types them: a frame's number, or seconds. Free of NumPy."""

import math
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from rbtr_cli.errors import RbtrError

MOMENT = r"(?:[0-9]{1,12}|(?:[0-9]{1,9}(?:\.[0-9]{0,9})?|\.[0-9]{1,9})s)"
PERIOD = rf"({MOMENT})?:({MOMENT})?"
_ROUNDING = Fraction(1, 1000)  # Players and containers give times in milliseconds.

Moment = int | Fraction  # A frame, or seconds.


class Period(NamedTuple):
    """Frames of which at least one end is in seconds."""

    start: Moment
    stop: Moment


def parse_moment(text: str) -> Moment:
    return Fraction(text[:-1]) if text.endswith("s") else int(text)


def parse_period(first: str | None, last: str | None) -> range | Period | None:
    """From the groups of `PERIOD`. None if it is empty in any clip."""
    start, stop = parse_moment(first or "0"), parse_moment(last) if last else sys.maxsize
    if isinstance(start, int) and isinstance(stop, int):
        return range(start, stop) or None
    return None if not stop or (type(start) is type(stop) and start >= stop) else Period(start, stop)


class Timeline:
    """When each frame is shown, from the seconds that each lasts. Past the last, it goes on at their mean.

    `delays` is asked only once seconds are met, since it may read a file, or refuse.
    """

    def __init__(self, delays: Callable[[], Sequence[Fraction]]) -> None:
        self._delays = delays

    @cached_property
    def _starts(self) -> list[Fraction]:
        return [Fraction(0), *accumulate(self._delays())]

    def frame_at(self, moment: Moment) -> int:
        """The frame that is on show."""
        if isinstance(moment, int):
            return moment
        time = moment + _ROUNDING
        return bisect_right(self._starts, time) - 1 + math.floor(self._past_the_end(time))

    def span(self, period: range | Period) -> range:
        """The frames that are on show at any time of it."""
        if isinstance(period, range):
            return period
        first, stop = self.frame_at(period.start), period.stop
        if not isinstance(stop, int):
            time = stop - _ROUNDING
            begun = bisect_left(self._starts, time, hi=len(self._starts) - 1)
            stop = begun + math.ceil(self._past_the_end(time))
            stop = stop if isinstance(period.start, int) else max(stop, first + 1)
        if stop <= first:
            raise RbtrError(f"A:B is frames {first}:{stop} in it, which holds none; give A before B")
        return range(first, stop)

    def _past_the_end(self, time: Fraction) -> Fraction:
        """In frames."""
        return max(time / self._starts[-1] - 1, Fraction(0)) * (len(self._starts) - 1)
