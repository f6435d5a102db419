"""From the times at which frames are shown to a steady clock and a frame rate."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple


class Jump(NamedTuple):
    """From this frame on, which lies at byte `position`, `shift` seconds are added to the file's clock."""

    frame: int
    position: int
    shift: Fraction


def usual_step(times: Sequence[Fraction]) -> Fraction | None:
    steps = sorted(later - earlier for earlier, later in pairwise(times) if later > earlier)
    return steps[(len(steps) - 1) // 2] if steps else None


def true_rate(times: Sequence[Fraction], stated: Fraction, tick: Fraction) -> Fraction:
    """The stated rate if the times bear it out. A browser states none, and FFmpeg then gives its clock's."""
    steps, usual = [later - earlier for earlier, later in pairwise(times)], usual_step(times)
    if not usual or 4 * sum(0.75 < step * stated < 1.25 for step in steps) >= len(steps):
        return stated
    ordinary = [step for step in steps if usual / 2 < step < usual * 2]
    rates = usual_rates(len(ordinary) / sum(ordinary, Fraction(0)))
    return next((rate for rate in rates if not frame_timing(steps, rate, tick)[1]), rates[0])


def usual_rates(measured: Fraction) -> tuple[Fraction, ...]:
    """What a measured rate may stand for, the plainest first."""
    whole = Fraction(round(measured)) or measured
    return whole, whole * Fraction(1000, 1001), measured


def close_jumps(
    times: Sequence[Fraction],
    positions: Sequence[int],
    step: Fraction,
    is_jump: Callable[[Fraction, Fraction], bool],
) -> tuple[list[Fraction], tuple[Jump, ...]]:
    """Times that rise strictly. `is_jump` judges two neighbours; if it says so, they end up `step` apart."""
    closed, jumps, shift = [times[0]], [], Fraction(0)
    for frame, (earlier, later) in enumerate(pairwise(times), 1):
        if is_jump(earlier, later):
            shift += earlier + step - later
            jumps.append(Jump(frame, positions[frame], shift))
        closed.append(later + shift)
    closed.sort()  # Some muxers stamp frames in the order of decoding.
    for frame in range(1, len(closed)):
        if closed[frame] <= closed[frame - 1]:
            room = closed[frame + 1] - closed[frame - 1] if frame + 1 < len(closed) else Fraction(0)
            closed[frame] = closed[frame - 1] + (min(step, room / 2) if room > 0 else step)
    return closed, tuple(jumps)


def later_timecode(timecode: str, frames: int, fps: Fraction) -> str:
    """With ";" before its frames, a timecode skips the first numbers of nine minutes in ten.

    >>> later_timecode("00:00:59;28", 2, Fraction(30000, 1001))
    '00:01:00;02'
    """
    if not (match := re.fullmatch(r"(\d+):(\d+):(\d+)([:;.])(\d+)", timecode)):
        return timecode
    hours, minutes, seconds, frame = (int(match[group]) for group in (1, 2, 3, 5))
    rate = max(round(fps), 1)
    skipped = 0 if match[4] == ":" else rate // 15
    minutes += 60 * hours
    count = (60 * minutes + seconds) * rate + frame - skipped * (minutes - minutes // 10) + frames
    tens, rest = divmod(count, 600 * rate - 9 * skipped)
    count += skipped * (9 * tens + max(rest - skipped, 0) // (60 * rate - skipped))
    seconds, frame = divmod(count, rate)
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{match[4]}{frame:02}"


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
