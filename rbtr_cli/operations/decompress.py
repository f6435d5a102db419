"""An .rbtr file, or saved cores, back to a picture or clip."""

from rbtr_cli.clock import work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.operations.inputs.packed import open_packed
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.job.memory import INTERPRETER, PROGRAM
from rbtr_cli.reports.rows import Row


def decompress(job: Job) -> Row:
    if not job.input.is_file():
        raise RbtrError("it is no regular file; give an .rbtr file or saved cores")
    with job.input.open("rb") as stream:
        clip, method, memory = open_packed(job.input, stream, job.media.max_pixels)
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
