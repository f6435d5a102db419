"""The sources of missing pixels, and their union for each frame of one input.

A source takes the stream of frames and passes it on, in order, with its own mask added to each. So it may
read ahead. Nobody writes to a mask, and one that holds for many frames is the same object in all of them.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, compress
from typing import NamedTuple, Self

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.morphology import grow, without_holes
from rbtr_cli.media import masks
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.markers import marked_mask, void_mask
from rbtr_cli.operations.damage import Box, Damage
from rbtr_cli.operations.damage.decoded import decoded_once
from rbtr_cli.operations.damage.reuse import reusing
from rbtr_cli.operations.inputs.partners import NoPartnerError, mask_frames
from rbtr_cli.operations.job import Job


class Marked(NamedTuple):
    """A frame on its way through the sources, with the masks that they have given it so far."""

    frame: Frame
    marks: tuple[np.ndarray, ...] = ()
    veil: np.ndarray | None = None

    def plus(self, *marks: np.ndarray) -> Self:
        return self._replace(marks=self.marks + marks)


class Damaged(NamedTuple):
    """A frame, what is to be filled in, and what else is to be left alone and not believed, if anything."""

    frame: Frame
    missing: np.ndarray
    ignored: np.ndarray | None
    veil: np.ndarray | None = None  # What may be translucent: found by a search, or grey in the mask.


Stream = Generator[Marked, None, None]
Source = Callable[[Job, Clip, Damage, Iterator[Marked]], Stream]


def damaged_frames(job: Job, clip: Clip, damage: Damage) -> Generator[Damaged, None, None]:
    unite = reusing(partial(_united, clip, damage))
    widen = reusing(lambda veil: grow(veil, damage.grow) if veil is not None and damage.grow else veil)
    with ExitStack() as stack:
        clip = stack.enter_context(decoded_once(clip)) if damage.tracking else clip
        stream: Iterator[Marked] = map(Marked, stack.enter_context(closing(clip.frames())))
        for flag in damage.flags:
            stream = stack.enter_context(closing(_SOURCES[flag](job, clip, damage, stream)))
        for frame, marks, veil in stream:
            missing, spared = unite(*marks)
            void = masks.union_if_any([void_mask(frame, clip), spared])
            if void is not None and damage.sample_rate is not None:  # It has no truth to hide.
                missing = masks.without(missing, void)
            elif void is not None:
                void = masks.without(void, missing)
            yield Damaged(frame, missing, void if void is not None and void.any() else None, widen(veil))


def _united(clip: Clip, damage: Damage, *marks: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """What is to be filled, and what --enclosed spares."""
    missing = masks.union(marks) if marks else np.zeros(clip.shape[1:3], bool)
    if damage.invert_mask and not damage.mask:  # With a mask file, it is that file which is inverted.
        missing = ~missing
    if not damage.enclosed:
        return grow(missing, damage.grow) if damage.grow else missing, None
    channels = np.moveaxis(np.atleast_3d(missing), -1, 0)
    spared = ~np.dstack([without_holes(~channel) for channel in channels]).reshape(missing.shape)
    return grow(missing & ~spared, damage.grow) & ~spared, spared


def _from_mask(job: Job, clip: Clip, damage: Damage, stream: Iterator[Marked]) -> Stream:
    @reusing
    def read(painted: Frame) -> np.ndarray:
        missing = masks.painted_mask(painted, job.warn, per_channel=damage.per_channel)
        if missing.ndim == 3 and missing.shape[2] != clip.shape[3]:
            raise RbtrError(
                f"it is {clip.colours} but the mask has {missing.shape[2]} channels; drop --per-channel"
            )
        return ~missing if damage.invert_mask else missing

    @reusing
    def veil(painted: Frame) -> np.ndarray | None:
        return masks.grey_part(painted, read(painted)) if damage.translucent_grey else None

    with closing(mask_frames(job, clip)) as paintings:
        try:
            first = next(paintings)
        except NoPartnerError:
            if not (others := " and ".join(damage.flags[1:])):
                raise
            job.warn(f"{job.partners['mask']} holds no mask for it, so only {others} can mark it")
            yield from stream
            return
        for marked, painted in zip(stream, chain([first], paintings), strict=True):
            yield marked if painted is None else marked.plus(read(painted))._replace(veil=veil(painted))


def _from_boxes(job: Job, clip: Clip, damage: Damage, stream: Iterator[Marked]) -> Stream:
    @reusing
    def draw(*boxes: Box) -> np.ndarray:
        missing = np.zeros(clip.shape[1:3], bool)
        for box in boxes:
            missing[box.area] = True
        return missing

    span = job.media.frames
    boxes = [box.placed(clip.shape[2], clip.shape[1]) for box in damage.boxes]
    spans = [job.timeline.span(box.frames) for box in boxes]
    for box, own in zip(damage.boxes, spans, strict=True):
        if not span and own.start >= clip.count:
            remedy = "; --sequence makes one clip of a folder's pictures" * (clip.count == 1)
            job.warn(f"--box {box} starts at frame {own.start}, but the last is {clip.count - 1}{remedy}")
    for number, marked in enumerate(stream, span.start if span else 0):
        yield marked.plus(draw(*compress(boxes, (number in own for own in spans))))


def _from_tracking(job: Job, clip: Clip, damage: Damage, stream: Iterator[Marked]) -> Stream:
    from rbtr_cli.operations.damage.following import followed_masks

    assert damage.tracking
    with closing(followed_masks(job, clip, damage.tracking)) as found:
        for mask, marked in zip(found, stream, strict=True):
            yield marked.plus(mask)


def _from_markers(_job: Job, clip: Clip, damage: Damage, stream: Iterator[Marked]) -> Stream:
    for marked in stream:
        find = partial(marked_mask, marked.frame, clip, per_channel=damage.per_channel)
        yield marked.plus(*map(find, damage.markers))


def _from_detection(job: Job, clip: Clip, damage: Damage, stream: Iterator[Marked]) -> Stream:
    from rbtr_cli.operations.damage.searching import with_all_found

    unite = reusing(lambda *veils: masks.union_if_any(veils))
    for marked, found, veil in with_all_found(
        job, clip, damage.detections, stream, lambda marked: marked.frame
    ):
        yield marked.plus(found)._replace(veil=unite(marked.veil, veil))


def _from_sampling(_job: Job, clip: Clip, damage: Damage, stream: Iterator[Marked]) -> Stream:
    assert damage.sample_rate
    shape = clip.shape[1:] if damage.per_channel else clip.shape[1:3]
    yield from map(Marked.plus, stream, masks.sampled_masks(shape, damage.sample_rate, damage.seed))


_SOURCES: dict[str, Source] = {
    "--mask": _from_mask,
    "--box": _from_boxes,
    "--track": _from_tracking,
    "--missing": _from_markers,
    "--detect": _from_detection,
    "--sample-rate": _from_sampling,
}
