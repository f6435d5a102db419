"""Following a subject from one mark on the first frame: how much of it the masks cover, and at what cost."""

import time
import warnings
from collections.abc import Sequence
from functools import partial

import cv2
import numpy as np

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.peers import SAM
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.suites.moving.plan import scenes_of
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import around
from rbtr_cli.inpainting.api import complete
from rbtr_cli.reports.rows import Row
from rbtr_cli.tracking.api import track

FROM_MASK, FROM_BOX = "motion, from a mask", "motion, from a box"
CSRT = "OpenCV's CSRT, from a box"
# It gives a box, which is also tried with this share of the root of its area added on each side.
CSRT_MARGINS = {CSRT: 0.0, f"{CSRT}, widened by 15%": 0.15, f"{CSRT}, widened by 30%": 0.3}
OWN_SIZE, IN_HD = "own size", "1080p"
_HD, _HD_FRAMES = (1920, 1080), 24
_CODE = (*SOLVER_CODE, "tracking")


def plan(data: DataSet) -> Plan:
    own = (FROM_MASK, FROM_BOX) if data.quick else (FROM_MASK, FROM_BOX, SAM)
    pairs = [(scene.clip, scene.subject) for scene in scenes_of(data)]
    runs = [(pair, method, OWN_SIZE) for pair in pairs for method in (*own, CSRT)]
    runs += [(pair, FROM_BOX, IN_HD) for pair in pairs[:1] if not data.quick]
    return Plan(
        [
            Cell(
                clip.labels | {"test": size, "method": method},
                partial(_measure_csrt, clip, truth)
                if method == CSRT
                else partial(_measure, method, clip, truth, size, is_timed=not data.quick),
                (clip, truth),
                () if method == CSRT else _CODE,
            )
            for (clip, truth), method, size in runs
        ]
    )


def _measure(method: str, clip: Sample, subject: Sample, size: str, *, is_timed: bool) -> Outcome:
    frames, painted = _frames_of(clip, subject)
    if size == IN_HD:
        frames, painted = (
            np.stack([cv2.resize(one, _HD) for one in all_[:_HD_FRAMES]]) for all_ in (frames, painted)
        )
    truth = painted > 127
    seeds = {0: truth[0] if method == FROM_MASK else _box_of(truth[0])}
    follow = partial(track, seeds=seeds, tracker="sam2" if method == SAM else "motion")
    with warnings.catch_warnings(record=True) as doubts:
        if is_timed:  # Keeps the loading of kernels and of the model out of the times.
            complete(frames[:3], follow(frames[:3]))
        doubts.clear()
        warnings.simplefilter("always", UserWarning)
        began = time.perf_counter()
        masks = follow(frames)
    row = _figures(masks, truth) | {"warned": any("unsure" in str(doubt.message) for doubt in doubts)}
    last = frames[-1].copy()
    last[masks[-1]] = last[masks[-1]] // 2 + np.array([127, 0, 100], np.uint8)
    if is_timed:
        row["seconds"] = time.perf_counter() - began
        row["fill_seconds"] = complete(frames, masks).seconds
    return Outcome([row], {f"{method}: the last frame": last} if size == OWN_SIZE else {})


def _measure_csrt(clip: Sample, subject: Sample) -> Outcome:
    frames, painted = _frames_of(clip, subject)
    frames, truth = frames[..., ::-1].copy(), painted > 127
    boxes: list[Sequence[int]] = [_box_of(truth[0])]
    tracker = cv2.TrackerCSRT.create()
    tracker.init(frames[0], boxes[0])
    for frame in frames[1:]:
        is_found, box = tracker.update(frame)
        boxes.append(box if is_found else boxes[-1])
    rows = []
    for method, margin in CSRT_MARGINS.items():
        masks = np.zeros_like(truth)
        for mask, box in zip(masks, boxes, strict=True):
            mask[around(box, round(margin * (box[2] * box[3]) ** 0.5))] = True
        rows.append({"method": method} | _figures(masks, truth))
    return Outcome(rows)


def _frames_of(clip: Sample, subject: Sample) -> tuple[np.ndarray, np.ndarray]:
    frames, painted = clip.read(), subject.read()[..., 0]
    if frames.shape[:3] != painted.shape or painted[0].max() <= 127:
        raise RbtrError("its subject needs a mask for each frame, and must be in the first; correct them")
    return frames, painted


def _box_of(mask: np.ndarray) -> tuple[int, int, int, int]:
    left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
    return left, top, width, height


def _figures(masks: np.ndarray, truth: np.ndarray) -> Row:
    return {"marked": float(masks[truth].mean()), "area": float(masks.sum() / truth.sum())}
