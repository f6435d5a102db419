"""Dirt, line scratches and dropouts in a stream of frames."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.detection.dust.alignment import Exposure, witnesses
from rbtr_cli.detection.dust.blotches import Blotch, find_blotches
from rbtr_cli.detection.dust.dropouts import find_dropouts
from rbtr_cli.detection.dust.scratches import Streak, find_streaks, scratches_among
from rbtr_cli.detection.dust.verdict import REACH, dirt_among
from rbtr_cli.imaging.boxes import Box
from rbtr_cli.imaging.eight_bits import colours, eight_bits
from rbtr_cli.motion.dis import SMALLEST
from rbtr_cli.neighbours import with_neighbours
from rbtr_cli.parallel import parallel_stream

_MOST_REPEATS = 4  # Silent film at 16 frames a second, shown at 60.


class _Findings(NamedTuple):
    blotches: list[Blotch]
    streaks: list[Streak]
    dropouts: list[Box]
    size: tuple[int, ...]
    repeats: int


def find_dirt(frames: Iterable[np.ndarray], *, sensitivity: float = 1.0) -> Iterator[np.ndarray]:
    """A mask (H, W), ready to be filled, for each frame (H, W, C). Only a few frames are held at a time."""

    def examine(near: dict[int, Exposure]) -> _Findings:
        frame, grey, _, repeats = near[0]
        others = {at: other for at, other in near.items() if at}
        pair = witnesses(near[0], others) if min(frame.shape[:2]) >= SMALLEST else []
        if len(pair) < 2:
            return _Findings([], [], [], frame.shape[:2], repeats)
        blotches = find_blotches(frame, grey, pair, sensitivity)
        streaks, dropouts = find_streaks(grey, pair, sensitivity), find_dropouts(grey, pair, sensitivity)
        return _Findings(blotches, streaks, list(dropouts), frame.shape[:2], repeats)

    exposures = _exposures(eight_bits(map(colours, frames)))
    for near in with_neighbours(parallel_stream(examine, with_neighbours(exposures, 2)), REACH):
        found = np.zeros(near[0].size, bool)
        for box in near[0].dropouts:
            found[box] = True
        for streak in scratches_among({at: one.streaks for at, one in near.items()}):
            found[streak.pixels] = True
        for blotch in dirt_among(
            {at: one.blotches for at, one in near.items()}, max(found.shape), sensitivity
        ):
            found[blotch.box] |= blotch.mask
        yield from repeat(found, near[0].repeats)


def _exposures(frames: Iterable[np.ndarray]) -> Iterator[Exposure]:
    """A transfer to video repeats frames, dirt and all. A repeat must not vouch for that dirt."""
    held, repeats = None, 0
    for frame in frames:
        if held is not None and repeats < _MOST_REPEATS and _is_repeat(held, frame):
            repeats += 1
            continue
        if held is not None:
            yield Exposure.of(held, repeats)
        held, repeats = frame, 1
    if held is not None:
        yield Exposure.of(held, repeats)


def _is_repeat(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether they differ by no more than a codec's noise."""
    gap = cv2.absdiff(one, other)
    return bool(gap[::3, ::3].mean() < 1.6 and gap.max() < 32 and cv2.blur(gap, (3, 3)).max() < 16)
