"""Learn the small cores from the picture."""

from itertools import combinations

import numpy as np

from rbtr_cli.codec.encoding.partition import entry_cost
from rbtr_cli.codec.geometry import CELL, COLUMN_SIZE, LENGTH, ROW_SIZE, VARIANT
from rbtr_cli.codec.reconstruction.small_cores import ANGLE_UNIT, PAIRS, colour_core, cosine_core, turn
from rbtr_cli.jit import kernel

TRIAL_ANGLES = np.array([0, -2, 2, -4, 4, -7, 7, -11, 11, -16, 16])
_COSINES, _SINES = (wave(TRIAL_ANGLES * ANGLE_UNIT).astype(np.float32) for wave in (np.cos, np.sin))


_ANGLE_BITS = 36  # More than an angle takes, since the blocks' choices already favour some by chance.


def to_planes(colours: int, phase: int, *, visual: bool) -> np.ndarray:
    """The matrix from channels to planes, which the colour core undoes. Only the visual one is skew."""
    core = colour_core(colours, phase, visual=visual)
    return np.linalg.inv(core.T.astype(np.float64)).astype(np.float32) if visual else core


def learn_phase_and_time(pixels: np.ndarray, *, visual: bool = False) -> tuple[int, np.ndarray]:
    """The angles of the colour core and of the time core, for a group (frames, height, width, colours)."""
    frames, height, width, colours = pixels.shape
    stride = 1 + int(np.sqrt(height * width / 20_000))
    # Bits go to detail, so it is differences of nearby pixels that should be decorrelated.
    detail = pixels[:, ::stride, 2::stride].astype(np.float64) - pixels[:, ::stride, :-2:stride]
    planes = detail @ to_planes(colours, 0, visual=visual).T
    chroma = planes[..., 1:3].reshape(-1, 2) if colours >= 3 else np.zeros((1, 2))
    phase = _decorrelating_angle(chroma.T @ chroma, 0, 1)

    slices = cosine_core(frames) @ planes.reshape(frames, -1)
    gram, angles = slices @ slices.T, []
    for first, second in combinations(range(frames), 2):
        correlated = gram[first, second] ** 2 > 0.02 * gram[first, first] * gram[second, second]
        angles.append(_decorrelating_angle(gram, first, second) if correlated else 0)
        turn(gram, first, second, angles[-1])
        turn(gram.T, first, second, angles[-1])
    return phase, np.array(angles, np.int64)


def _decorrelating_angle(gram: np.ndarray, first: int, second: int) -> int:
    """Jacobi's rotation, which also puts the greater energy first."""
    return round(
        np.arctan2(2 * gram[first, second], gram[first, first] - gram[second, second]) / 2 / ANGLE_UNIT
    )


def best_turns(costs: np.ndarray) -> np.ndarray:
    """From the sums of `price_turns`, the further angles that pay for themselves."""
    return TRIAL_ANGLES[np.argmin(costs + _ANGLE_BITS * (TRIAL_ANGLES != 0), axis=-1)]


@kernel
def price_turns(entries: np.ndarray, blocks: np.ndarray, planes: int, costs: np.ndarray) -> None:
    """Add to `costs[axis, variant, size, pair, angle]` what the blocks' entries would cost if so turned."""
    start = 0
    for block in blocks:
        rows, columns = CELL << block[ROW_SIZE], CELL << block[COLUMN_SIZE]
        for plane in range(planes):
            for axis in range(2 if block[LENGTH + plane] else 0):
                side, across, stride, other_stride = (
                    (columns, rows, 1, columns) if axis else (rows, columns, columns, 1)
                )
                variant, size = block[VARIANT] >> (1 - axis) & 1, block[ROW_SIZE + axis]
                for pair in range(len(PAIRS)):
                    for line in range(min(across, 12) if PAIRS[pair, 1] < side else 0):
                        first = entries[start + line * other_stride + PAIRS[pair, 0] * stride]
                        second = entries[start + line * other_stride + PAIRS[pair, 1] * stride]
                        if abs(first) + abs(second) < 1:
                            continue
                        before = entry_cost(first) + entry_cost(second)
                        for trial in range(len(TRIAL_ANGLES)):
                            cosine, sine = _COSINES[trial], _SINES[trial]
                            after = entry_cost(cosine * first + sine * second) + entry_cost(
                                cosine * second - sine * first
                            )
                            costs[axis, variant, size, pair, trial] += after - before
            start += rows * columns
