"""Follow marked things through one input, and write where they are as a mask."""

from contextlib import ExitStack, closing
from itertools import chain, repeat

import numpy as np

from rbtr_cli.operations.damage import Tracking
from rbtr_cli.operations.damage.decoded import decoded_once
from rbtr_cli.operations.damage.following import followed_masks
from rbtr_cli.operations.damage.mask_files import mask_frame, mask_like
from rbtr_cli.operations.damage.memory import tracking_memory
from rbtr_cli.operations.damage.trail import Trail
from rbtr_cli.operations.job import Job
from rbtr_cli.reports.rows import Row


def track(job: Job, *, tracking: Tracking) -> Row:
    clip = job.open_input()
    job.check_memory(tracking_memory(clip, tracking.tracker), "tracking", "take a smaller copy of it")
    trail, like = Trail(job, clip), mask_like(clip, clip.count, np.zeros((1, 1), bool))
    with ExitStack() as stack:
        stack.enter_context(job.announce_compiling())
        write = stack.enter_context(job.write_clip(like))
        clip = stack.enter_context(decoded_once(clip))
        masks = stack.enter_context(closing(followed_masks(job, clip, tracking)))
        frames = stack.enter_context(closing(clip.frames())) if job.wants_pictures else ()
        for mask, frame in zip(masks, chain(frames, repeat(None)), strict=False):
            write(mask_frame(mask, like))
            if frame:
                trail.offer(frame, mask)
            job.advance()
    trail.show()
    seconds = job.findings.pop("tracking_seconds")
    return {"method": str(tracking.tracker), "seconds": seconds, "frames": clip.count}
