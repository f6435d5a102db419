"""A picture or clip as a small .rbtr file."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import BinaryIO

import numpy as np

from rbtr_cli.codec.encoding import encoder
from rbtr_cli.codec.encoding.target import Target
from rbtr_cli.media.clip import Clip
from rbtr_cli.media.metadata import to_attachments
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.packed import open_packed
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row

_ENCODING_SHARE = 0.8  # Of the progress bar. The rest is decoding the file again, to measure it.


def compress(job: Job, *, target: Target) -> Row:

    clip = job.open_input()
    header = encoder.plan_header(clip.shape, clip.dtype, alpha=clip.has_alpha, axes=3 + (clip.count > 1))
    job.check_memory(encoder.memory_needed(header), "compressing it", "crop it into parts")
    if clip.tracks and clip.tracks.names:
        job.warn(f"an .rbtr file cannot keep {', '.join(clip.tracks.names)}")
    reading = 0.0

    def frames() -> Iterator[np.ndarray]:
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


def _measure(job: Job, clip: Clip, stream: BinaryIO) -> Row:
    """Score what `rbtr decompress` will make of the file."""

    score, decoded = Score(), open_packed(job.input, stream, job.media.max_pixels).clip
    with closing(clip.frames()) as originals:
        for index, (original, frame) in enumerate(zip(originals, decoded.frames(), strict=False)):
            score.add(original.pixels, frame.pixels)
            if index == clip.count // 2:
                job.show({"Input": original, "Decompressed": frame}, clip.metadata.icc)
            job.advance(1 - _ENCODING_SHARE)
    return score.result()
