"""Fill a hole from a crop around it, so that the time depends on the hole and not on the picture."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from rbtr_cli.imaging.boxes import inside, widened
from rbtr_cli.inpainting.api import DamagedFrame, complete_frames
from rbtr_cli.inpainting.synthesis.texture import depth_of, margin_for
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import black_or_white
from rbtr_cli.media.markers import void_mask
from rbtr_cli.media.masks import VEIL_GREY, union_if_any
from rbtr_cli.media.planar_frames import PLANAR_FORMATS
from rbtr_cli.methods.table import DEFAULT, SMOOTH
from rbtr_cli.options import Tune
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.marks import Marks, Sheets, shaded
from rbtr_cli.painting.view.backlog import Hole
from rbtr_cli.painting.view.display import Display
from rbtr_cli.painting.view.frames import cropped
from rbtr_cli.relay import relay

_SURROUNDINGS = 96  # As far as the solver looks in a picture.
_CLIP_SURROUNDINGS = 128  # Motion is measured there too.
_DRAFT_FRAMES = 3
_REACH_SECONDS, _MOST_REACH = 2, 120
_LARGE_HOLE = 2000  # Pixels. A larger one gets a smooth draft, as its texture would be a wait.


@dataclass(frozen=True)
class Commission:
    """A hole of one frame, under one mask. `refines` says that it has a draft already."""

    marks: Marks
    options: FillOptions
    number: int
    hole: Hole
    refines: bool


class Fill(NamedTuple):
    number: int
    hole: Hole
    shown: np.ndarray
    is_draft: bool


def reach(clip: Clip) -> int:
    """How many frames a preview looks each way."""
    return min(max(round(_REACH_SECONDS * clip.mean_rate), _DRAFT_FRAMES), _MOST_REACH)


def preview(
    clip: Clip, display: Display, commission: Commission, progress: Callable[[float], None]
) -> Iterator[Fill]:
    """The fill of the hole, and those that come with it for frames nearby. `progress` takes shares."""
    number, hole = commission.number, commission.hole
    is_draft = not commission.refines and _deserves_draft(clip, commission)
    frames = reach(clip) if commission.refines else _DRAFT_FRAMES
    span = range(max(number - frames, 0), min(number + frames + 1, clip.count))
    # Frames in the middle of a long run have seen nearly as much as a run of their own would show them.
    spare = frames // 2 if commission.refines else 0
    wanted = range(max(number - spare, 0), min(number + spare + 1, clip.count))
    box = widened(hole.box, _margin(clip, hole), clip.shape[1:3])
    if clip.field_order:  # The crop's even rows must be the frame's.
        box = slice(box[0].start & ~1, box[0].stop), box[1]
    if layout := PLANAR_FORMATS.get(clip.metadata.pix_fmt or ""):
        layout = layout.with_fields(clip.metadata.field_order, clip.metadata.rotation, clip.shape[1])
        box = layout.aligned(box, clip.shape[1:3])
    marks, done = commission.marks.near(box), 0.0
    translucent = True in marks.kinds

    @lru_cache(1)
    def masks_of(sheets: Sheets) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
        """The mask, its translucent part, and the pixels that share its colour, which a save ignores too."""
        shades = shaded(sheets, box)
        mask, veil = shades > 0, shades == VEIL_GREY if translucent else None
        return mask, veil, layout.sharing_chroma(mask) if layout and layout.block != (1, 1) else None

    def problems() -> Iterator[tuple[tuple[Frame, np.ndarray], DamagedFrame]]:
        for index, frame in enumerate(clip.read(span), span.start):
            advance(0)
            crop, (mask, veil, tainted) = cropped(frame, box), masks_of(marks.sheets(index))
            ignored = union_if_any([tainted, void_mask(crop, clip)])
            yield (crop, mask), DamagedFrame(crop.pixels, mask, ignored, veil)

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        progress(min(done / (wanted.stop - span.start), 1))

    method = SMOOTH if is_draft and clip.count == 1 else DEFAULT
    inner = inside(hole.box, box)
    preset, tune = commission.options
    fill = partial(
        complete_frames,
        method=method,
        preset=preset,
        tune=tune,
        translucent=translucent,
        progress=advance,
        frame_rate=clip.mean_rate,
        measured=clip.is_measured,
        field_order=clip.field_order,
    )
    solved = relay(fill, problems())
    for index, ((crop, mask), completion) in zip(range(span.start, wanted.stop), solved, strict=False):
        if index in wanted:
            pixels = completion.image[inner]
            pixels = black_or_white(pixels) if clip.metadata.bilevel else pixels
            shown = display.render(Frame(pixels, cropped(crop, inner).alpha, bands=crop.bands))
            yield Fill(
                index, hole if index == number else Hole(hole.box, mask[inner] & hole.where), shown, is_draft
            )


def rehearsals(clip: Clip, tune: Tune) -> list[Callable[[], object]]:
    """Small solves that load, or compile, the kernels that a speck and a wide hole will need."""

    def rehearse(side: int) -> None:
        shape = (min(clip.count, 3), 64, 64, min(clip.shape[3], 3))
        noise = np.random.default_rng(0).integers(100, 140, shape[1:], np.uint8)
        mask = np.zeros(shape[1:3], bool)
        mask[20 : 20 + side, 20 : 20 + side] = True
        deque(complete_frames([(noise, mask)] * shape[0], tune=tune), 0)

    return [partial(rehearse, side) for side in (6, 26)]


def _margin(clip: Clip, hole: Hole) -> int:
    """The solver follows no motion into a hole that takes half of its frame, so a crop is wider than that."""
    if clip.count == 1:
        return max(_SURROUNDINGS, margin_for(depth_of(hole.where)))
    return max(_CLIP_SURROUNDINGS, round(0.6 * np.count_nonzero(hole.where) ** 0.5))


def _deserves_draft(clip: Clip, commission: Commission) -> bool:
    """In a clip, only a hole that stays, as a logo's does, needs to be looked behind from far away."""
    box, where = commission.hole
    area = np.count_nonzero(where)
    if clip.count == 1:
        return bool(area > _LARGE_HOLE)
    beside = [number for number in (commission.number - 1, commission.number + 1) if 0 <= number < clip.count]
    shared = (np.count_nonzero(commission.marks.shades(number, box)[where]) for number in beside)
    return clip.count > _DRAFT_FRAMES + 1 and bool(max(shared) > area / 4)
