"""Score a result, which any program may have made, against its reference."""

import math
from contextlib import closing

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.tensors import is_tensor, read_tensor
from rbtr_cli.operations.inputs.partners import reference_frames
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.tensors.scoring import read_reference, scores, show_slices
from rbtr_cli.reports.channels import FrameScore
from rbtr_cli.reports.rows import Row

_BYTES_A_SAMPLE = 24  # Both frames as doubles, and a channel's copy.
_BYTES_AN_ENTRY = 52  # Both tensors as doubles: stored, scaled and gathered; and masks.


def score(job: Job) -> Row:
    if is_tensor(job.input, job.media.axes) or is_tensor(job.partners["reference"]):
        return _score_tensor(job)
    clip, total = job.open_input(), FrameScore()
    job.check_memory(_BYTES_A_SAMPLE * int(np.prod(clip.shape[1:])), "scoring", "crop it into parts")
    with closing(clip.frames()) as frames, closing(reference_frames(job, clip)) as references:
        for index, (frame, (truth, void)) in enumerate(zip(frames, references, strict=True)):
            if clip.dtype.kind == "f":
                _check_floats(job, frame.pixels, truth.pixels, void)
            total.add(truth, frame, void)
            if index == clip.count // 2:
                job.show({"Reference": truth, "Result": frame}, clip.metadata.icc)
            job.advance()
    return {"frames": clip.count, **total.result()}


def _score_tensor(job: Job) -> Row:
    tensor = read_tensor(job.input, job.media.variable, job.media.axes)
    job.check_memory(_BYTES_AN_ENTRY * math.prod(tensor.shape), "scoring", "cut it into parts")
    truth, axes = read_reference(job, tensor.shape), tensor.axes or ""
    scored = np.isfinite(truth)
    if not (scored.any() and np.isfinite(tensor.values).all(where=scored)):
        raise RbtrError("it holds NaN or infinite values, or its reference nothing else; fill them first")
    if job.wants_pictures:
        show_slices(job, axes, {"Reference": truth, "Result": tensor.values})
    return {"axes": tensor.axes, **scores(truth, tensor.values, axes)}


def _check_floats(job: Job, result: np.ndarray, truth: np.ndarray, void: np.ndarray | None) -> None:
    scored = np.broadcast_to(True if void is None else ~np.atleast_3d(void), result.shape)
    if not (np.isfinite(result) & np.isfinite(truth)).all(where=scored):
        raise RbtrError("it or its reference holds NaN or infinite values; fill them first")
    if truth.max(where=scored, initial=0) <= 1 and result.max(where=scored, initial=0) > 16:
        job.warn("its values go far beyond 1, which is its reference's white; save both on one scale")
