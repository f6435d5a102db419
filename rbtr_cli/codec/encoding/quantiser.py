"""The encoder's walk over the blocks: choose how to predict each, project it on the small cores, quantise."""

import numpy as np

from rbtr_cli.codec.encoding.partition import entry_cost
from rbtr_cli.codec.encoding.trellis import choose_levels, new_workspace
from rbtr_cli.codec.geometry import (
    CELL,
    COLUMN_SIZE,
    LENGTH,
    MODE,
    MODES,
    REGION,
    ROW_SIZE,
    SCAN_STARTS,
    SLOPE,
    VARIANT,
)
from rbtr_cli.codec.reconstruction.blocks import SLOPE_UNIT, block_step, rebuild_block
from rbtr_cli.codec.reconstruction.emphasis import Steps
from rbtr_cli.codec.reconstruction.prediction import BORDER, gather_borders, predict, subtract
from rbtr_cli.jit import kernel

_MODE_BITS = np.array([0, 0, 3.4, 3.4] + [4.6] * (MODES - 4))
_CHROMA_MODES = 4


@kernel
def _project(
    errors: np.ndarray,
    block: np.ndarray,
    cores: np.ndarray,
    gains: np.ndarray,
    half: np.ndarray,
    entries: np.ndarray,
) -> np.float32:
    """Contract a block's errors with its two cores into `entries`, times `gains`; return their rough cost."""
    shape = rows, columns = CELL << block[ROW_SIZE], CELL << block[COLUMN_SIZE]
    row_core = cores[0, block[VARIANT] >> 1, block[ROW_SIZE], : rows * rows].reshape(rows, rows)
    column_core = cores[1, block[VARIANT] & 1, block[COLUMN_SIZE], : columns * columns].reshape(
        columns, columns
    )
    area = rows * columns
    between = half[:area].reshape(shape)
    np.dot(row_core, errors[:area].reshape(shape), between)
    np.dot(between, column_core.T, entries[:area].reshape(shape))
    for index in range(area):
        entries[index] *= gains[index]
    cost = np.float32(0)
    for index in range(area):
        cost += entry_cost(entries[index])
    return cost


@kernel
def _fit_slope(entries: np.ndarray, detail: np.ndarray, area: int) -> int:
    """The multiple of luma's entries that is worth taking from chroma's, in slope units."""
    slope = np.float32(0)
    # Reweighted, since bits grow with the logarithm: plain least squares would serve a few large entries.
    for _ in range(2):
        energy, product = np.float32(1e-9), np.float32(0)
        for index in range(area):
            rest = entries[index] - slope * detail[index]
            weighted = detail[index] / (np.float32(1) + rest * rest)
            energy += weighted * detail[index]
            product += weighted * entries[index]
        slope = product / energy
    units = int(np.rint(min(max(float(slope) / SLOPE_UNIT, -32.0), 32.0)))
    slope, saving = np.float32(units * SLOPE_UNIT), np.float32(0)
    for index in range(area):
        saving += entry_cost(entries[index]) - entry_cost(entries[index] - slope * detail[index])
    return units if saving > 3 + 0.3 * abs(units) else 0


@kernel
def quantise_part(
    source: np.ndarray,
    rebuilt: np.ndarray,
    luma: np.ndarray,
    blocks: np.ndarray,
    levels: np.ndarray,
    cores: np.ndarray,
    steps: Steps,
    prices: np.ndarray,
    kept: np.ndarray,
) -> int:
    """Fill in `levels`, the blocks' lengths and `rebuilt`, as the decoder will have it; count the levels.

    If `kept` has room, modes and variants are chosen anew, and it receives the unquantised entries.
    """
    planes = len(source)
    scratch = np.zeros((9, REGION * REGION), np.float32)
    half, entries, detail, detail_entries = scratch[0], scratch[1], scratch[2], scratch[3]
    guesses, errors, spare = scratch[4:6], scratch[6:8], scratch[8]
    borders = np.zeros((3, 3, BORDER), np.float32)
    filled = np.zeros((2, max(luma.shape)), np.int32)
    workspace = new_workspace()
    unscaled = np.float32(1)
    start = kept_count = 0
    for index in range(len(blocks)):
        block = blocks[index]
        area = CELL * CELL << block[ROW_SIZE] + block[COLUMN_SIZE]
        step = block_step(steps, block)
        scale = np.float32(1 / np.float64(step))
        gains = steps.inverse_scales[SCAN_STARTS[block[ROW_SIZE], block[COLUMN_SIZE]] :]
        gather_borders(rebuilt, luma, block, filled, borders)
        if len(kept):
            best, best_mode, best_variant = np.inf, 0, 0
            for mode in range(MODES if planes == 1 else _CHROMA_MODES):
                block[MODE] = mode
                for plane in range(planes):
                    predict(borders[plane], block, guesses[plane])
                    subtract(source[plane], block, guesses[plane], scale, errors[plane])
                # Further variants are tried only where a mode is already close to the best.
                closest = np.inf
                for variant in (0, 3, 1, 2):
                    if variant and closest > best * (1.1 if variant == 3 else 1.0) + 1:
                        break
                    block[VARIANT] = variant
                    cost = _MODE_BITS[mode] + (0.4 if variant else 0.0)
                    for plane in range(planes):
                        cost += _project(errors[plane], block, cores, gains, half, entries)
                    closest = min(closest, cost)
                    if cost < best:
                        best, best_mode, best_variant = cost, mode, variant
            block[MODE], block[VARIANT] = best_mode, best_variant
        if planes == 2:
            predict(borders[2], block, spare)
            subtract(luma, block, spare, unscaled, detail)
            subtract(luma, block, spare, scale, spare)
            _project(spare, block, cores, gains, half, detail_entries)
        for plane in range(planes):
            guess = guesses[plane]
            predict(borders[plane], block, guess)
            subtract(source[plane], block, guess, scale, spare)
            _project(spare, block, cores, gains, half, entries)
            if planes == 2:
                block[SLOPE + plane] = _fit_slope(entries, detail_entries, area)
                slope = np.float32(block[SLOPE + plane] * SLOPE_UNIT)
                for entry in range(area):
                    entries[entry] -= slope * detail_entries[entry]
            for entry in range(area if len(kept) else 0):
                kept[kept_count + entry] = entries[entry]
            kept_count += area
            length = choose_levels(
                entries[:area],
                np.int64(block[ROW_SIZE]),
                np.int64(block[COLUMN_SIZE]),
                prices,
                levels[start:],
                workspace,
            )
            block[LENGTH + plane] = length
            rebuild_block(
                rebuilt, plane, block, guess, detail, levels[start:], cores, step, steps.scales, half
            )
            start += length
    return start
