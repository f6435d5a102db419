"""Holes in moving clips: the error inside them, and how much it flickers."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby, pairwise, product

import cv2
import numpy as np

from rbtr_cli.benchmark import methods
from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample, fit_mask
from rbtr_cli.benchmark.footage import clip_masks, moving_clips
from rbtr_cli.benchmark.peers import ffmpeg_filtered
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.imaging.boxes import bounding_box, shape_of
from rbtr_cli.imaging.resampling import grid
from rbtr_cli.reports.metrics import psnr

OWN, PEERS = (methods.BEST, methods.BALANCED, methods.FAST), (methods.TELEA, methods.DELOGO)
_RIM = 2  # Around a frame, since delogo's box may not touch the border.


def plan(data: DataSet) -> Plan:
    own = (methods.BALANCED, methods.FAST) if data.quick else OWN
    return Plan(
        [
            Cell(
                clip.labels | {"mask": mask.name, "method": method},
                partial(_measure, method, clip, mask),
                (clip, mask),
                SOLVER_CODE if method in OWN else (),
            )
            for clip, mask, method in product(moving_clips(data), clip_masks(data), own + PEERS)
        ]
    )


def _measure(method: str, clip: Sample, mask: Sample) -> Outcome:
    clean, painted = clip.read(), mask.read()[..., 0] > 127
    missing = np.stack(
        [fit_mask(painted[number % len(painted)], *frame.shape[:2]) for number, frame in enumerate(clean)]
    )
    damaged = np.where(missing[..., None], 0, clean)
    if method == methods.DELOGO:
        result = delogo(damaged, missing)
    else:
        result = methods.contender(method).fill(damaged, np.broadcast_to(missing[..., None], clean.shape))[0]
    error = np.where(missing[..., None], result.astype(np.float32) - clean, np.float32(0))
    row = {"psnr": psnr(clean[missing], result[missing], 255), "flicker": flicker(error, missing, clean)}
    middle = len(clean) // 2
    shown = {"Original": clean[middle], "Damaged": damaged[middle]} if method == methods.BALANCED else {}
    return Outcome([row], shown | {method: (clean[middle] + error[middle]).astype(np.uint8)})


def flicker(error: np.ndarray, missing: np.ndarray, clean: np.ndarray) -> float:
    """The RMS change of the error in the holes from frame to frame, along the clean clip's motion.

    A fill that is wrong but moves with the scene scores 0.
    """
    matcher, changes = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM), []
    matcher.setFinestScale(0)
    greys = (cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in clean)
    for number, (before, now) in enumerate(pairwise(greys), 1):
        came_from = grid(now.shape) + matcher.calc(now, before, None)  # type: ignore[call-overload]
        earlier = cv2.remap(error[number - 1], came_from, None, cv2.INTER_CUBIC)
        changes.append((error[number] - earlier)[missing[number]])
    return float(np.sqrt(np.square(np.concatenate(changes), dtype=float).mean()))


def delogo(clip: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """ffmpeg's filter on the box around each frame's mask. RGB passes for YUV, which loses nothing."""
    rim = [(0, 0), (0, 0), (_RIM, _RIM), (_RIM, _RIM)]
    planes = np.pad(np.moveaxis(clip, -1, 1), rim, "edge")
    for box, run in groupby(range(len(clip)), lambda number: bounding_box(missing[number])):
        if box:
            frames, area = list(run), (box[1].start + _RIM, box[0].start + _RIM, *shape_of(box)[::-1])
            planes[frames] = ffmpeg_filtered(planes[frames], planes.shape[2:], "yuv444p", delogo_filter(area))
    return np.moveaxis(planes[..., _RIM:-_RIM, _RIM:-_RIM], 1, -1)


def delogo_filter(area: Sequence[int]) -> str:
    return "delogo=x={}:y={}:w={}:h={}".format(*area)
