"""A picture, clip or tensor as the cores of a tensor ring."""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.codec.cores_file import write_cores
from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.ring import decomposition, ring_svd
from rbtr_cli.media.bands import gathered, spread
from rbtr_cli.media.clip import Clip, Frames
from rbtr_cli.media.metadata import pack_alpha
from rbtr_cli.media.tensors import is_tensor, read_tensor, suffix_of
from rbtr_cli.operations.inputs.packed import attachments_for
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.job.memory import INTERPRETER, PROGRAM
from rbtr_cli.operations.tensors.axes import axes_by_shape
from rbtr_cli.operations.tensors.scoring import scores, show_slices
from rbtr_cli.options import RingMethod
from rbtr_cli.pixels import to_dtype
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row

_FIGURES = ("tensor_shape", "ranks", "storage", "storage_reals", "ratio", "ratio_reals")


def decompose(job: Job, *, tolerance: float | None, method: RingMethod, rank: int | None = None) -> Row:
    if is_tensor(job.input, job.media.axes):
        return _decompose_tensor(job, tolerance, rank)
    clip = job.open_input()
    if suffix_of(job.input) == ".npy" and job.input.is_file():
        axes_by_shape(job, read_tensor(job.input).shape)
    planes = spread(clip)
    convert = "" if clip.dtype in (np.uint8, np.uint16) else "convert it to 8 or 16 bits and "
    remedy = "take fewer --frames, or " * (clip.count > 1) + f"{convert}use `rbtr compress`, if it is large"
    program = INTERPRETER if clip.count == 1 else PROGRAM  # Only video is converted by kernels.
    job.check_memory(decomposition.memory_needed(planes.shape), method, remedy, program)
    attachments = attachments_for(clip, "a file of cores", job.warn)
    with (
        job.write_bytes() as stream,
        job.write_clip(clip, "reconstruction") if job.wants("reconstruction") else nullcontext() as write,
    ):
        pixels, alpha = planes.load()
        start = work_time()
        image = pixels if planes.count > 1 else pixels[0]
        result = decomposition.decompose(image, tolerance=tolerance, method=method, rank=rank, warn=job.warn)
        seconds = work_time() - start
        write_cores(stream, result, attachments | ({} if alpha is None else {"alpha": pack_alpha(alpha)}))

        def frames(stack: np.ndarray) -> Frames:
            held = Clip.from_array(clip.path, stack.reshape(planes.shape), alpha)
            if clip.metadata.bands:
                held = gathered(replace(held, metadata=clip.metadata), clip.shape[3])
            return held.frames()

        score = Score()
        for index, (original, exact) in enumerate(
            zip(frames(pixels), frames(result.reconstruct()), strict=True)
        ):
            score.add(original.pixels, exact.pixels)
            frame = replace(exact, pixels=to_dtype(exact.pixels, clip.dtype))
            if write:
                write(frame)
            if index == clip.count // 2:
                job.show({"Input": original, "From the cores": frame}, clip.metadata.icc)
            job.advance()
    row = {"method": str(method), "seconds": seconds, "frames": clip.count, **score.result()}
    return row | {name: getattr(result, name) for name in _FIGURES}


def _decompose_tensor(job: Job, tolerance: float | None, rank: int | None) -> Row:
    """Its entries are real or complex, so the ring is too."""
    if job.media.takes_part:
        raise RbtrError("it is a tensor, which has no frames; drop --frames")
    tensor = read_tensor(job.input, job.media.variable, job.media.axes)
    if job.wants("reconstruction"):
        job.expect_tensor("reconstruction")
    # In complex doubles: the values, a copy, and the factors and workspace of an SVD beside the first one's.
    job.check_memory(160 * math.prod(tensor.shape), RingMethod.TR_SVD, "cut it into parts", INTERPRETER)
    values, start = tensor.values, work_time()
    ring = ring_svd.decompose(values, tolerance=tolerance, rank=rank, warn=job.warn)
    seconds, result = work_time() - start, decomposition.Decomposition(ring, values.shape, values.dtype, True)
    if tensor.extras:
        job.warn(f"a file of cores has no place for {tensor.extras}; keep the input for that")
    with job.write_bytes() as stream:
        write_cores(stream, result, {})
    if job.wants("reconstruction"):
        job.write_tensor(tensor, result.to_image(), "reconstruction")
    exact, axes = result.reconstruct(), tensor.axes or ""
    if job.wants_pictures:
        show_slices(job, axes, {"Input": values, "From the cores": exact})
    row = {"method": str(result.method), "seconds": seconds, **scores(values, exact, axes)}
    return row | {name: getattr(result, name) for name in _FIGURES}
