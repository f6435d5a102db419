"""Make fine detail for the smooth fill of a hole, from blocks of like colour and roughness around it."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rbtr_cli.completion.holes.frames import Draft
from rbtr_cli.completion.known import Problem
from rbtr_cli.completion.scale import read_planes
from rbtr_cli.imaging.boxes import Box, inside, widened
from rbtr_cli.imaging.membrane import spread
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.imaging.resampling import blur, downscale

_BLOCK = 4  # In cells, as are the next two.
_MARGIN = 12
_SPARE = 3  # Detail is made this far beyond where it is wanted, for the motion to bring in.
_ROUGHNESS = 2.5  # Its weight in matching, against that of a colour.
_MOST_SOURCES = 3000


class Swatch(NamedTuple):
    box: Box
    detail: np.ndarray  # (channels, height, width), to be added.
    colours: np.ndarray  # The `shades` that it was made for.
    cover: np.ndarray  # For each cell, 1 if it has detail and 0 if not.


def shades(planes: np.ndarray, cell: int) -> np.ndarray:
    return blur(downscale(planes, cell), 0.8)


def make_swatch(problem: Problem, draft: Draft, wanted: np.ndarray, cell: int) -> Swatch:
    """Detail for the wanted pixels of a draft. It has none if no whole block nearby is known."""
    box = widened(draft.box, _MARGIN * cell, problem.shape)
    inner = inside(draft.box, box)
    planes = read_planes([problem], box, draft.scale)[0][:, 0]
    planes[:, inner[0], inner[1]] = draft.planes
    known, needed = ~in_any(problem.hidden[box], -1), np.zeros(planes.shape[1:], np.float32)
    needed[inner] = wanted
    weights = known.astype(np.float32)
    detail = weights * (
        planes - blur(planes * weights, cell / 2) / (blur(weights, cell / 2) + np.float32(1e-6))
    )
    colours, clear = shades(planes, cell), downscale(weights, cell) > 0.999
    roughness = np.sqrt(downscale(np.square(detail).mean(axis=0), cell))
    expected = spread(roughness[None], clear + np.float32(1e-6))[0]
    covered = cv2.dilate(downscale(needed, cell), np.ones((2 * _SPARE + 1,) * 2, np.uint8))
    # The last cells may stick out of the picture.
    clear[planes.shape[1] // cell :] = clear[:, planes.shape[2] // cell :] = False
    if min(clear.shape) < _BLOCK or not len(sources := np.argwhere(_blocks(clear).all(axis=(-2, -1)))):
        return Swatch(box, 0 * detail, colours, 0 * expected)
    sources = sources[:: -(-len(sources) // _MOST_SOURCES)]
    rows, columns = (
        np.unique([*range(0, side - _BLOCK, _BLOCK // 2), side - _BLOCK]) for side in clear.shape
    )
    targets = np.stack(np.meshgrid(rows, columns, indexing="ij"), -1).reshape(-1, 2)
    targets = targets[_blocks(covered > 0)[targets[:, 0], targets[:, 1]].any(axis=(-2, -1))]
    chosen = _nearest(_traits(colours, expected, targets), _traits(colours, roughness, sources))
    laid, energy = _laid(detail, sources[chosen] * cell, targets * cell, _BLOCK * cell)
    return Swatch(box, laid, colours, (downscale(energy, cell) > 0).astype(np.float32))


def _blocks(planes: np.ndarray) -> np.ndarray:
    return sliding_window_view(planes, (_BLOCK, _BLOCK), axis=(-2, -1))


def _traits(colours: np.ndarray, roughness: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """A row for each block: its colours, its roughness and its place."""
    planes = np.concatenate([colours / len(colours) ** 0.5, _ROUGHNESS * roughness[None]])
    looks = np.moveaxis(_blocks(planes)[:, corners[:, 0], corners[:, 1]], 0, 1).reshape(len(corners), -1)
    return np.hstack([looks, 2 * corners]).astype(np.float32)


def _nearest(targets: np.ndarray, sources: np.ndarray) -> np.ndarray:
    middle = sources.mean(axis=0)
    targets, sources = targets - middle, sources - middle
    costs = np.square(targets).sum(axis=1)[:, None] + np.square(sources).sum(axis=1) - 2 * targets @ sources.T
    # Chance keeps the blocks of an even fill from all being the same.
    return np.argmin((costs + 50) * (1 + np.random.default_rng(0).random(costs.shape, np.float32)), axis=1)


def _laid(
    detail: np.ndarray, sources: np.ndarray, targets: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray]:
    """Overlap the blocks so that their contrast stays. Returns the sum of the squared weights too."""
    ramp = np.sin(np.pi * (np.arange(side) + 0.5) / side).astype(np.float32) ** 2
    window, (height, width) = np.outer(ramp, ramp), detail.shape[1:]
    total = np.zeros((len(detail), height + side, width + side), np.float32)
    energy = np.zeros(total.shape[1:], np.float32)
    for (y, x), (top, left) in zip(sources.tolist(), targets.tolist(), strict=True):
        total[:, top : top + side, left : left + side] += window * detail[:, y : y + side, x : x + side]
        energy[top : top + side, left : left + side] += window**2
    return (total / np.sqrt(energy + np.float32(1e-12)))[:, :height, :width], energy[:height, :width]
