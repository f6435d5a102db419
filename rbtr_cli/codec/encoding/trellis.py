"""Trellis-coded quantisation: pick the levels of a block that cost least in error and bits together."""

import numpy as np

from rbtr_cli.codec.geometry import CELL, NEXT_STATE, REGION, SCAN_STARTS, SCANS
from rbtr_cli.jit import kernel

STATES = len(NEXT_STATE)
_STRIDE = REGION + 4
_GRADES = 256
BIT_PRICE = 0.27  # The squared error, in steps, that one bit is worth.
_WORTH_ENDING_ON = np.float32(1.1)
_LARGEST = np.float32(1 << 24)
_PLACES = np.arange(1, REGION * REGION + 1)
_PRIOR = (12 / np.sqrt(_PLACES)).astype(np.float32)
_LENGTH_PRICES = (BIT_PRICE * (1.3 * np.log2(_PLACES) + 1.5)).astype(np.float32)
# For each state, the two ways into it: the earlier state, and 2 * its quantiser + the level's parity.
_WAYS = np.array(
    [[(s, 2 * (s & 1) + p) for s, p in np.argwhere(state == NEXT_STATE)] for state in range(STATES)]
)


def level_prices(thrift: float = 1.0) -> np.ndarray:
    """By grade of neighbourhood and quantiser: the price of a zero, of a one, and of each further step.

    Magnitudes are taken as geometric around their neighbours'. A higher `thrift` makes bits dearer.
    """
    mean = (np.arange(_GRADES) + 0.5)[:, None] / 64
    odds, more = mean * [1.28, 4.0], mean * [0.72, 0.64] + 0.032
    bits = [np.log2(1 + odds), np.log2(1 + 1 / odds) + 1 + np.log2(1 + more), np.log2(1 + 1 / more)]
    return (np.stack(bits, -1) * BIT_PRICE * thrift).astype(np.float32)


@kernel
def new_workspace() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sizes on the block's grid; each entry's ways in and candidate levels; old, new and candidate totals."""
    history = np.empty((REGION * REGION, STATES + 4), np.int32)
    return np.zeros(_STRIDE * _STRIDE, np.float32), history, np.empty(2 * STATES + 4, np.float32)


@kernel
def choose_levels(
    entries: np.ndarray,
    row_size: int,
    column_size: int,
    prices: np.ndarray,
    levels: np.ndarray,
    workspace: tuple,
) -> int:
    """Quantise a block's flat entries, measured in steps, into `levels`; return how many to code."""
    sizes, history, totals = workspace
    scan, columns = SCAN_STARTS[row_size, column_size], CELL << column_size
    count = len(entries)
    while count and abs(entries[SCANS[np.uint64(scan + count - 1)]]) < _WORTH_ENDING_ON:
        count -= 1
    for index in range(count):
        entry = np.int64(SCANS[scan + index])
        here = ((entry >> (column_size + 2)) + 2) * _STRIDE + (entry & (columns - 1)) + 2
        sizes[here] = max(abs(entries[entry]) - np.float32(0.5), np.float32(0))

    for state in range(STATES):
        totals[state] = 1e30 if state else 0
    # `best` is the total of the best path that has stopped, and so pays for all later entries in error.
    best, length, last_state, last_choice = np.float32(0), 0, 0, 0
    for index in range(count):
        entry = np.int64(SCANS[scan + index])
        row, column = entry >> (column_size + 2), entry & (columns - 1)
        here = (row + 2) * _STRIDE + column + 2
        # Neighbours on both sides count: a level sets the odds of later ones as earlier ones set its own.
        close = far = np.float32(0)
        for offset in (1, _STRIDE):
            close += sizes[np.uint64(here - offset)] + sizes[np.uint64(here + offset)]
        for offset in (2, 2 * _STRIDE, _STRIDE - 1, _STRIDE + 1):
            far += sizes[np.uint64(here - offset)] + sizes[np.uint64(here + offset)]
        scale = np.float32(2.8 if row == 0 or column == 0 else 2)  # The edges have fewer neighbours.
        mean = (close + close + far) * scale + _PRIOR[index]
        grade = int(min(mean, np.float32(_GRADES - 1)))
        size = min(abs(entries[entry]), _LARGEST)
        best += size * size
        for odd in range(2):
            lower = (int(size) + odd) >> 1
            for level in (lower, lower + 1):
                value = np.float32(max(2 * level - odd, 0))
                price = (
                    prices[grade, odd, 1] + np.float32(level - 1) * prices[grade, odd, 2]
                    if level
                    else prices[grade, odd, 0]
                )
                choice = 2 * odd + (level & 1)
                totals[2 * STATES + choice] = (value - size) * (value - size) + price
                history[index, STATES + choice] = level
        for state in range(STATES):
            first = totals[_WAYS[state, 0, 0]] + totals[2 * STATES + _WAYS[state, 0, 1]]
            second = totals[_WAYS[state, 1, 0]] + totals[2 * STATES + _WAYS[state, 1, 1]]
            totals[STATES + state] = min(first, second)
            history[index, state] = second < first
        if size >= _WORTH_ENDING_ON:
            ending = _LENGTH_PRICES[index] - prices[grade, 0, 1] * np.float32(0.3)
            for state in range(STATES):
                for parity in range(2):
                    choice = 2 * (state & 1) + parity
                    total = totals[state] + totals[2 * STATES + choice] + ending
                    if total < best and history[index, STATES + choice]:
                        best, length, last_state, last_choice = total, index + 1, state, choice
        # Only differences matter, and keeping them small keeps them exact enough.
        lowest = totals[STATES]
        for state in range(1, STATES):
            lowest = min(lowest, totals[STATES + state])
        for state in range(STATES):
            totals[state] = totals[STATES + state] - lowest
        best -= lowest

    state, choice = last_state, last_choice
    for index in range(count - 1, -1, -1):
        entry = np.int64(SCANS[scan + index])
        sizes[((entry >> (column_size + 2)) + 2) * _STRIDE + (entry & (columns - 1)) + 2] = 0
        if index < length - 1:
            way = history[index, state]
            state, choice = _WAYS[state, way, 0], _WAYS[state, way, 1]
        if index < length:
            levels[index] = history[index, STATES + choice] * (-1 if entries[entry] < 0 else 1)
    return length
