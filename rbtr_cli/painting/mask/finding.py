"""What a detector finds, as a mark. The search is that of `rbtr detect`."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from operator import attrgetter
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import overlap
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.masks import whole_pixels
from rbtr_cli.operations.damage import Detection
from rbtr_cli.operations.damage.reuse import reusing
from rbtr_cli.operations.damage.searching import has_infrared, with_found
from rbtr_cli.operations.inputs.infrared import infrared_partner
from rbtr_cli.operations.job import Files, Job, Operation, perform
from rbtr_cli.options import Kind
from rbtr_cli.painting.mask.edit import Edit
from rbtr_cli.painting.mask.mark import Mark, Search
from rbtr_cli.painting.mask.marks import Marks
from rbtr_cli.painting.mask.stencil import Stencil, rectangle
from rbtr_cli.reports.rows import Row

# Each detector's name in the list, and on the button.
_NAMES = {
    Kind.INFRARED: ("Dust, by infrared", "dust"),
    Kind.DUST: ("Dust and scratches", "dust"),
    Kind.IMPULSE: ("Noise and hot pixels", "noise"),
    Kind.OVERLAY: ("Text and logos", "overlays"),
    Kind.SPOTS: ("Dust on the sensor", "spots"),
}
_WITNESSES = 6  # Dirt shows against so many frames each way.
_LEAST_OVERLAY_FRAMES = 25  # An overlay shows by staying while the scene moves.


def detectors(first: Frame, clip: Clip | None = None) -> list[dict[str, str]]:
    """Those that suit the input. The page starts with the first."""
    return [
        {"kind": kind, "label": label, "noun": noun}
        for kind, (label, noun) in _NAMES.items()
        if kind is not Kind.INFRARED or has_infrared(first) or (clip and _partners(clip))
    ]


def found(
    clip: Clip, search: Search, progress: Callable[[float], None], notice: Callable[[str], None]
) -> Mark:
    frames = search.frames
    detection = Detection(search.kind, search.sensitivity, (search.within,) if search.within else ())
    span = _with_context(search.kind, frames, clip.count)
    stencils, remarks, share = list[Stencil](), set[str](), 0.0

    def read(numbers: range) -> Iterator[Frame]:
        """A detector may read the whole clip before its first result, and must be stoppable meanwhile."""
        for frame in clip.read(numbers):
            progress(share)
            yield frame

    @reusing
    def stencil_of(mask: np.ndarray) -> Stencil:
        pixels = whole_pixels(mask)
        if mask.ndim == 3 and np.count_nonzero(mask) < 0.9 * mask.shape[2] * np.count_nonzero(pixels):
            remarks.add("This masks whole pixels. rbtr complete --detect impulse keeps their sound channels.")
        return Stencil(pixels)

    def work(job: Job) -> Row:
        nonlocal share
        part = replace(clip, read=read).part(span)
        with closing(part.frames()) as shown:
            masks = (mask for _, mask in with_found(job, part, detection, shown, lambda frame: frame))
            for number, mask in enumerate(islice(masks, frames.stop - span.start), span.start):
                progress(share := (number + 1 - span.start) / (frames.stop - span.start))
                stencils.extend([stencil_of(mask)] if number in frames else [])
        return {}

    row = perform(Operation(work=work), Files(input=clip.path, partners=_partners(clip))).row
    if "error" in row:
        raise RbtrError(_in_page_terms(row["error"]))
    if not any(stencil.box for stencil in stencils):
        remarks.add(_nothing_found(search))
    else:  # Their remedies name flags.
        causes = (text.partition("; ")[0] for text in row["warnings"] if text.startswith("the search"))
        remarks.update(f"{cause.capitalize()}. Look at the mask, and correct it." for cause in causes)
    for remark in remarks:
        notice(remark)
    search = replace(search, is_clear=bool(row.get("translucent")))
    name = _NAMES[search.kind][1].capitalize()
    return Mark(name, (Edit.of(stencils, frames),), translucent=search.is_clear, search=search)


def with_found_mark(marks: Marks, new: Mark, shape: tuple[int, int]) -> Marks:
    """In its area and frames, a search takes the place of earlier ones of its kind. Corrections stay."""
    assert new.search
    kind, area = new.search.kind, new.search.area(shape)
    strokes, others = set[Edit](), list[Mark]()
    for old in marks.each:
        if not old.search or old.search.kind is not kind:
            others.append(old)
            continue
        searched = old.search.area(shape)
        if overlap(searched, area) == searched and new.base[0].covers(old.frames):
            strokes.update(old.strokes)
            is_overruled = old.translucent != old.search.is_clear
            new = replace(new, translucent=old.translucent if is_overruled else new.translucent)
            if not new.number:
                new, marks = replace(new, number=old.number), replace(marks, chosen=old.number)
                others.append(old)
        else:
            strokes.update(stroke for stroke in old.strokes if stroke.erases)
            cut = Edit([rectangle(area, shape)], new.frames, erases=True)
            others.append(replace(old, base=(*old.base, cut)) if overlap(searched, area) else old)
    return marks.only(others).put(replace(new, strokes=tuple(sorted(strokes, key=attrgetter("serial")))))


def _partners(clip: Clip) -> dict[str, Path]:
    return infrared_partner(clip.path) if clip.count == 1 else {}


def _with_context(kind: Kind, frames: range, count: int) -> range:
    """The frames that a search of these must see."""
    margins = {
        Kind.DUST: _WITNESSES,
        Kind.SPOTS: count,
        Kind.OVERLAY: max(_LEAST_OVERLAY_FRAMES - len(frames), 0) // 2,
    }
    margin = margins.get(kind, 0)
    return range(max(frames.start - margin, 0), min(frames.stop + margin, count))


def _nothing_found(search: Search) -> str:
    if search.kind is Kind.OVERLAY and not search.within:
        return "Nothing was found. For subtitles, press Area and drag over where they appear."
    return "Nothing was found. Raise the sensitivity, or paint it."


def _in_page_terms(error: str) -> str:
    """The remedy would name a flag of `rbtr detect`."""
    cause, _, remedy = error.partition("; ")
    if remedy.startswith("say where"):
        return f"{cause.capitalize()}. Press Area and drag over its text, or cover it with a box."
    return error.removesuffix(", or set --max-memory")
