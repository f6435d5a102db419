"""Follow marked things through one input, and say where that is in doubt."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import overlap, whole
from rbtr_cli.media.clip import Clip
from rbtr_cli.media.masks import looks_inverted, painted_mask
from rbtr_cli.operations.damage import Box, Mark, Tracking
from rbtr_cli.operations.inputs.partners import open_partner
from rbtr_cli.operations.job import Job
from rbtr_cli.tracking.reel import Footage
from rbtr_cli.tracking.seeds import Seed
from rbtr_cli.tracking.stream import doubts, endings, tracked_frames
from rbtr_cli.tracking.trackers import open_tracker


def footage_of(clip: Clip) -> Footage:
    return Footage(
        clip.count,
        clip.shape[1:3],
        lambda span: (frame.lazy for frame in clip.read(span)),
        clip.field_order,
    )


def followed_masks(job: Job, clip: Clip, tracking: Tracking) -> Generator[np.ndarray, None, None]:
    """A mask for each frame. Following takes the first half of the job's progress."""
    first = job.media.frames.start if job.media.frames else 0
    seeds = [_seed(job, clip, mark, role, first) for role, mark in tracking.by_role.items()]
    tracker, told, marked, sureness = open_tracker(tracking.tracker, tracking.model), 0.0, [], []

    def progress(share: float) -> None:
        nonlocal told
        job.advance((share - told) * clip.count)
        told, job.findings["tracking_seconds"] = share, work_time() - began

    job.expect(2 * clip.count)
    began = work_time()
    with closing(tracked_frames(footage_of(clip), seeds, tracker, progress, shadow=tracking.shadow)) as found:
        for mask, is_sure in found:
            sureness.append(is_sure)
            marked.append(np.count_nonzero(mask))
            yield mask
    job.findings["tracked_fraction"] = float(sum(marked) / np.prod(clip.shape[:3]))
    if ending := endings([bool(count) for count in marked], first):
        job.note(f"{ending}; if it shows there, add a seed X,Y,W,H@FRAME")
    if doubt := doubts(sureness, first):
        job.warn(
            f"{doubt}; look at them with --compare, and add a seed X,Y,W,H@FRAME where the mask is wrong"
        )


def _seed(job: Job, clip: Clip, mark: Mark, role: str, first: int) -> Seed:
    frame = first if mark.frame is None else job.timeline.frame_at(mark.frame)
    if not first <= frame < first + clip.count:
        frames = f"{first} to {first + clip.count - 1}"
        if job.media.frames:
            cause = f"--frames reads {frames}; seeds count from the start of the file, so put it among them"
        elif clip.count == 1:
            cause = "it is one picture; give frame 0, or --sequence for a folder of frames"
        else:
            cause = f"its frames are {frames}; put it on one of them"
        raise RbtrError(f"the seed {mark.place} is on frame {frame}, but {cause}")
    if not isinstance(mark.place, Box):
        return Seed(frame - first, _painted(job, clip, job.partners[role], frame))
    box = overlap(mark.place.placed(clip.shape[2], clip.shape[1], "the seed").area, whole(clip.shape[1:3]))
    assert box
    return Seed(frame - first, box)


def _painted(job: Job, clip: Clip, path: Path, frame: int) -> np.ndarray:
    """A picture, or that frame of a clip of masks."""
    if path.is_dir():
        raise RbtrError(f"{path} holds no seed for it; name a mask file, or add one that is named as it is")
    painting = open_partner(job, clip, "seed", path)
    number = frame if painting.count > 1 else 0
    if number >= painting.count:
        raise RbtrError(
            f"the seed {path} has no frame {frame}; give a picture, or a clip that is long enough"
        )
    (painted,) = painting.read(range(number, number + 1))
    mask = painted_mask(painted, lambda message: job.warn(f"the seed {path}: {message}"))
    if not mask.any():
        raise RbtrError(f"the seed {path} is empty; paint the thing in white on black")
    if mask.all():
        raise RbtrError(f"the seed {path} marks the whole frame; paint only the thing, in white on black")
    if looks_inverted(mask):
        job.warn(f"the seed {path} marks most of the frame, so it looks inverted; the thing is to be white")
    return mask
