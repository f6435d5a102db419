"""Give a fill the grain that it lacks, copied from calm blocks of like brightness nearby.

Real grain brings its own size and colour. Detail comes in two octaves, each as luma and chroma: four kinds.
A block is chosen by its place alone, so in a clip the copy lives from frame to frame as its source does.
"""

import cv2
import numpy as np

from rbtr_cli.imaging.resampling import blur
from rbtr_cli.jit import inner_kernel, kernel_part

MARGIN = 20  # Of known pixels around a fill, for blocks to come from.
CELL = 4  # A block is 2×2 cells.
KINDS = 4  # Fine luma, fine chroma, coarse luma, coarse chroma.
BRIGHTNESS, COUNT = KINDS, KINDS + 1  # After the kinds' energies, in a cell's sums.

_FINE, _COARSE = 1.0, 2.5
_TRIES = 24
_PER_LEVEL, _PER_CELL, _CHANCE = 0.04, 0.02, 0.35  # Costs, beside the logarithm of a block's energy.
_ABOVE_RIM = 1.3  # No more energy is given than so many times what the nearest known pixels have.
_PATTERN = 200  # So strong a detail is more likely a pattern, which varies from block to block.
_UNEVEN = 3  # Grain's calmest cell is seldom so many times below its block's mean.
_RAMP = np.sin(np.pi * (np.arange(2 * CELL, dtype=np.float32) + 0.5) / (2 * CELL))
_WINDOW = np.outer(_RAMP, _RAMP)  # Its squares add up to 1 where blocks overlap.
_DICE = np.random.default_rng(0).random((4099, 2, _TRIES), np.float32)


def with_grain(planes: np.ndarray, filled: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Planes (channels, height, width) whose filled pixels are at least as grainy as the known ones."""
    planes = np.array(planes, order="C")
    octaves = _octaves(planes, filled | known)
    around, own = _cell_sums(octaves, planes, known, filled)
    if choice := _choose(around, own, 0):
        targets, sources, turns, offered = choice
        due = np.minimum(offered * _purity(around, sources), _ABOVE_RIM * _nearby(around, targets, np.inf))
        has = _nearby(own, targets, 0)
        lack = np.maximum(due - has * (1 + due / _PATTERN), 0)
        lay(octaves, sources, targets, turns, np.sqrt(lack / offered), _WINDOW, filled, planes)
    return planes


def with_live_grain(
    planes: np.ndarray, filled: np.ndarray, change: np.ndarray, comparable: np.ndarray, seed: int
) -> np.ndarray:
    """Exchange the grain that a fill has brought from other frames, and that stands still, for new grain.

    `change` is what motion does not explain of the step from the frame before, where that is `comparable`.
    """
    planes = np.array(planes, order="C")
    octaves, live = _octaves(planes, filled | comparable), _octaves(change * np.float32(0.5**0.5), comparable)
    around, own = (
        _cell_sums(live, planes, comparable, filled)[0],
        _cell_sums(octaves, planes, comparable, filled)[1],
    )
    if choice := _choose(around, own, seed):
        targets, sources, turns, offered = choice
        energy = np.minimum(offered, np.median(offered, axis=0) * 2)
        kept = np.sqrt(np.maximum(1 - energy / (_nearby(own, targets, 0) + np.float32(1e-6)), 0))
        lay(octaves, targets, targets, 0 * turns, kept - 1, _WINDOW**2, filled, planes)
        lay(live, sources, targets, turns, np.sqrt(energy / offered), _WINDOW, filled, planes)
    return planes


def _octaves(planes: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The fine and the coarse detail: (2, channels, height, width)."""
    if valid.all():
        soft, softer = blur(planes, _FINE), blur(planes, _COARSE)
    else:
        weights = valid.astype(np.float32)
        soft, softer = (
            blur(planes * weights, by) / (blur(weights, by) + np.float32(1e-6)) for by in (_FINE, _COARSE)
        )
    octaves = np.empty((2, *planes.shape), np.float32)
    np.subtract(planes, soft, out=octaves[0])
    np.subtract(soft, softer, out=octaves[1])
    return octaves


def _cell_sums(octaves: np.ndarray, planes: np.ndarray, known: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """Over the known and over the filled pixels of each cell, with a border of empty cells."""
    sums = np.zeros((2, *(-(-side // CELL) + 2 for side in known.shape), COUNT + 1), np.float32)
    sum_cells(octaves, planes, np.ascontiguousarray(known), np.ascontiguousarray(filled), sums)
    return sums


def _boxes(sums: np.ndarray, side: int) -> np.ndarray:
    """The sums of an even number of cells each way, around the block that starts at each cell."""
    return cv2.boxFilter(sums, -1, (side, side), None, (side // 2 - 1,) * 2, False, cv2.BORDER_CONSTANT)


def _nearby(sums: np.ndarray, targets: np.ndarray, otherwise: float) -> np.ndarray:
    """The mean energies around some blocks."""
    near = _boxes(sums, 4)[targets[:, 0], targets[:, 1]]
    counts = near[:, COUNT:]
    return np.where(counts > 3.5, near[:, :KINDS] / np.maximum(counts, 1), np.float32(otherwise))


def _purity(sums: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The share of each block's energy that is grain. An edge shows in some of its cells only."""
    cells = np.array([sums[*(sources + corner).T] for corner in np.ndindex(2, 2)])
    luma = cells[..., :1] + cells[..., 2:3] + np.float32(1e-3)
    return np.minimum(_UNEVEN * luma.min(axis=0) / luma.mean(axis=0), 1)


def _choose(around: np.ndarray, own: np.ndarray, seed: int) -> tuple[np.ndarray, ...] | None:
    """The first cells of the blocks that are to get grain and of their sources, turns, and their energies."""
    blocks, wider, wanting = _boxes(around, 2), _boxes(around, 4), _boxes(own, 2)
    usable, targets = (
        np.argwhere(blocks[..., COUNT] > 4 * CELL**2 - 0.5),
        np.argwhere(wanting[..., COUNT] > 0.5),
    )
    if not len(usable) or not len(targets):
        return None
    # Calm is judged over more than the block, or the blocks whose grain is weak by chance would win.
    blocks, wider, wanting = blocks[*usable.T], wider[*usable.T], wanting[*targets.T]
    roughness = np.log((wider[:, 0] + 4 * wider[:, 2]) / wider[:, COUNT] + np.float32(0.05))
    dice = _DICE[(targets @ (1021, 37) + 211 * seed) % len(_DICE)]
    tried = np.minimum((dice[:, 0] * len(usable)).astype(np.intp), len(usable) - 1)
    levels = (blocks[:, BRIGHTNESS] / blocks[:, COUNT])[tried] - (wanting[:, BRIGHTNESS] / wanting[:, COUNT])[
        :, None
    ]
    gaps = np.abs(usable[tried, 0] - targets[:, :1]) + np.abs(usable[tried, 1] - targets[:, 1:])
    costs = (
        roughness[tried]
        + _PER_LEVEL * np.abs(levels)
        + _PER_CELL * np.minimum(gaps, 30)
        + _CHANCE * dice[:, 1]
    )
    chosen = tried[np.arange(len(tried)), costs.argmin(axis=1)]
    turns = (dice[:, 1, 0] * 4096).astype(np.intp) & 3
    return targets, usable[chosen], turns, blocks[chosen, :KINDS] / (4 * CELL**2) + np.float32(1e-6)


@kernel_part
def _luma(octaves: np.ndarray, octave: int, y: int, x: int) -> np.float32:
    total = np.float32(0)
    for channel in range(octaves.shape[1]):
        total += octaves[octave, channel, y, x]
    return total / np.float32(octaves.shape[1])


@inner_kernel
def sum_cells(
    octaves: np.ndarray, planes: np.ndarray, known: np.ndarray, filled: np.ndarray, sums: np.ndarray
) -> None:
    share = np.float32(1 / len(planes))
    for y in range(known.shape[0]):
        for x in range(known.shape[1]):
            if not (known[y, x] or filled[y, x]):
                continue
            cell = sums[int(filled[y, x]), y // CELL + 1, x // CELL + 1]
            for octave in range(2):
                luma = _luma(octaves, octave, y, x)
                cell[2 * octave] += luma * luma
                for channel in range(len(planes)):
                    cell[2 * octave + 1] += share * (octaves[octave, channel, y, x] - luma) ** 2
            for channel in range(len(planes)):
                cell[BRIGHTNESS] += share * planes[channel, y, x]
            cell[COUNT] += 1


@inner_kernel
def lay(
    octaves: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    turns: np.ndarray,
    gains: np.ndarray,
    window: np.ndarray,
    filled: np.ndarray,
    planes: np.ndarray,
) -> None:
    """Add the kinds of each source block, times their gains, to the filled pixels of its target.

    A turn's first bit negates the block and its second turns it upside down, so that no pattern repeats.
    """
    side = len(window)
    for block in range(len(targets)):
        top, left = CELL * (targets[block, 0] - 1), CELL * (targets[block, 1] - 1)
        sign = np.float32(1 - 2 * (turns[block] & 1))
        for down in range(max(-top, 0), min(filled.shape[0] - top, side)):
            for across in range(max(-left, 0), min(filled.shape[1] - left, side)):
                if not filled[top + down, left + across]:
                    continue
                y, x = (side - 1 - down, side - 1 - across) if turns[block] & 2 else (down, across)
                y, x = y + CELL * (sources[block, 0] - 1), x + CELL * (sources[block, 1] - 1)
                weight = sign * window[down, across]
                for octave in range(2):
                    luma, of_luma, of_chroma = (
                        _luma(octaves, octave, y, x),
                        gains[block, 2 * octave],
                        gains[block, 2 * octave + 1],
                    )
                    for channel in range(len(planes)):
                        grain = of_luma * luma + of_chroma * (octaves[octave, channel, y, x] - luma)
                        planes[channel, top + down, left + across] += weight * grain
