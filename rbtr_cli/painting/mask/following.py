"""Carry a painted mark through the clip. The tracker is that of `rbtr track`."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import Box, bounding_box, whole
from rbtr_cli.media.clip import Clip
from rbtr_cli.operations.damage.following import footage_of
from rbtr_cli.painting.mask.edit import BOX, BRUSH, OBJECT, Edit
from rbtr_cli.painting.mask.mark import Mark, Track
from rbtr_cli.painting.mask.stencil import NOTHING, Stencil, drawn
from rbtr_cli.tracking.margin import without_margin
from rbtr_cli.tracking.protocol import ThingTracker
from rbtr_cli.tracking.seeds import Seed
from rbtr_cli.tracking.stream import doubts, endings, tracked_frames


def followed(
    clip: Clip,
    mark: Mark,
    tracker: ThingTracker,
    progress: Callable[[float], None],
    notice: Callable[[str], None],
    *,
    shadow: bool,
) -> Mark:
    """A mark for a range is followed within it, and any other through the whole clip."""
    frames = mark.frames if len(mark.frames) > 1 else range(clip.count)
    track = mark.track or Track(_pinned(mark.strokes), {})
    painted_on = {stroke.drawn_on for stroke in track.origin if not stroke.erases}
    frames = frames if painted_on.issubset(frames) else range(clip.count)
    strokes = (
        mark.strokes if mark.track else tuple(one for one in track.origin if one.drawn_on not in painted_on)
    )
    numbers = sorted({*track.corrected, *painted_on})
    seeds = [seed for number in numbers for seed in _seeds(track, strokes, number, whole(clip.shape[1:3]))]
    if not seeds:
        raise RbtrError(f"Nothing of mark {mark.number} is left on the frame that it was painted on.")
    # Seen from the seeds, following ends at a frame where all of the thing was erased.
    start = max((number + 1 for number in track.corrected if number < seeds[0].frame), default=frames.start)
    stop = min((number for number in track.corrected if number > seeds[-1].frame), default=frames.stop)
    footage, stencils, sureness = footage_of(clip.part(range(start, stop))), [], []
    seeds = [seed._replace(frame=seed.frame - start) for seed in seeds]
    with closing(tracked_frames(footage, seeds, tracker, progress, shadow=shadow)) as found:
        for mask, is_sure in found:
            progress(1)
            stencils.append(Stencil(mask))
            sureness.append(is_sure)
    base = Edit([NOTHING] * (start - frames.start) + stencils + [NOTHING] * (frames.stop - stop), frames)
    if not base.box:
        raise RbtrError(f"The tracker found nothing in mark {mark.number}. Paint the thing with the brush.")
    if doubt := doubts(sureness, start):
        notice(f"{doubt.capitalize()}. Look there, and paint or erase where the mask is wrong.")
    if ending := endings([bool(area) for area in base.areas], frames.start):
        notice(f"{ending.capitalize()}. If it is to be seen there, mark it and press Follow.")
    doubtful = tuple(number for number, is_sure in enumerate(sureness, start) if not is_sure)
    track = track._replace(shadow=shadow, doubtful=doubtful, is_behind=False)
    return replace(mark, base=(base,), strokes=strokes, track=track)


def _pinned(strokes: Sequence[Edit]) -> tuple[Edit, ...]:
    """Paint speaks of the frame that it was drawn on. An eraser also trims the paint of other frames."""
    seen = {stroke.drawn_on for stroke in strokes}
    return tuple(
        stroke.on(number)
        for stroke in strokes
        for number in (seen if stroke.erases else [stroke.drawn_on])
        if number in stroke.frames
    )


def _seeds(track: Track, strokes: Sequence[Edit], number: int, frame: Box) -> list[Seed]:
    """A corrected frame is a seed as the user has left it. Else paint is exact, and a box is rough."""
    first, later = ([one for one in edits if number in one.frames] for edits in (track.origin, strokes))
    erased = _drawn(first + later, frame, inverted=True)
    if number in track.corrected:
        painted = (without_margin(track.corrected[number].pixels(frame)) | _drawn(later, frame)) & ~erased
        if painted.any():
            return [Seed(number, painted, erased)]
    erased = _drawn(first, frame, inverted=True)
    painted, selected = (
        _drawn([one for one in first if one.tool == tool or one.erases], frame) for tool in (BRUSH, OBJECT)
    )
    painted |= without_margin(selected) if selected.any() else False  # The tracker adds the margin again.
    boxes = [
        bounding_box(_drawn([one], frame) & ~erased) for one in first if one.tool == BOX and not one.erases
    ]
    return [
        Seed(number, place, erased) for place in [painted] * bool(painted.any()) + list(filter(None, boxes))
    ]


def _drawn(strokes: Sequence[Edit], frame: Box, *, inverted: bool = False) -> np.ndarray:
    return drawn(tuple((stroke.stencils[0], stroke.erases == inverted) for stroke in strokes), frame)
