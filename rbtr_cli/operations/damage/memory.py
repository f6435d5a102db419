"""About how many bytes it takes to find, follow and unveil the damage, beside those of the fill."""

import math

import numpy as np

from rbtr_cli.media.clip import Clip
from rbtr_cli.media.masks import whole_pixels
from rbtr_cli.operations.damage import Damage, Detection
from rbtr_cli.operations.damage.decoded import kept_bytes
from rbtr_cli.options import Kind, Tracker
from rbtr_cli.parallel import thread_count

# For each pixel of a picture, and of a clip's frame. Dust holds scores and labels, and in a clip the aligned
# neighbours. An overlay has five sums of floats. The others hold five copies of each channel in floats.
_SEARCH = {Kind.DUST: (45, 150), Kind.OVERLAY: (80, 250)}
_LETTERING = 400  # For each pixel of --within, which is read for text at several scales.
_SAM = 720_000_000  # PyTorch, the weights, and what they make of one picture.
_OUTLINE = 9500  # For each pixel of a mark's outline: the graph of the cut, and the shifts of the edge.
_SEARCHED = 48_000_000  # The graph of a mark's inside, which is reduced to a bounded size.


def search_memory(clip: Clip, detection: Detection) -> int:
    count, height, width, channels = clip.shape
    frame = np.broadcast_to(True, (height, width))
    areas = [frame[box.placed(width, height, "--within").area].size for box in detection.within] or [0]
    factor = _SEARCH.get(detection.kind, (20 * max(channels, 3),) * 2)[count > 1]
    own = factor * frame.size + 2 * _frame_bytes(clip)
    return _together(clip, *(own + _LETTERING * area * (detection.kind is Kind.OVERLAY) for area in areas))


def tracking_memory(clip: Clip, tracker: Tracker) -> int:
    from rbtr_cli.tracking.reel import memory_needed

    frames = 4 * _frame_bytes(clip) + kept_bytes(clip)
    return frames + memory_needed(*clip.shape[:3]) + _SAM * (tracker is Tracker.SAM2)


def with_damage_memory(clip: Clip, damage: Damage, fill: int) -> int:
    searches = (search_memory(clip, detection) for detection in damage.detections)
    tracking = tracking_memory(clip, damage.tracking.tracker) if damage.tracking else 0
    return tracking + _together(clip, fill, *searches)


def veil_memory(clip: Clip, veil: np.ndarray) -> int:
    """Each thread reads one mark, from a window of frames that is held meanwhile."""
    from rbtr_cli.inpainting.stages.unveiling import window_length
    from rbtr_cli.matting.sightings import marks_in

    count = min(clip.count, window_length(frame := _frame_bytes(clip)))
    areas = [mark.area for mark in marks_in([whole_pixels(veil)])]
    outlines = [np.diff(area, axis=0).sum() + np.diff(area, axis=1).sum() for area in areas]
    reading = sum(_SEARCHED + _OUTLINE * int(length) for length in sorted(outlines)[-thread_count() :])
    crops = (60 + 30 * min(count, 32)) * sum(area.size for area in areas)  # A matte, and a sample in floats.
    return (count - 1) * frame + reading + crops


def _frame_bytes(clip: Clip) -> int:
    return math.prod(clip.shape[1:]) * clip.dtype.itemsize


def _together(clip: Clip, *stages: int) -> int:
    """A picture passes through one stage after the other. In a clip, all hold frames at once."""
    return sum(stages) if clip.count > 1 else max(stages)
