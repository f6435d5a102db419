"""A picture or clip as a small .rbtr file."""

import math
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, BinaryIO, cast

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.codec.encoding import encoder
from rbtr_cli.codec.encoding.target import SizeOrQuality, TooSmallError
from rbtr_cli.media.bands import spread
from rbtr_cli.media.clip import Clip
from rbtr_cli.operations.inputs.packed import attachments_for, open_rbtr
from rbtr_cli.operations.job import Job
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row

_ENCODING_SHARE = 0.8  # Of the progress bar. The rest is decoding the file again, to measure it.
_LABELS_SHARE = 0.1
_SMALL_LABEL = 128  # Bytes. Gamma, colour tags and coordinates take less, and always stay.


def compress(job: Job, *, target: SizeOrQuality) -> Row:
    clip = job.open_input()
    planes, pixels = spread(clip), math.prod(clip.shape[:3])
    header = encoder.plan_header(planes.shape, clip.dtype, alpha=clip.has_alpha, axes=3 + (planes.count > 1))
    target = replace(target, bands=planes.count // clip.count)
    job.check_memory(encoder.memory_needed(header), "compressing it", "crop it into parts")
    attachments, reading = _attachments(job, clip, target, planes, _LABELS_SHARE), 0.0
    job.expect(planes.count)

    def frames() -> Iterator[np.ndarray]:
        nonlocal reading
        source = stack.enter_context(closing(planes.frames()))
        while True:
            reading -= work_time()
            frame = next(source, None)
            reading += work_time()
            if frame is None:
                return
            yield np.atleast_3d(frame.joined())

    def progress(done: int) -> None:
        job.advance(done * _ENCODING_SHARE)

    with job.write_bytes() as stream, job.announce_compiling():
        with ExitStack() as stack:
            start = work_time()
            try:
                encoder.write_rbtr(stream, header, frames, target, attachments, progress)
            except TooSmallError:  # The least size that it names must do, though labels fit in its share.
                if (bare := _attachments(job, clip, target, planes, 0)) == attachments:
                    raise
                stream.truncate(stream.seek(0))
                encoder.write_rbtr(stream, header, frames, target, bare, progress)
            seconds, size = work_time() - start - reading, stream.tell()
        scores = _measure(job, clip, stream)
    return {
        "method": "rbtr",
        "seconds": seconds,
        "frames": clip.count,
        "bytes": size,
        "bpp": 8 * size / pixels,
        "ratio": pixels * (clip.shape[3] + clip.has_alpha) * header.sample_bytes / size,
        **scores,
    }


def _attachments(job: Job, clip: Clip, target: SizeOrQuality, planes: Clip, share: float) -> dict[str, bytes]:
    """Under a limit on size, an editor's history of a photograph must not crowd out its pixels."""
    metadata = clip.metadata
    if target.limits_size:
        room = share * target.byte_limit(math.prod(planes.shape[:3]), 0)

        def is_bulky(data: bytes | None) -> bool:
            return len(data or b"") > _SMALL_LABEL and len(zlib.compress(data or b"")) > room

        blocks = {
            name: f"the {name.upper()} data" for name in ("xmp", "iptc") if is_bulky(getattr(metadata, name))
        }
        bulky = [extra for extra in metadata.extras if is_bulky(extra.data)]
        if names := dict.fromkeys([*blocks.values(), *(extra.name for extra in bulky if extra.name)]):
            job.warn(f"a file of this size has no room for {', '.join(names)}; --psnr keeps all of it")
        extras = tuple(extra for extra in metadata.extras if extra not in bulky)
        metadata = replace(metadata, extras=extras, **dict.fromkeys(blocks, cast(Any, None)))
    return attachments_for(replace(clip, metadata=metadata), "an .rbtr file", job.warn)


def _measure(job: Job, clip: Clip, stream: BinaryIO) -> Row:
    """Score what `rbtr decompress` will make of the file."""
    score, decoded = Score(), open_rbtr(job.input, stream, job.media.max_pixels).clip
    with closing(clip.frames()) as originals:
        for index, (original, frame) in enumerate(zip(originals, decoded.frames(), strict=False)):
            score.add(original.pixels, frame.pixels)
            if index == clip.count // 2:
                job.show({"Input": original, "Decompressed": frame}, clip.metadata.icc)
            job.advance((1 - _ENCODING_SHARE) * (clip.shape[3] if clip.metadata.bands else 1))
    return score.result()
