"""An .rbtr file, or saved cores, back to a picture, clip or tensor."""

import math

from rbtr_cli.clock import work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.ring.decomposition import Decomposition
from rbtr_cli.operations.inputs.packed import Packed, open_packed
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.job.memory import INTERPRETER, PROGRAM
from rbtr_cli.reports.rows import Row


def decompress(job: Job) -> Row:
    if not job.input.is_file():
        raise RbtrError("it is no regular file; give an .rbtr file or saved cores")
    with job.input.open("rb") as stream:
        packed = open_packed(job.input, stream, job.media.max_pixels)
        if not isinstance(packed, Packed):
            return _tensor(job, packed)
        clip, method, memory = packed
        job.settle_period(clip)
        clip = clip.part(job.media.frames) if job.media.frames else clip
        job.expect_clip(clip)
        program = PROGRAM if method == "rbtr" else INTERPRETER  # Cores need no kernels.
        job.check_memory(memory, "decompressing it", "use a machine with more", program)
        with job.write_clip(clip) as write, job.announce_compiling():
            seconds, start = 0.0, work_time()
            for index, frame in enumerate(clip.frames()):
                seconds += work_time() - start
                write(frame)
                if index == clip.count // 2:
                    job.show({"Decompressed": frame}, clip.metadata.icc)
                job.advance()
                start = work_time()
    return {"method": method, "seconds": seconds, "frames": clip.count}


def _tensor(job: Job, cores: Decomposition) -> Row:
    if job.media.takes_part:
        raise RbtrError("it holds a tensor, which has no frames; drop --frames")
    job.expect_tensor()
    # The sum, a term of it, and the result twice.
    needed = (64 if cores.ring.is_complex else 32) * math.prod(cores.shape)
    job.check_memory(needed, "decompressing it", "use a machine with more", INTERPRETER)
    start = work_time()
    values = cores.to_image()
    seconds = work_time() - start
    job.write_tensor(None, values)
    return {"method": str(cores.method), "seconds": seconds, "tensor_shape": cores.shape}
