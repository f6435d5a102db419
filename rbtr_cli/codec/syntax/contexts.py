"""Where each table of the probability model starts in the one array of weights.

A decision picks one weight from each of several tables, and their sum is its log-odds. The order and
the sizes are part of the file format.
"""

import numpy as np

# A number takes a run of weights: its bit length in unary, its second-highest bit, and its sign.
NUMBER, SECOND_BIT, NUMBER_SIGN = 36, 16, 35

_sizes: list[int] = []


def _table(size: int) -> np.int64:
    # A NumPy integer, because Numba compiles a callee anew for every plain constant that it is given.
    _sizes.append(size)
    return np.int64(sum(_sizes) - size)


# One set of these for each of the first four decisions of a magnitude.
NEAR = _table(2 * 16)
WIDE = _table(3 * 12)
BESIDE = _table(14)
GUIDE = _table(2 * 12)
PLACE = _table(5 * 13)
PROGRESS = _table(7 * 6)
AXES = _table(4 * 4)
LINES = _table(12)
STATE = _table(2 * 8)
MAGNITUDE_SET = np.int64(sum(_sizes))
_table(3 * int(MAGNITUDE_SET))

SIGN_TRENDS = _table(4 * 9)
SIGN_CORNER = _table(3)
SIGN_CLOSE = _table(4 * 9)
SIGN_FAR = _table(9)
SIGN_MODE = _table(16 * 3)
SIGN_AXIS = _table(2 * 9)
SPLIT = _table(25 + 9 + 8)
DIRECTION = _table(25 + 9 + 8)
MODE = _table(16 * (9 + 16 + 16))
VARIANT = _table(3 * (25 + 16 + 14))
SLOPE = _table(NUMBER * (4 + 9 + 3))
LENGTH = _table(NUMBER * (9 + 14 + 2 * 14))
# The tables above are for luma. Chroma has a second copy of them all.
PART_SET = np.int64(sum(_sizes))
_table(int(PART_SET))

SETTING = _table(NUMBER * (15 + 8 + 3))
EXACT = _table(NUMBER * (3 * 18))
WEIGHT_COUNT = sum(_sizes)
