"""From the times at which frames are shown to a frame rate."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate


def frame_timing(
    durations: Sequence[Fraction], stated: Fraction | None = None, tick: Fraction = Fraction(0)
) -> tuple[Fraction, tuple[Fraction, ...] | None]:
    """The frame rate, and the durations unless that rate explains them.

    A container rounds times to its clock's `tick`, so 29.97 frames a second last 33 or 34 ms in Matroska.
    """
    fps = stated or 1 / Counter(durations).most_common(1)[0][0]
    slack = min(tick * Fraction(3, 2), 1 / fps / 4)
    steady = all(abs(end - index / fps) <= slack for index, end in enumerate(accumulate(durations), 1))
    return fps, None if steady else tuple(durations)
