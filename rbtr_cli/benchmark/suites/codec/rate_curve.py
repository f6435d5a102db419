"""A peer's figures at an exact size or quality, though its quality setting moves in steps."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator


def read_curve(
    measure: Callable[[int], Sequence[float]], count: int, goals: Sequence[float], near: float
) -> list[list[float] | None]:
    """The other figures where the first is at each goal, or None for a goal beyond the settings.

    `measure` takes a setting below `count`, and its first figure rises with it. Settings are tried until
    each goal lies between two that are neighbours, or of which one is `near` it. Nothing is extrapolated.

    >>> read_curve(lambda setting: (setting, 2 * setting), 10, [2.5, 11], near=0)
    [[5.0], None]
    """
    found = {count // 2: measure(count // 2)}
    # A point near one goal often closes the bracket of the next, so brackets come last.
    for bracket in (False, True):
        for goal in sorted(goals, key=lambda goal: abs(goal - found[count // 2][0])):
            outward = near / 2 * ((goal == max(goals)) - (goal == min(goals)))
            while True:
                places = {setting: figures[0] for setting, figures in found.items()}
                setting = _next_setting(places, count, goal, near, outward, bracket=bracket)
                if setting is None:
                    break
                found[setting] = measure(setting)

    points = np.array(list(found.values()), float)
    points = points[np.isfinite(points).all(axis=1)]  # An exact result has no PSNR.
    rising, first = np.unique(points[:, 0], return_index=True)
    if len(rising) < 2:
        return [None] * len(goals)
    curve = PchipInterpolator(rising, points[first, 1:])
    return [curve(goal).tolist() if rising[0] <= goal <= rising[-1] else None for goal in goals]


def _next_setting(
    places: dict[int, float], count: int, goal: float, near: float, outward: float, *, bracket: bool
) -> int | None:
    below = max((setting for setting in places if places[setting] <= goal), default=-1)
    above = min((setting for setting in places if setting > below), default=count)
    nearest = sorted(places, key=lambda setting: abs(places[setting] - goal))
    is_near, is_between = abs(places[nearest[0]] - goal) <= near, below >= 0 and above < count
    if above - below == 1 or (is_near and (is_between or not bracket)):
        return None
    one, other = (below, above) if is_between else (nearest * 2)[:2]
    rise = places[other] - places[one]
    if not 0 < rise * (other - one) < np.inf:  # No slope to go by.
        guess = below + count / 6 if above == count else above - count / 6
    else:
        guess = one + (goal + outward - places[one]) * (other - one) / rise
    return min(max(round(guess), below + 1), above - 1)
