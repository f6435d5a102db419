"""The whole object under a click, as SAM 2 sees it."""

from typing import NamedTuple

import numpy as np

from rbtr_cli.media.clip import Clip
from rbtr_cli.options import Tracker
from rbtr_cli.painting.mask.stencil import Stencil

_SIDE = 1500  # Larger frames are thinned out to between this and twice as much.


class TrackerOptions(NamedTuple):
    """The flags --tracker and --model. Only with `sam2` may a model be downloaded."""

    tracker: Tracker = Tracker.MOTION
    model: str | None = None


def selected(clip: Clip, frame: int, point: tuple[float, float], options: TrackerOptions) -> Stencil:
    """`point` is across and down, and pixel n reaches from n to n + 1."""
    from rbtr_cli.operations.damage.following import footage_of
    from rbtr_cli.tracking.margin import add_to_mask
    from rbtr_cli.tracking.reel import Reel
    from rbtr_cli.tracking.sam.model import load_model
    from rbtr_cli.tracking.sam.tracker import select

    model = load_model(options.model, may_download=options.tracker is Tracker.SAM2)
    reel = Reel(footage_of(clip), frame, max(min(clip.shape[1:3]) // _SIDE, 1))
    mask = np.zeros(clip.shape[1:3], bool)
    if seen := select(model, reel.first, (np.array(point) - 0.5) / reel.step):
        add_to_mask(mask, reel.at_full_size(seen))
    return Stencil(mask)
