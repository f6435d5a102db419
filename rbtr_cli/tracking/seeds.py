"""What the user has marked, as the things to follow."""

from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box, area, bounding_box
from rbtr_cli.imaging.pieces import labelled
from rbtr_cli.imaging.resampling import downscale_picture
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.protocol import ThingTracker
from rbtr_cli.tracking.reel import Footage, Reel

_MOST_THINGS = 12  # In one mask. More pieces than that are taken in groups.
_ROUND_TRIP = 12  # Frames, in which a box is narrowed to its thing.
_NEAR = 0.1  # Pieces this close, in units of the mask's size, are of one thing.
# Frames are reduced only as far as leaves them, and the thing, so many pixels across.
_FRAME_SIDE, _THING_SIDE = 256, 64


class Seed(NamedTuple):
    """A mask (H, W), or a rough box within the frame. `erased` (H, W) is where nothing is to be followed."""

    frame: int
    mark: np.ndarray | Box
    erased: np.ndarray | None = None

    def impose(self, mask: np.ndarray) -> None:
        """On its own frame, what the user has painted holds to the pixel."""
        if self.erased is not None:
            mask &= ~self.erased
        if isinstance(self.mark, np.ndarray):
            mask |= self.mark


class Thing(NamedTuple):
    """One thing on the frame of its seed. `seen` is in the pixels of the reel."""

    reel: Reel
    seen: Sighting


def things_of(seed: Seed, footage: Footage, tracker: ThingTracker) -> list[Thing]:
    if isinstance(seed.mark, np.ndarray):
        return [_from_mask(piece, seed.frame, footage) for piece in _pieces(seed.mark)]
    reel = _reel(footage, seed.frame, area(seed.mark) // 2)
    rows, columns = (slice(span.start // reel.step, -(-span.stop // reel.step)) for span in seed.mark)
    others = reel.shot(1, _ROUND_TRIP) or reel.shot(-1, _ROUND_TRIP)
    return [Thing(reel, tracker.find(reel.first, others, (rows, columns)))]


def _from_mask(mask: np.ndarray, frame: int, footage: Footage) -> Thing:
    reel = _reel(footage, frame, np.count_nonzero(mask))
    return Thing(reel, Sighting.of(downscale_picture(mask.astype(np.float32), reel.step)))


def _reel(footage: Footage, frame: int, pixels: int | np.integer) -> Reel:
    return Reel(footage, frame, max(min(min(footage.size) // _FRAME_SIDE, int(pixels**0.5 / _THING_SIDE)), 1))


def _pieces(mask: np.ndarray) -> list[np.ndarray]:
    if not (box := bounding_box(mask)):
        return []
    distances = cv2.distanceTransform((~mask[box]).view(np.uint8), cv2.DIST_L2, 3)
    reach = _NEAR * np.count_nonzero(mask) ** 0.5 + 1
    while (found := labelled(distances <= reach))[0] - 1 > _MOST_THINGS:
        reach *= 1.5
    pieces = [np.zeros_like(mask) for _ in range(1, found[0])]
    for label, piece in enumerate(pieces, 1):
        piece[box] = mask[box] & (found[1] == label)
    return pieces
