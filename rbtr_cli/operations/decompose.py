"""A picture or clip as the cores of a tensor ring."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.codec.cores_file import write_cores
from rbtr_cli.lowrank.ring import decomposition
from rbtr_cli.media.bands import gathered, spread
from rbtr_cli.media.clip import Clip, Frames
from rbtr_cli.media.metadata import pack_alpha
from rbtr_cli.operations.inputs.packed import attachments_for
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.job.memory import INTERPRETER, PROGRAM
from rbtr_cli.options import RingMethod
from rbtr_cli.pixels import to_dtype
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row

_FIGURES = ("tensor_shape", "ranks", "storage", "storage_reals", "ratio", "ratio_reals")


def decompose(job: Job, *, tolerance: float, method: RingMethod) -> Row:
    clip = job.open_input()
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
        result = decomposition.decompose(image, tolerance=tolerance, method=method)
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
