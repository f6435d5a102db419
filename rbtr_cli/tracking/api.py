"""Follow marked things through a clip that is an array."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import box_at, overlap, whole
from rbtr_cli.imaging.fields import check_order
from rbtr_cli.options import Tracker, check_model, choose
from rbtr_cli.pixels import as_clip
from rbtr_cli.tracking.reel import Footage
from rbtr_cli.tracking.seeds import Seed
from rbtr_cli.tracking.stream import doubts, tracked_frames
from rbtr_cli.tracking.trackers import open_tracker

Mark = np.ndarray | tuple[int, int, int, int]


def track(
    clip: np.ndarray,
    seeds: Mapping[int, Mark] | Iterable[tuple[int, Mark]],
    *,
    tracker: str = "motion",
    model: str | os.PathLike[str] | None = None,
    field_order: str | None = None,
    shadow: bool = False,
) -> np.ndarray:
    """Follow what is marked, both ways, and return a mask (T, H, W) that `complete` takes: true on it.

    clip: (T, H, W, C); integers or floats.
    seeds: `{frame: mark}`, or pairs `(frame, mark)` if a frame has several. A mark is a mask (H, W), true on
        the thing, or a rough box: left, top, width and height.
    tracker: "motion", or "sam2", which needs the extra `sam`.
    model: for "sam2", a name on Hugging Face or a folder.
    field_order: "tff" or "bff" for an interlaced clip, whose top or bottom field is the earlier.
    shadow: also mark the shadow or reflection that each thing casts.

    The mask errs on the large side. A `UserWarning` names the frames where the tracker is unsure.

    >>> clip = np.full((5, 60, 90, 1), 40, np.uint8)
    >>> for time, frame in enumerate(clip):
    ...     frame[20:40, 10 + 4 * time : 30 + 4 * time] = 220
    >>> mask = track(clip, {2: (15, 17, 26, 26)})
    >>> bool(mask[clip[..., 0] == 220].all()), bool(mask[:, :, 60:].any())
    (True, False)
    """
    clip, chosen, name = np.asarray(clip), choose(Tracker, tracker), model and os.fspath(model)
    check_model(chosen, name or None)
    check_order(field_order)
    if clip.ndim != 4:
        raise RbtrError(f"the clip has shape {clip.shape}; give (frames, height, width, channels)")
    frames = as_clip(clip, bands=True)
    pairs = list(seeds.items() if isinstance(seeds, Mapping) else seeds)
    if not pairs:
        raise RbtrError("there is no seed; give a frame and a box or a mask, such as {0: (10, 20, 80, 50)}")
    checked = [_seed(pair, frames.shape) for pair in pairs]
    footage = Footage(
        len(frames), frames.shape[1:3], lambda span: frames[span.start : span.stop], field_order
    )
    masks, sureness = np.empty(frames.shape[:3], bool), []
    opened = open_tracker(chosen, name or None)
    found = tracked_frames(footage, checked, opened, lambda _share: None, shadow=shadow)
    for number, (mask, is_sure) in enumerate(found):
        masks[number] = mask
        sureness.append(is_sure)
    if doubt := doubts(sureness):
        warnings.warn(f"{doubt}; add a seed on a frame where the mask is wrong", stacklevel=2)
    return masks


def _seed(pair: Any, shape: tuple[int, ...]) -> Seed:
    count, height, width = shape[:3]
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], int | np.integer)):
        raise RbtrError("a seed is not a frame's number and a mark; give such as {0: (10, 20, 80, 50)}")
    frame, mark = int(pair[0]), np.asarray(pair[1])
    if not 0 <= frame < count:
        raise RbtrError(f"a seed is on frame {frame}, but the frames are 0 to {count - 1}; choose among them")
    if mark.shape == (height, width) and mark.dtype.kind in "biuf":
        if not mark.any():
            raise RbtrError(f"the seed on frame {frame} is empty; make it true on the thing")
        return Seed(frame, mark != 0)
    if mark.shape != (4,) or mark.dtype.kind not in "iu":
        raise RbtrError(
            f"the seed on frame {frame} has shape {mark.shape} and type {mark.dtype}; give a mask of shape "
            f"{(height, width)}, or left, top, width and height in whole pixels"
        )
    if not (box := overlap(box_at(*mark.tolist()), whole((height, width)))):
        raise RbtrError(
            f"the seed {tuple(mark.tolist())} holds no pixel of the {width}×{height} frame; "
            "give left, top, width and height"
        )
    return Seed(frame, box)
