"""Carry the latest strokes through the clip, as an edit. The tracker is that of `rbtr track`."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rbtr_cli.imaging.boxes import Box, whole
from rbtr_cli.imaging.pieces import labelled
from rbtr_cli.media.clip import Clip
from rbtr_cli.operations.damage.following import footage_of
from rbtr_cli.painting.mask.history import Edit, History, drawn
from rbtr_cli.painting.mask.stencil import Stencil
from rbtr_cli.tracking.margin import without_margin
from rbtr_cli.tracking.protocol import ThingTracker
from rbtr_cli.tracking.seeds import Seed
from rbtr_cli.tracking.stream import doubts, tracked_frames

_NOTHING = Stencil(np.zeros((1, 1), bool))


class _Marks(NamedTuple):
    """What the user has said of one frame."""

    painted: Stencil = _NOTHING
    erased: Stencil = _NOTHING
    boxes: tuple[Box, ...] = ()


@dataclass(frozen=True)
class _Following:
    """All are equal, so that each result takes the place of the one before."""

    by_frame: Mapping[int, _Marks] = field(compare=False)


def latest_strokes(history: History, in_view: int) -> list[Edit]:
    """What Follow takes: the last run of edits by hand, for single frames or all alike on the one in view."""
    edits = [edit for edit in history.edits if not isinstance(edit.search, _Following)]

    def belongs(edit: Edit) -> bool:
        if len(edits[-1].frames) == 1:
            return edit.drawn_on is not None and len(edit.frames) == 1
        return edit.drawn_on == in_view and edit.frames == edits[-1].frames

    return list(takewhile(belongs, edits[::-1]))[::-1]


def followed(
    clip: Clip,
    history: History,
    strokes: Sequence[Edit],
    tracker: ThingTracker,
    progress: Callable[[float], None],
    notice: Callable[[str], None],
) -> Edit:
    """All that was followed before, and these strokes: as further things, or as corrections."""
    frame = whole(clip.shape[1:3])
    earlier = next((edit for edit in history.edits[::-1] if isinstance(edit.search, _Following)), None)
    by_frame = dict(earlier.search.by_frame) if earlier and isinstance(earlier.search, _Following) else {}
    for number in {stroke.drawn_on for stroke in strokes if stroke.drawn_on is not None}:
        own = [stroke for stroke in strokes if stroke.drawn_on == number]
        shown = earlier.stencil(number) if earlier else _NOTHING
        by_frame[number] = _amended(by_frame.get(number, _Marks()), own, _pixels(shown, frame))
    seeds = []
    for number, (painted, erased, boxes) in sorted(by_frame.items()):
        seeds.append(Seed(number, _pixels(painted, frame), _pixels(erased, frame) if erased.box else None))
        seeds += [Seed(number, box) for box in boxes]
    stencils, sureness = [], []
    with closing(tracked_frames(footage_of(clip), seeds, tracker, progress)) as found:
        for mask, is_sure in found:
            progress(1)
            stencils.append(Stencil(mask))
            sureness.append(is_sure)
    if doubt := doubts(sureness):
        notice(f"{doubt.capitalize()}. Look there, and paint or erase where the mask is wrong.")
    return Edit(stencils, range(clip.count), search=_Following(by_frame), replaces=tuple(strokes))


def _amended(marks: _Marks, strokes: Sequence[Edit], shown: np.ndarray) -> _Marks:
    """A stroke that touches what was followed to this frame corrects it, so that becomes a seed too."""
    frame = whole(shown.shape)
    boxes = [stroke.stencils[0].box for stroke in strokes if stroke.is_box and not stroke.erases]
    layers = [(one.stencils[0], not one.erases) for one in strokes if one.erases or not one.is_box]
    touched = drawn(tuple((stencil, True) for stencil, _ in layers), frame)
    pieces = labelled(shown | touched)[1]
    corrected = shown & np.isin(pieces, np.unique(pieces[touched]))
    painted, erased = _pixels(marks.painted, frame) | without_margin(corrected), _pixels(marks.erased, frame)
    for stencil, paints in layers:
        stencil.stamp(painted, frame, paints)
        stencil.stamp(erased, frame, not paints)
    for box in filter(None, boxes):
        erased[box] = False
    kept = [box for box in marks.boxes if not corrected[box].any()]
    return _Marks(Stencil(painted & ~erased), Stencil(erased), (*kept, *filter(None, boxes)))


def _pixels(stencil: Stencil, frame: Box) -> np.ndarray:
    return drawn(((stencil, True),), frame)
