"""Find damage in arrays, whole or as a stream of frames."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.fields import field_of, woven
from rbtr_cli.imaging.tones import moderated
from rbtr_cli.options import Kind, check_sensitivity, choose
from rbtr_cli.pixels import as_clip

Area = tuple[slice, slice]

_SAMPLED_FRAMES = 48
_LEAST_FRAMES = 3  # Dirt shows against two other frames.


class View(NamedTuple):
    """A frame (H, W, C), with where it holds nothing to believe and a scanner's channel, each (H, W)."""

    pixels: np.ndarray
    void: np.ndarray | None = None
    infrared: np.ndarray | None = None


@dataclass(frozen=True)
class Footage:
    """`frames` is read once, in order. `every(n)` gives each n-th frame, in a pass of its own."""

    count: int
    frames: Iterable[View]
    every: Callable[[int], Iterable[View]]
    is_interlaced: bool = False
    on_translucent: Callable[[], None] = lambda: (
        None
    )  # Called before the mask of what the scene shows through.
    on_partial: Callable[[Area], None] = lambda _: None  # Called with where a mark goes on, unmarked.


def detect(
    image: np.ndarray,
    kind: str,
    *,
    sensitivity: float = 1.0,
    within: tuple[int, int, int, int] | None = None,
    infrared: np.ndarray | None = None,
) -> np.ndarray:
    """Find the damage in a picture or clip, as a mask that `complete` takes: true where it is missing.

    image: (H, W), (H, W, C) or (T, H, W, C); integers or floats. What is not finite is never marked.
    kind: "dust", "impulse", "overlay", "spots" or "infrared".
    sensitivity: more finds more.
    within: left, top, width and height of the part to search. "overlay" needs it to find subtitles.
    infrared: the scanner's channel, (H, W) or (T, H, W). By default it is the fourth of four channels.

    The mask lacks the image's channel axis. For "impulse", which hits single channels, it has it.

    >>> sky = np.full((32, 32), 90, np.uint8)
    >>> sky[5, 7] = 255
    >>> np.argwhere(detect(sky, "impulse")).tolist()
    [[5, 7]]
    """
    image, kind = np.asarray(image), choose(Kind, kind)
    check_sensitivity(sensitivity)
    clip = as_clip(image, bands=True)
    if infrared is None and clip.shape[3] == 4:
        infrared = clip[..., 3]
    elif infrared is not None:
        if np.shape(infrared) != clip.shape[image.ndim < 4 : 3]:
            raise RbtrError(
                f"infrared has shape {np.shape(infrared)} but the picture {image.shape}; give one of its size"
            )
        infrared = np.reshape(infrared, clip.shape[:3])

    def every(step: int) -> Iterator[View]:
        for number in range(0, len(clip), step):
            void = ~np.isfinite(clip[number]).all(axis=2) if clip.dtype.kind == "f" else None
            yield View(clip[number], void, None if infrared is None else infrared[number])

    area = None if within is None else _area(within, clip.shape[1:3])
    found = np.stack(list(detect_frames(Footage(len(clip), every(1), every), kind, sensitivity, area)))
    if clip.dtype.kind == "f":
        finite = np.isfinite(clip)
        found &= finite if kind is Kind.IMPULSE else finite.all(axis=3)
    return found.reshape(image.shape if kind is Kind.IMPULSE or image.ndim == 2 else image.shape[:-1])


def detect_frames(
    footage: Footage, kind: Kind, sensitivity: float, area: Area | None
) -> Iterator[np.ndarray]:
    """Each frame's mask, in flat memory. One that holds for many frames is the same object in all."""
    last = cut = None

    def search(own: Footage) -> Iterator[np.ndarray]:
        return _DETECTORS[kind](own, sensitivity, area)

    by_fields = footage.is_interlaced and kind in (Kind.DUST, Kind.IMPULSE)  # An overlay does not comb.
    for found in _by_fields(search, footage) if by_fields else search(footage):
        if area is not None and found is not last:
            last, cut = found, np.zeros_like(found)
            cut[area] = found[area]
        yield found if cut is None else cut


def _by_fields(search: Callable[[Footage], Iterator[np.ndarray]], footage: Footage) -> Iterator[np.ndarray]:
    """Search the even and the odd rows as two clips: a speck on film is in both fields of its frame."""
    source, heights = iter(footage.frames), deque[int]()
    waiting = deque[View](), deque[View]()

    def fields(row: int) -> Iterator[View]:
        while waiting[row] or (view := next(source, None)):
            if not waiting[row]:
                assert view
                heights.append(len(view.pixels))
                for own, queue in enumerate(waiting):
                    first_row = min(own, heights[-1] - 1)
                    queue.append(
                        View(*(field_of(plane, first_row) for plane in view[:2] if plane is not None))
                    )
            yield waiting[row].popleft()

    searches = (search(replace(footage, frames=fields(row))) for row in (0, 1))
    return (woven(even, odd, heights.popleft()) for even, odd in zip(*searches, strict=True))


def _area(within: tuple[int, int, int, int], size: tuple[int, ...]) -> Area:
    if np.shape(within) == (4,) and np.asarray(within).dtype.kind in "iu":
        left, top, width, height = map(int, within)
        area = np.s_[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
        if np.broadcast_to(True, size)[area].size:
            return area
    raise RbtrError(
        f"within is {within!r}; give left, top, width and height, in whole pixels, "
        f"of a part of the {size[1]}×{size[0]} picture"
    )


def _believable(view: View) -> np.ndarray:
    """The pixels, with the nearest good one wherever they are void, so that no edge shows there."""
    if view.void is None or not view.void.any():
        return moderated(view.pixels)
    if view.void.all():
        return np.zeros_like(view.pixels)
    from scipy import ndimage

    rows, columns = ndimage.distance_transform_edt(view.void, return_distances=False, return_indices=True)
    return moderated(view.pixels[rows, columns])


# The imports are late, so that each kind loads only what it needs.
def _dust(footage: Footage, sensitivity: float, _area: Area | None) -> Iterator[np.ndarray]:
    frames = map(_believable, footage.frames)
    if footage.count < _LEAST_FRAMES:
        from rbtr_cli.detection.dust.picture import find_dust

        return (find_dust(frame, sensitivity=sensitivity) for frame in frames)
    from rbtr_cli.detection.dust.clip import find_dirt

    return find_dirt(frames, sensitivity=sensitivity)


def _impulse(footage: Footage, sensitivity: float, _area: Area | None) -> Iterator[np.ndarray]:
    from rbtr_cli.detection.impulse.picture import find_impulses

    return (find_impulses(_believable(view), sensitivity=sensitivity) for view in footage.frames)


def _overlay(footage: Footage, sensitivity: float, area: Area | None) -> Iterator[np.ndarray]:
    from rbtr_cli.detection.overlay.clip import find_overlays

    if footage.count == 1 and area is None:
        raise RbtrError(
            "in a single picture an overlay cannot be told from the rest; say where its text is with "
            "--within X,Y,W,H, or use dust for specks and scratches"
        )
    spread = map(_believable, footage.every(-(-footage.count // _SAMPLED_FRAMES)))
    frames = map(_believable, footage.frames)
    return find_overlays(
        frames,
        spread,
        area,
        sensitivity=sensitivity,
        on_translucent=footage.on_translucent,
        on_partial=footage.on_partial,
    )


def _spots(footage: Footage, sensitivity: float, _area: Area | None) -> Iterator[np.ndarray]:
    from rbtr_cli.detection.spots import find_spots

    found = find_spots(map(_believable, footage.every(1)), sensitivity=sensitivity)
    if found.any():
        footage.on_translucent()
    return (found for _ in footage.frames)


def _infrared(footage: Footage, sensitivity: float, _area: Area | None) -> Iterator[np.ndarray]:
    from rbtr_cli.detection.infrared import find_infrared

    for view in footage.frames:
        if view.infrared is None:
            raise RbtrError(
                "it has no infrared channel or page, nor a NAME_IR file; use dust, which needs none"
            )
        yield find_infrared(_believable(view), moderated(view.infrared), sensitivity=sensitivity)


_DETECTORS = {
    Kind.DUST: _dust,
    Kind.IMPULSE: _impulse,
    Kind.OVERLAY: _overlay,
    Kind.SPOTS: _spots,
    Kind.INFRARED: _infrared,
}
