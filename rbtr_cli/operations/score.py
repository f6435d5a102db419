"""Score a result, which any program may have made, against its reference."""

from contextlib import closing

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.operations.inputs.partners import reference_frames
from rbtr_cli.operations.job import Job
from rbtr_cli.reports.channels import FrameScore
from rbtr_cli.reports.rows import Row

_BYTES_A_SAMPLE = 24  # Both frames as doubles, and a channel's copy.


def score(job: Job) -> Row:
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


def _check_floats(job: Job, result: np.ndarray, truth: np.ndarray, void: np.ndarray | None) -> None:
    scored = np.broadcast_to(True if void is None else ~np.atleast_3d(void), result.shape)
    if not (np.isfinite(result) & np.isfinite(truth)).all(where=scored):
        raise RbtrError("it or its reference holds NaN or infinite values; fill them first")
    if truth.max(where=scored, initial=0) <= 1 and result.max(where=scored, initial=0) > 16:
        job.warn("its values go far beyond 1, which is its reference's white; save both on one scale")
