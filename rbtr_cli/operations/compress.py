"""`rbtr compress`: a picture or clip as a small .rbtr file."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

from rbtr_cli.codec.encoding.target import Target
from rbtr_cli.commands.flags import Inputs, OutputName, SharedOptions, option

if TYPE_CHECKING:
    import numpy as np

    from rbtr_cli.media.clip import Clip
    from rbtr_cli.operations.job import Job

_target = partial(option, "Target: one of these, or a good visual quality")
_ENCODING_SHARE = 0.8  # Of the progress bar. The rest is decoding the file again, to measure it.


def compress(
    inputs: Inputs,
    output: OutputName = None,
    psnr: Annotated[float | None, _target("Reach this PSNR; inf is lossless.", metavar="DB")] = None,
    bpp: Annotated[float | None, _target("Use at most so many bits per pixel.", metavar="B")] = None,
    max_bytes: Annotated[int | None, _target("Use at most so many bytes.", metavar="N")] = None,
    *,
    shared: SharedOptions,
) -> None:
    """Compress pictures and clips to .rbtr files.

    For example: rbtr compress photo.png --bpp 0.5 -o photo.rbtr
    """
    from rbtr_cli.batch.dispatch import Output, run

    work = partial(_compress_one, target=Target(psnr=psnr, bpp=bpp, max_bytes=max_bytes))
    run("compress", work, inputs, [Output(output, "", ".rbtr", (".rbtr",))], shared)


def _compress_one(job: "Job", *, target: Target) -> dict[str, Any]:
    import numpy as np

    from rbtr_cli.codec.encoding import encoder
    from rbtr_cli.media.metadata import to_attachments

    clip = job.open_input()
    header = encoder.plan_header(clip.shape, clip.dtype, alpha=clip.has_alpha, axes=3 + (clip.count > 1))
    job.check_memory(encoder.memory_needed(header), "compressing it", "crop it into parts")
    if clip.audio:
        job.warn("its audio is left out; an .rbtr file holds none")
    reading = 0.0

    def frames() -> Iterator["np.ndarray"]:
        nonlocal reading
        source = stack.enter_context(closing(clip.frames()))
        while True:
            reading -= time.perf_counter()
            frame = next(source, None)
            reading += time.perf_counter()
            if frame is None:
                return
            yield np.atleast_3d(frame.joined())

    with job.write_bytes() as stream, job.announce_compiling():
        with ExitStack() as stack:
            start, attachments = time.perf_counter(), to_attachments(clip.metadata)
            encoder.write_rbtr(
                stream, header, frames, target, attachments, lambda done: job.advance(done * _ENCODING_SHARE)
            )
            seconds, size = time.perf_counter() - start - reading, stream.tell()
        scores = _measure(job, clip, stream)
    pixels = math.prod(clip.shape[:3])
    return {
        "method": "rbtr",
        "seconds": seconds,
        "frames": clip.count,
        "bytes": size,
        "bpp": 8 * size / pixels,
        "ratio": pixels * header.channels * header.sample_bytes / size,
        **scores,
    }


def _measure(job: "Job", clip: "Clip", stream: BinaryIO) -> dict[str, Any]:
    """Score what `rbtr decompress` will make of the file."""
    from rbtr_cli.operations.decompress import open_packed
    from rbtr_cli.reports.metrics import Score

    score, decoded = Score(), open_packed(job.input, stream, job.media.max_pixels).clip
    with closing(clip.frames()) as originals:
        for index, (original, frame) in enumerate(zip(originals, decoded.frames(), strict=False)):
            score.add(original.pixels, frame.pixels)
            if index == clip.count // 2:
                job.show({"Input": original, "Decompressed": frame}, clip.metadata.icc)
            job.advance(1 - _ENCODING_SHARE)
    return score.result()
