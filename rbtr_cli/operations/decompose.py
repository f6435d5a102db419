"""A picture or clip as the cores of a tensor ring."""

import time
from contextlib import nullcontext

from rbtr_cli.codec.cores_file import write_cores
from rbtr_cli.media.clip import Frame
from rbtr_cli.media.metadata import pack_alpha, to_attachments
from rbtr_cli.operations.job import Job
from rbtr_cli.options import RingMethod
from rbtr_cli.pixels import to_dtype
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row
from rbtr_cli.tensors import decomposition

_FIGURES = ("tensor_shape", "ranks", "storage", "storage_reals", "ratio", "ratio_reals")


def decompose(job: Job, *, tolerance: float, method: RingMethod) -> Row:

    clip = job.open_input()
    remedy = "take fewer --frames, or " * (clip.count > 1) + "use `rbtr compress`, which needs far less"
    job.check_memory(decomposition.memory_needed(clip.shape), method, remedy)
    if clip.tracks and clip.tracks.names:
        job.warn(f"the cores do not hold {', '.join(clip.tracks.names)}")
    with (
        job.write_bytes() as stream,
        job.write_clip(clip, "reconstruction") if job.wants("reconstruction") else nullcontext() as write,
    ):
        pixels, alpha = clip.load()
        start = time.perf_counter()
        image = pixels if clip.count > 1 else pixels[0]
        result = decomposition.decompose(image, tolerance=tolerance, method=method)
        seconds = time.perf_counter() - start
        attachments = to_attachments(clip.metadata) | ({} if alpha is None else {"alpha": pack_alpha(alpha)})
        write_cores(stream, result, attachments)

        score = Score()
        for index, exact in enumerate(result.reconstruct().reshape(clip.shape)):
            score.add(pixels[index], exact)
            frame = Frame(to_dtype(exact, clip.dtype), None if alpha is None else alpha[index])
            if write:
                write(frame)
            if index == clip.count // 2:
                job.show(
                    {"Input": Frame(pixels[index], frame.alpha), "From the cores": frame}, clip.metadata.icc
                )
            job.advance()
    row = {"method": str(method), "seconds": seconds, "frames": clip.count, **score.result()}
    return row | {name: getattr(result, name) for name in _FIGURES}
