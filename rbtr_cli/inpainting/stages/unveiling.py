"""Undo translucent marks, and leave to a solver only what they hide.

This is the one place that reads marked pixels. It stands before `known.guarded`, which gives the solver the
undone pixels as known ones and hides the rest, as ever. What is not marked comes back unchanged.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.imaging.boxes import Box, Patch, paste
from rbtr_cli.imaging.pieces import labelled
from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.inpainting.known import Marks, Pixels, Problem
from rbtr_cli.inpainting.results import Filled, Pieces
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.matting.reading import Reading, read_mark
from rbtr_cli.matting.sightings import Mark, marks_in
from rbtr_cli.parallel import parallel_map, single_threaded_blas
from rbtr_cli.pixels import replaced
from rbtr_cli.relay import relay

_MOST_FRAMES, _LEAST_FRAMES, _MOST_BYTES = 128, 8, 400_000_000  # Of the frames that are read together.


class Veiled(NamedTuple):
    """A frame, and the part (H, W) of what is missing that the scene may show through, if any."""

    pixels: Pixels
    marks: Marks
    veil: np.ndarray | None


@dataclass(frozen=True, eq=False)
class _Patched:
    """A frame with patches laid over it."""

    under: Pixels
    patches: Sequence[Patch]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.under.shape

    @property
    def dtype(self) -> np.dtype:
        return self.under.dtype

    @property
    def nbytes(self) -> int:
        return _bytes(self.under)

    def __getitem__(self, box: Box) -> np.ndarray:
        paste(self.patches, crop := self.under[box].copy(), box)
        return crop


class _Undone(NamedTuple):
    """One mark in one frame."""

    patch: Patch
    area: np.ndarray
    hidden: np.ndarray


def veiled(frames: Iterable[tuple[Pixels, Marks, np.ndarray | None]]) -> Iterator[Veiled]:
    """A mark covers whole pixels, so a veil is cut down to those that are missing in all channels."""
    given: tuple[object, object] = (None, None)
    for pixels, marks, mask in frames:
        if marks is not given[0] or mask is not given[1]:
            given, veil = (marks, mask), None
            if mask is not None and marks.box:
                veil = np.zeros(pixels.shape[:2], bool)
                veil[marks.box] = (np.atleast_3d(mask[marks.box]) & marks.missing[marks.box]).all(axis=2)
        yield Veiled(pixels, marks, veil)


def unveiling(
    solve: Callable[[Iterable[tuple[Pixels, Marks]]], Iterator[Filled]], frames: Iterable[Veiled]
) -> Iterator[Filled]:
    """Give `solve` the frames with their marks undone, and add that to its patches."""

    def unveiled() -> Iterator[tuple[tuple[Problem, _Patched, float, Pieces], tuple[Pixels, Marks]]]:
        latest: tuple[Veiled, list[_Undone], Marks, Pieces] | None = None
        for frame, undone, seconds in undone_frames(frames):
            if not (latest and _leaves_the_same(frame, undone, *latest[:2])):
                latest = frame, undone, _left(frame, undone), _counted(frame, undone)
            pixels = _Patched(frame.pixels, [])
            for (box, scene), area, hidden in undone:
                patch = Patch(box, replaced(pixels[box], _shown(frame, box, area, hidden), scene))
                pixels = _Patched(frame.pixels, [*pixels.patches, patch])
            kept = Problem(frame.pixels, frame.marks), pixels, seconds, latest[3]
            yield kept, (pixels if undone else frame.pixels, latest[2])

    for (problem, pixels, seconds, pieces), done in relay(solve, unveiled()):
        patches = [problem.merged(patch) for patch in (*pixels.patches, *done.patches)]
        yield replace(done, patches=patches, seconds=done.seconds + seconds, pieces=pieces)


def window_length(frame_bytes: int) -> int:
    return min(max(_MOST_BYTES // frame_bytes, _LEAST_FRAMES), _MOST_FRAMES)


def undone_frames(frames: Iterable[Veiled]) -> Iterator[tuple[Veiled, list[_Undone], float]]:
    """Each frame with its translucent marks, and its share of the seconds that they took."""
    frames, earlier = iter(frames), list[tuple[Mark, Reading]]()
    for first in frames:
        count = window_length(_bytes(first.pixels))
        window = deque(chain([first], islice(frames, count - 1)))
        began, undone = work_time(), deque(list[_Undone]() for _ in window)
        with single_threaded_blas():
            earlier = _undo(list(window), undone, earlier)
        seconds = (work_time() - began) / len(window)
        while window:
            yield window.popleft(), undone.popleft(), seconds


class _Crops(Sequence[np.ndarray]):
    """A mark's boxes of the frames that bear it, on the scale of `matting`."""

    def __init__(self, window: list[Veiled], mark: Mark) -> None:
        self._views = [(window[number], box) for number, box in mark.boxes.items()]
        self._crops = [frame.pixels[box] for frame, box in self._views]
        some = self._views[:: len(self._views) // 4 + 1]
        self.scale = Scale.of([Problem(frame.pixels, frame.marks) for frame, _ in some])
        self._area = mark.area

    def __len__(self) -> int:
        return len(self._views)

    def __getitem__(self, number: int) -> np.ndarray:  # type: ignore[override]
        """What is hidden and not this mark is no evidence, and takes after the scene around it."""
        (frame, box), crop = self._views[number], self._crops[number]
        void = frame.marks.hidden[box].any(axis=2) & ~self._area
        if crop.dtype.kind == "f":
            void |= ~np.isfinite(crop).all(axis=2)
        planes = self.scale.to_planes(crop[None], void[None, ..., None])[:, 0]
        if void.any():
            others = np.broadcast_to(void | self._area, planes.shape)
            np.copyto(planes, rough_fill(planes * ~others, others), where=void)
        return np.ascontiguousarray(np.moveaxis(planes, 0, -1))


def _undo(
    window: list[Veiled], undone: Sequence[list[_Undone]], earlier: list[tuple[Mark, Reading]]
) -> list[tuple[Mark, Reading]]:
    """Add each mark to its frames' lists. Returns the readings, for the next window."""

    def read(mark: Mark) -> tuple[Mark, Reading, list[_Undone]] | None:
        crops = _Crops(window, mark)
        before = next((one for one in earlier if np.array_equal(one[0].area, mark.area)), None)
        # A clip's last few frames say less than the many before them.
        is_short = before is not None and 2 * len(crops) < len(before[0].boxes)
        if not (reading := (None if is_short else read_mark(crops, mark.area)) or (before and before[1])):
            return None
        results = []
        for crop, box, strength in zip(crops, mark.boxes.values(), reading.strengths(crops), strict=True):
            scene, hidden = reading.undone(crop, strength)
            pixels = crops.scale.to_clip(np.moveaxis(scene, -1, 0)[:, None], window[0].pixels.dtype)[0]
            results.append(_Undone(Patch(box, pixels), mark.area, hidden))
        return mark, reading, results

    found = [one for one in parallel_map(read, marks_in([frame.veil for frame in window])) if one]
    for mark, _, results in found:
        for number, result in zip(mark.boxes, results, strict=True):
            undone[number].append(result)
    return [(mark, reading) for mark, reading, _ in found]


def _shown(frame: Veiled, box: Box, area: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """The marked pixels in a box whose scene is now known."""
    assert frame.veil is not None
    shown = frame.veil[box] & area & ~hidden
    return shown & np.isfinite(frame.pixels[box]).all(axis=2) if frame.pixels.dtype.kind == "f" else shown


def _left(frame: Veiled, undone: list[_Undone]) -> Marks:
    if not undone:
        return frame.marks
    masks = [one.copy() for one in (frame.marks.missing, frame.marks.ignored) if one is not None]
    for (box, _), area, hidden in undone:
        for mask in masks:
            mask[box][_shown(frame, box, area, hidden)] = False
    return Marks(*masks)


def _counted(frame: Veiled, undone: list[_Undone]) -> Pieces:
    """The pieces of a frame's veil in which some of the scene is known again, and the others."""
    if frame.veil is None:
        return Pieces()
    count, pieces = labelled(frame.veil)
    shown = [np.unique(pieces[box][_shown(frame, box, area, hidden)]) for (box, _), area, hidden in undone]
    return Pieces(seen := len(set(chain(*shown))), count - 1 - seen)


def _leaves_the_same(frame: Veiled, undone: list[_Undone], other: Veiled, others: list[_Undone]) -> bool:
    """Frames that share their marks are examined once, and hold one mask between them."""
    is_alike = frame.marks is other.marks and frame.veil is other.veil and frame.pixels.dtype.kind != "f"
    places = [[(one.patch.box, id(one.hidden)) for one in all_] for all_ in (undone, others)]
    return is_alike and places[0] == places[1]


def _bytes(pixels: Pixels) -> int:
    return getattr(pixels, "nbytes", math.prod(pixels.shape) * pixels.dtype.itemsize)
