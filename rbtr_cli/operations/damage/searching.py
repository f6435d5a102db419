"""Run a detector over one input, and say what it found."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import compress, islice, repeat
from typing import TypeVar

import numpy as np

from rbtr_cli.detection.api import Area, Footage, View, detect_frames
from rbtr_cli.errors import RbtrError
from rbtr_cli.media import masks
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import white
from rbtr_cli.media.fitting import to_rgb
from rbtr_cli.media.markers import void_mask
from rbtr_cli.operations.damage import Detection
from rbtr_cli.operations.damage.memory import search_memory
from rbtr_cli.operations.damage.reuse import reusing
from rbtr_cli.operations.inputs.partners import infrared_frames
from rbtr_cli.operations.job import Job
from rbtr_cli.options import Kind
from rbtr_cli.relay import relay

Item = TypeVar("Item")
_Found = tuple[Item, tuple[np.ndarray, ...]]  # With the masks of the searches so far.

_PLAUSIBLE = {Kind.DUST: 0.1, Kind.IMPULSE: 0.8, Kind.OVERLAY: 0.2, Kind.INFRARED: 0.15, Kind.SPOTS: 0.1}


def with_found(
    job: Job, clip: Clip, detection: Detection, items: Iterable[Item], frame_of: Callable[[Item], Frame]
) -> Iterator[tuple[Item, np.ndarray]]:
    """Pair an item for each of the clip's frames with that frame's mask. A few are read ahead."""
    job.check_memory(search_memory(clip, detection), f"finding {detection.kind}", "crop it into parts")
    return ((item, found) for item, found, _ in with_all_found(job, clip, [detection], items, frame_of))


def with_all_found(
    job: Job,
    clip: Clip,
    detections: Sequence[Detection],
    items: Iterable[Item],
    frame_of: Callable[[Item], Frame],
) -> Iterator[tuple[Item, np.ndarray, np.ndarray | None]]:
    """As `with_found`, with the union of what several kinds of search find, and what may be translucent."""
    stream: Iterator[_Found[Item]] = ((item, ()) for item in items)
    for detection in detections:
        pairs = _of_one_kind(job, clip, detection, stream, lambda entry: frame_of(entry[0]))
        stream = ((item, (*finds, found)) for (item, finds), found in pairs)
    unite, share, total = reusing(lambda *all_: masks.union(all_)), reusing(_share), 0.0
    veil = reusing(lambda *all_: masks.union_if_any(all_))
    for item, finds in stream:
        total += share(found := unite(*finds))
        is_clear = job.findings.get("translucent")
        yield (
            item,
            found,
            veil(*compress(finds, (is_clear and one.kind.may_be_translucent for one in detections))),
        )
    job.findings["found_fraction"] = total / clip.count


def _share(found: np.ndarray) -> float:
    return float(np.count_nonzero(found) / found.size)


def _of_one_kind(
    job: Job, clip: Clip, detection: Detection, items: Iterable[Item], frame_of: Callable[[Item], Frame]
) -> Iterator[tuple[Item, np.ndarray]]:
    searches = _searched(job, clip, detection)
    stream: Iterator[_Found[Item]] = ((item, ()) for item in items)
    for span, area in searches:
        stream = _search(job, clip, detection, span, area, stream, frame_of)
    nothing = np.zeros(clip.shape[1:] if detection.kind is Kind.IMPULSE else clip.shape[1:3], bool)
    unite = reusing(lambda *all_: masks.union(all_ or [nothing]))
    share, total, searched = reusing(_share), 0.0, 0
    for item, finds in stream:
        found = unite(*finds)
        total, searched = total + share(found), searched + bool(finds)
        yield item, found
    _judge(job, detection, total / searched)


def _search(
    job: Job,
    clip: Clip,
    detection: Detection,
    span: range,
    area: Area | None,
    stream: Iterator[_Found[Item]],
    frame_of: Callable[[Item], Frame],
) -> Iterator[_Found[Item]]:
    """Pass the stream on, with one more mask for each frame of the span."""

    def views() -> Iterator[tuple[tuple[_Found[Item], np.ndarray | None], View]]:
        with closing(infrared_frames(job, clip)) as beside:
            scans = islice(beside, span.start, None) if detection.kind is Kind.INFRARED else repeat(None)
            for entry, scan in zip(islice(stream, len(span)), scans, strict=False):
                view, void = _view(frame_of(entry[0]), clip, detection.kind)
                yield (entry, void), view._replace(infrared=scan) if view.infrared is None else view

    def every(step: int) -> Iterator[View]:
        with closing(clip.part(span).frames()) as again:
            yield from (_view(frame, clip, detection.kind)[0] for frame in islice(again, 0, None, step))

    def search(frames: Iterator[View]) -> Iterator[np.ndarray]:
        translucent = partial(job.findings.update, translucent=True)
        footage = Footage(
            len(span), frames, every, clip.field_order is not None, translucent, partial(_warn_of_rest, job)
        )
        return detect_frames(footage, detection.kind, detection.sensitivity, area)

    yield from islice(stream, span.start)
    for ((item, finds), void), found in relay(search, views()):
        if void is not None:
            found = masks.without(found, void if found.ndim == 3 else masks.whole_pixels(void))
        yield item, (*finds, found)
    yield from stream


def _searched(job: Job, clip: Clip, detection: Detection) -> list[tuple[range, Area | None]]:
    """For each search, the clip's frames that it reads, and the part of each."""
    first = job.media.frames.start if job.media.frames else 0
    searches: list[tuple[range, Area | None]] = []
    for box in detection.within:
        area = box.placed(clip.shape[2], clip.shape[1], "--within").area
        own = job.timeline.span(box.frames)
        if span := range(clip.count)[max(own.start - first, 0) : max(own.stop - first, 0)]:
            searches.append((span, area))
        else:
            fault = f"--within {box} holds for none of its frames, {first} to {first + clip.count - 1}"
            if len(detection.within) > 1 and not job.media.frames:
                job.warn(fault)
    if detection.within and not searches:
        raise RbtrError(f"{fault}; correct the part after @")
    return searches or [(range(clip.count), None)]


def _view(frame: Frame, clip: Clip, kind: Kind) -> tuple[View, np.ndarray | None]:
    """What the detector sees, and the values that it may not mark."""
    pixels, infrared, void = frame.pixels, frame.infrared, void_mask(frame, clip)
    if kind is not Kind.IMPULSE and clip.shape[3] - frame.bands == 4:
        pixels = to_rgb(frame.colour)
    elif kind is not Kind.IMPULSE:
        pixels = frame.colour
    if kind is Kind.INFRARED and infrared is None and _is_infrared(frame.alpha):
        infrared, void = frame.alpha, None
    return View(pixels, None if void is None else masks.whole_pixels(void), infrared), void


def has_infrared(frame: Frame) -> bool:
    return frame.infrared is not None or _is_infrared(frame.alpha)


def _is_infrared(alpha: np.ndarray | None) -> bool:
    """Some scanners tag the channel as alpha. True alpha is mostly at one end of its range."""
    return alpha is not None and float(np.mean((alpha > 0) & (alpha < white(alpha.dtype)))) > 0.5


def _warn_of_rest(job: Job, rest: Area) -> None:
    rows, columns = rest
    job.warn(
        "the search for overlay may have found only part of a mark, which seems to go on at "
        f"{columns.start},{rows.start},{columns.stop - columns.start},{rows.stop - rows.start}; give "
        "--within room all around it, or cover it with --box X,Y,W,H --translucent of `rbtr complete`"
    )


def _judge(job: Job, detection: Detection, share: float) -> None:
    kind, sensitivity = detection.kind, detection.sensitivity
    bolder, warier = min(2 * sensitivity, 100), max(sensitivity / 2, 0.01)  # As `check_sensitivity` allows.
    if not share:
        remedy = f"--sensitivity {bolder:g} finds more" if bolder > sensitivity else "mark it with a mask"
        if kind is Kind.OVERLAY and not detection.within:
            remedy = "for subtitles, say where they are with --within X,Y,W,H"
        elif kind is Kind.OVERLAY:
            remedy += ", and --box X,Y,W,H of `rbtr complete` covers a logo"
        elif kind is Kind.INFRARED:
            remedy += "; silver film hides its damage in infrared, so use dust for that"
        job.warn(f"the search for {kind} found nothing; {remedy}")
    elif share > _PLAUSIBLE[kind]:
        job.warn(
            f"the search for {kind} marked {share:.0%} of it, which is implausibly much; "
            "look at the --compare sheet" + f", and try --sensitivity {warier:g}" * (warier < sensitivity)
        )
