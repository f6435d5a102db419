"""The masks and the reference of one input, frame by frame, checked against it."""

import re
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media import masks
from rbtr_cli.media.clip import Clip, Frame, Frames
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.fitting import to_rgb
from rbtr_cli.media.listing import visible_entries
from rbtr_cli.media.reading import open_clip
from rbtr_cli.operations.damage import Damage
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.names import stem_of, untagged


def frames_with_masks(
    job: Job, clip: Clip, damage: Damage
) -> Generator[tuple[Frame, np.ndarray], None, None]:
    def adjust(missing: np.ndarray) -> np.ndarray:
        if missing.ndim == 3 and missing.shape[2] != clip.shape[3]:
            raise RbtrError(
                f"it is {clip.colours} but the mask has {missing.shape[2]} channels; drop --per-channel"
            )
        missing = ~missing if damage.invert_mask else missing
        return masks.grow(missing, damage.grow) if damage.grow else missing

    def painted(frame: Frame) -> np.ndarray:
        return adjust(masks.painted_mask(frame, job.warn, per_channel=damage.per_channel))

    with closing(clip.frames()) as frames:
        if damage.sample_rate is not None:
            shape = clip.shape[1:] if damage.per_channel else clip.shape[1:3]
            drawn = masks.sampled_masks(shape, damage.sample_rate, damage.seed)
            yield from zip(frames, map(adjust, drawn), strict=False)
        elif damage.missing is not None:
            for frame in frames:
                yield (
                    frame,
                    adjust(masks.marked_mask(frame, damage.missing.lower(), per_channel=damage.per_channel)),
                )
        else:
            mask = _open_partner(job, clip, "mask")
            with closing(mask.frames()) as mask_frames:
                per_frame = (
                    repeat(painted(*mask_frames), clip.count)
                    if mask.count == 1
                    else map(painted, mask_frames)
                )
                yield from zip(frames, per_frame, strict=True)


def reference_frames(job: Job, clip: Clip) -> Frames:
    """The reference, at the input's depth."""
    reference = _open_partner(job, clip, "reference")
    widened = (reference.shape[3], clip.shape[3]) == (1, 3)
    if reference.shape[3] != clip.shape[3] and not widened:
        raise RbtrError(
            f"it is {clip.colours} but the reference {reference.path} is {reference.colours}; convert one"
        )

    def convert() -> Frames:
        with closing(reference.frames()) as frames:
            for frame in frames:
                pixels = to_rgb(frame.pixels) if widened else frame.pixels
                yield Frame(rescale(pixels, clip.dtype), frame.alpha)

    return convert()


def _holds_numbered_files(folder: Path) -> bool:
    return any(re.search(r"\d", path.stem) for path in visible_entries(folder))


def _open_partner(job: Job, clip: Clip, role: str) -> Clip:
    path, span = job.partners[role], job.media.frames
    is_picture = clip.count == 1 and not span and not job.input.is_dir()
    if path.is_dir() and (is_picture or not _holds_numbered_files(path)):
        stem = untagged(stem_of(job.input))
        raise RbtrError(f"{path} holds no {role} for it; add one such as {stem}.png, or name a file")
    partner = open_clip(path, replace(job.media, frames=None, fps=None), alike=role != "mask")
    if partner.shape[1:3] != clip.shape[1:3]:
        turned = ", turned as the input is displayed" if partner.shape[1:3] == clip.shape[2:0:-1] else ""
        raise RbtrError(
            f"it is {clip.size} but the {role} {path} is {partner.size}; give one of the same size{turned}"
        )
    if partner.count == clip.count or (role == "mask" and partner.count == 1 and not path.is_dir()):
        return partner
    start = span.start if span else 0
    if partner.count < start + clip.count:
        raise RbtrError(
            f"it needs {start + clip.count} frames of the {role}, but {path} has {partner.count}; "
            "give one for each frame, or pick frames with --frames"
        )
    if not span:
        job.warn(f"the {role} has {partner.count} frames, of which the first {clip.count} are used")
    return partner.part(range(start, start + clip.count))
