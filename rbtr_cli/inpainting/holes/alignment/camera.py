"""A small grey copy of a whole frame, by which the camera's motion is told from a subject's."""

from typing import NamedTuple

import numpy as np

from rbtr_cli.imaging.boxes import Box, shape_of
from rbtr_cli.imaging.resampling import downscale, grid
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.inpainting.scale import Scale, read_planes
from rbtr_cli.motion.camera import estimate_homography, flow_of
from rbtr_cli.motion.masked.matching import CELL

_SIDE = 480  # Of the sample that is read, at most. It is then halved.


class Overview(NamedTuple):
    grey: np.ndarray
    hidden: np.ndarray
    step: int  # Between the pixels that were read.

    @classmethod
    def of(cls, frame: Problem, scale: Scale) -> "Overview":
        step = -(-max(frame.shape[:2]) // _SIDE)
        planes, hidden = read_planes(
            [frame], (slice(0, frame.shape[0], step), slice(0, frame.shape[1], step)), scale
        )
        grey, hidden = downscale(np.array([planes[:3, 0].mean(axis=0), hidden[0, 0]], np.float32), 2)
        return cls(np.clip(grey + 0.5, 0, 255).astype(np.uint8), hidden > 0, step)


def camera_flow(first: Overview, second: Overview, box: Box, shrink: int) -> np.ndarray | None:
    """For the cells of a box, at the scale of the motion."""
    homography = estimate_homography(first.grey, second.grey, first.hidden | second.hidden)
    if homography is None:
        return None
    cell, unit = CELL * shrink, 2 * first.step
    corner = np.array([box[1].start, box[0].start], np.float32) + (cell - 1 - first.step) / 2
    places = grid(tuple(-(-side // cell) for side in shape_of(box))) * cell + corner
    flow = flow_of(homography, places / unit) * np.float32(unit / shrink)
    return flow if np.abs(flow).max() < max(first.grey.shape) * unit / shrink / 4 else None
