"""The mask, the reference and the infrared scan of one input, frame by frame, checked against it."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.fitting import to_rgb
from rbtr_cli.media.listing import is_same_file, without_masks
from rbtr_cli.media.markers import void_mask
from rbtr_cli.media.reading import frame_files, open_clip
from rbtr_cli.operations.inputs.frame_matching import Matches, counter, match_names, match_numbers
from rbtr_cli.operations.inputs.names import numbers_in, stem_of, untagged
from rbtr_cli.operations.job import Job


class NoPartnerError(RbtrError):
    """A folder holds no mask or reference for this input."""


def mask_frames(job: Job, clip: Clip) -> Generator[Frame | None, None, None]:
    """None for a frame that has no mask. While the mask stays the same, so does the object."""
    path = job.partners["mask"]
    if not path.is_dir() and is_same_file(path, job.input):
        raise RbtrError(f"it cannot be its own mask; give another file, such as {path.stem}_mask.png")
    latest = None
    with closing(_partner_frames(job, clip, "mask")) as found:
        for pair in found:
            if pair and not (latest and _are_equal(latest, pair[1])):
                latest = pair[1]
            yield latest if pair else None


def reference_frames(job: Job, clip: Clip) -> Generator[tuple[Frame, np.ndarray | None], None, None]:
    """The reference at the input's depth, and where it holds no truth."""
    with closing(_partner_frames(job, clip, "reference")) as found:
        for reference, frame in filter(None, found):
            void = void_mask(frame, reference)
            if (reference.shape[3], clip.shape[3]) == (1, 3):
                frame = replace(frame, pixels=to_rgb(frame.pixels))
            elif reference.shape[3] != clip.shape[3]:
                raise RbtrError(
                    f"it is {clip.colours} but the reference {reference.path} is {reference.colours}; "
                    "convert one"
                )
            alpha = None if frame.alpha is None else rescale(frame.alpha, clip.dtype)
            yield replace(frame, pixels=rescale(frame.pixels, clip.dtype), alpha=alpha), void


def infrared_frames(job: Job, clip: Clip) -> Generator[np.ndarray | None, None, None]:
    """Each frame's infrared channel (H, W) from a file of its own, or None if there is no such file."""
    if "infrared" not in job.partners:
        yield from repeat(None, clip.count)
        return
    with closing(_partner_frames(job, clip, "infrared")) as found:
        for _, frame in filter(None, found):
            yield frame.pixels[..., 0]


def _are_equal(one: Frame, other: Frame) -> bool:
    if one is other:
        return True
    if one.planes and other.planes and one.planes.coding == other.planes.coding:
        return all(map(np.array_equal, one.planes.arrays, other.planes.arrays))
    if one.alpha is not None or other.alpha is not None or one.pixels.dtype != other.pixels.dtype:
        return False
    return np.array_equal(one.pixels, other.pixels)


def _partner_frames(job: Job, clip: Clip, role: str) -> Generator[tuple[Clip, Frame] | None, None, None]:
    """Each frame comes with the file that it is from."""
    path = job.partners[role]
    if path.is_dir():
        files = _paired_files(job, clip, role)
        # All are opened first, so that a bad one shows before the work starts.
        for picture in [file and _open_picture(job, clip, role, file) for file in files]:
            yield (picture, *picture.frames()) if picture else None  # type: ignore[misc]
        return
    partner = open_partner(job, clip, role, path)
    job.watch(partner, f"the {role} {path}: ")
    if role == "mask" and partner.count == 1:
        (frame,) = partner.frames()
        yield from repeat((partner, frame), clip.count)
        return
    if partner.count != clip.count:
        partner = partner.part(_in_order(job, clip, role, partner.count))
    with closing(partner.frames()) as frames:
        yield from zip(repeat(partner), frames)


def open_partner(job: Job, clip: Clip, role: str, path: Path) -> Clip:
    partner = open_clip(path, replace(job.media, frames=None, fps=None))
    if partner.shape[1:3] != clip.shape[1:3]:
        turned = ", turned as the input is displayed" if partner.shape[1:3] == clip.shape[2:0:-1] else ""
        raise RbtrError(
            f"it is {clip.size} but the {role} {path} is {partner.size}; give one of the same size{turned}"
        )
    return partner


def _open_picture(job: Job, clip: Clip, role: str, path: Path) -> Clip:
    picture = open_partner(job, clip, role, path)
    if picture.count > 1:
        raise RbtrError(f"the {role} {path} is a clip; give one picture for each frame, or name that file")
    return picture


def _in_order(job: Job, clip: Clip, role: str, count: int) -> range:
    """Which of a partner's frames are used. They may cover the whole clip, or just the part that is read."""
    span = job.media.frames
    start = span.start if span and count != clip.count else 0
    if count < start + clip.count:
        raise RbtrError(
            f"it needs {start + clip.count} frames of the {role}, but {job.partners[role]} has {count}; "
            "give one for each frame, or pick frames with --frames"
        )
    if count > clip.count and not span:
        job.warn(f"the {role} has {count} frames, of which the first {clip.count} are used")
    return range(start, start + clip.count)


def _paired_files(job: Job, clip: Clip, role: str) -> Sequence[Path | None]:
    """For each frame, its picture in the partner's folder."""
    folder = job.partners[role]
    files = _candidates(job, clip, role)
    stems = [file.stem for file in files]
    names, matches = clip.frame_names, []
    if job.input.is_dir() and names:
        matches = match_names(names, stems)
    elif clip.count > 1 or job.media.frames:
        start = job.media.frames.start if job.media.frames else 0
        names = tuple(map(str, range(start, start + clip.count)))
        matches = _by_frame_number(job, range(start, start + clip.count), stems)
    is_series = any(map(numbers_in, stems)) or len(files) == clip.count > 1
    if not any(matches) and not (is_series and (names or job.input.is_dir())):
        stem = untagged(stem_of(job.input)) + "_mask" * is_same_file(folder, job.input.parent)
        example = f"{names[0]}_mask" if names and is_same_file(folder, job.input) else stem
        raise NoPartnerError(
            f"{folder} holds no {role} for it; add one such as {example}.png, or name a file"
        )
    if not any(matches) or (role != "mask" and not all(matches)):
        files = [files[place] for place in _in_order(job, clip, role, len(files))]
        if job.input.is_dir() or not _counts_from(job, stems):
            job.warn(f"the names in {folder} do not match the frames, so they are paired in order")
        return files
    for name, found in zip(names, matches, strict=True):
        if len(found) > 1:
            raise RbtrError(
                f"the {role} of frame {name} could be {files[found[0]]} or {files[found[1]]}; keep one"
            )
    if bare := [name for name, found in zip(names, matches, strict=True) if not found]:
        listed = ", ".join(bare[:5]) + f" and {len(bare) - 5} more" * (len(bare) > 5)
        rule = "name or number" if job.input.is_dir() else "number, counted from 0"
        # One left over at the other end betrays numbers that are off by one.
        spare = set() if job.media.frames else set(range(len(files))).difference(*matches)
        listed += f", and no frame for {files[min(spare)].name}" if spare else ""
        job.warn(f"{folder} has no mask for frame{'s' * (len(bare) > 1)} {listed}; masks pair by {rule}")
    return [files[found[0]] if found else None for found in matches]


def _candidates(job: Job, clip: Clip, role: str) -> list[Path]:
    files = frame_files(job.partners[role])
    plain = without_masks(files)
    if role != "mask":
        return plain
    if len(plain) < len(files) or is_same_file(job.partners[role], clip.path):  # Frames lie there too.
        frames = set(plain)
        return [file for file in files if file not in frames]
    return files


def _by_frame_number(job: Job, frames: range, stems: list[str]) -> Matches:
    """A file's frames have no names, so numbers count only where a folder is for some of the frames."""
    numbers = counter(stems)
    if not numbers:
        return []
    if max(numbers) - min(numbers) + 1 == len(numbers):
        if min(numbers) <= 1 or len(numbers) == len(frames) or (len(numbers) >= frames.stop <= min(numbers)):
            return []
    elif not job.media.frames and len(numbers) >= len(frames):
        return []
    if not job.media.frames and max(numbers) >= frames.stop:  # They cannot be counted from 0.
        return []
    return match_numbers(frames, numbers)


def _counts_from(job: Job, stems: list[str]) -> bool:
    """Whether the pictures are numbered without a gap from the first frame, be that called 0 or 1."""
    numbers, start = counter(stems), job.media.frames.start if job.media.frames else 0
    if not numbers or numbers[0] not in (0, 1, start, start + 1):
        return False
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))
