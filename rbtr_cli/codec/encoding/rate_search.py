"""Find the quantiser step that just meets a limit on bytes or on squared error, in few real passes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbtr_cli.codec.geometry import SCAN_STARTS
from rbtr_cli.codec.reconstruction.emphasis import entry_scales, plane_kinds
from rbtr_cli.codec.reconstruction.small_cores import cosine_core

# The natural logarithms of the steps at which forecasts are made.
LOG_STEPS = np.linspace(math.log(0.15), math.log(2**25), 120)
_SAMPLED_ENTRIES = 300_000
_REPLAN_BEYOND = 0.3
_MOST_PLANS = 4


class Trial(NamedTuple):
    payload: bytes
    amount: float


def forecast(source: np.ndarray, curves: np.ndarray, *, of_bytes: bool) -> np.ndarray:
    """About the bytes, or the squared error, of (slices, planes, height, width) at each of the steps."""
    _, planes, height, width = source.shape
    strips, stride = source.reshape(-1, 8, width), (source.size // _SAMPLED_ENTRIES) | 1
    sample = strips[::stride]
    entries = cosine_core(8) @ (sample.reshape(-1, 8) @ cosine_core(8).T).reshape(sample.shape)
    entries[:, 0, 8::8] = np.diff(entries[:, 0, ::8]) / 2  # Means are predicted.
    by_kind = np.array([entry_scales(curve.tobytes())[0][SCAN_STARTS[1, 1] :][:64] for curve in curves])
    kinds = np.take(plane_kinds(planes), np.arange(0, len(strips), stride) // (height // 8) % planes)
    scales = np.tile(by_kind.reshape(2, 8, 8), width // 8)[kinds]
    weights = None if of_bytes else np.square(scales, dtype=np.float64)
    counts, edges = np.histogram(np.log(np.abs(entries) / scales + 1e-4), 200, (-10, 20), weights=weights)
    steps = np.exp(LOG_STEPS)
    energies = (np.exp((edges[:-1] + edges[1:]) / 2) / steps[:, None]) ** 2
    counts = counts * source.size / sample.size
    if of_bytes:  # The constants are fitted to real passes over photographs.
        return 0.068 * np.log2(1 + (2.63 * energies) ** 1.33) @ counts
    return np.minimum(energies, 0.3) @ counts * steps**2


def log_step_for(curve: np.ndarray, amount: float) -> float:
    """Where a forecast, rising or falling, reaches an amount."""
    order = slice(None, None, 1 if curve[-1] > curve[0] else -1)
    return float(np.interp(math.log1p(max(amount, 0)), np.log1p(curve[order]), LOG_STEPS[order]))


def search(
    attempt: Callable[..., Trial | None], curve: np.ndarray, limit: float, *, rising: bool, patience: int
) -> bytes | None:
    """The payload whose amount is nearest below `limit`, or None if none stays within it.

    attempt(step, plan=, thrift=) makes a real pass, or returns None to call the search off.
    The amount is `rising` with the step, or else falling.
    """
    aim, direction = 0.995 * limit, 1 if rising else -1
    place = planned = log_step_for(curve, aim)
    best, plans = None, 0
    sides: dict[bool, tuple[float, float]] = {}  # The latest place and miss, within the limit and beyond it.
    streak, thrift, stuck = 0, 1.0, 0
    for count in range(patience):
        plan = not count or (abs(place - planned) > _REPLAN_BEYOND and plans < _MOST_PLANS)
        if plan:
            planned, plans = place, plans + 1
        trial = attempt(float(np.float32(math.exp(place))), plan=plan, thrift=thrift)
        if trial is None:
            return None
        within = trial.amount <= limit
        if within and (best is None or trial.amount > best.amount):
            best = trial
        if best and best.amount >= limit * (0.99 if count < 4 else 0.975):
            break
        if place == LOG_STEPS[-1 if within == rising else 0]:
            break  # No step lies further that way.

        miss = math.log((trial.amount + 0.5) / (aim + 0.5))
        if plan and count > 1:
            sides.clear()  # They were measured on other blocks.
        streak = streak + 1 if len(sides) == 1 and within in sides else 0
        sides[within] = place, miss
        if len(sides) == 1:
            # Follow the forecast's shape, ever more boldly while the limit has not been crossed.
            slope = np.interp(place, LOG_STEPS, np.abs(np.gradient(np.log1p(curve), LOG_STEPS)))
            reach = min(abs(miss) / max(slope, 0.2), 1.0) * 1.6 ** max(streak - 1, 0)
            place += direction * (reach if within else -reach)
        elif abs(sides[True][0] - sides[False][0]) > 0.002:
            (good, good_miss), (bad, bad_miss) = sides[True], sides[False]
            margin = 0.1 if count < 4 else 0.35
            place = good + (bad - good) * min(max(good_miss / (good_miss - bad_miss), margin), 1 - margin)
        else:
            # The amount jumps here, as when many blocks are alike. Another price of bits moves the jump.
            stuck += 1
            thrift = 3.0 ** (2 * (stuck * 0.618 % 1) - 1)
            sides.clear()
        place = float(np.clip(place, LOG_STEPS[0], LOG_STEPS[-1]))
    return best.payload if best else None
