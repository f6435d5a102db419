"""Find the damage in one input, and write it as a mask."""

from contextlib import ExitStack, closing

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.media.masks import whole_pixels
from rbtr_cli.operations.damage import Detection
from rbtr_cli.operations.damage.evidence import Evidence
from rbtr_cli.operations.damage.mask_files import mask_frame, mask_like
from rbtr_cli.operations.damage.searching import with_found
from rbtr_cli.operations.job import Job
from rbtr_cli.options import Kind
from rbtr_cli.reports.rows import Row


def detect(job: Job, *, detection: Detection, as_picture: bool) -> Row:
    """as_picture: the output holds one picture, so the overlays of all frames are united in it."""
    clip = job.open_input()
    evidence, began = Evidence(job, clip), work_time()
    unites = as_picture and detection.kind is Kind.OVERLAY and clip.count > 1
    united = np.zeros(clip.shape[1:3], bool)
    with ExitStack() as stack:
        stack.enter_context(job.announce_compiling())
        frames = stack.enter_context(closing(clip.frames()))
        write = None
        for frame, found in with_found(job, clip, detection, frames, lambda frame: frame):
            evidence.offer(frame, found)
            job.advance()
            if unites:
                united |= found
                continue
            if found.ndim == 3 and clip.count == 1 and (found == found[..., :1]).all():
                found = whole_pixels(found)
            if found.ndim == 3 and found.shape[2] > 1 and found.any():
                job.warn("each channel has its own mask; pass --per-channel along with --mask")
            like = mask_like(clip, clip.count, found)
            write = write or stack.enter_context(job.write_clip(like))
            write(mask_frame(found, like))
        if unites:
            like = mask_like(clip, 1, united)
            stack.enter_context(job.write_clip(like))(mask_frame(united, like))
            if united.mean() > 1.5 * job.findings["found_fraction"]:
                job.warn("one picture unites the masks of all frames, which differ; write .mkv to keep each")
        seconds = work_time() - began
    if job.findings.get("translucent"):
        job.warn("the scene shows through what was found; pass --translucent along with --mask, to keep it")
    evidence.show()
    return {"method": str(detection.kind), "seconds": seconds, "frames": clip.count}
