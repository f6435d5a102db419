"""One thing that the user has painted, found or loaded, with its corrections. A mark never changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from rbtr_cli.imaging.boxes import Box, enclosing, overlap, whole
from rbtr_cli.operations import damage
from rbtr_cli.options import Kind
from rbtr_cli.painting.mask.edit import Edit
from rbtr_cli.painting.mask.stencil import Layers, Stencil, drawn

# A stroke with less of itself on a mark of another sort only grazes it, as a bird's does a speck of dust.
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Search:
    """At another sensitivity it is still the same search. `is_clear`: it found something translucent."""

    kind: Kind
    within: damage.Box | None
    frames: range
    sensitivity: float = field(compare=False)
    is_clear: bool = field(default=False, compare=False)

    def area(self, shape: tuple[int, int]) -> Box:
        return self.within.area if self.within else whole(shape)


class Track(NamedTuple):
    """origin: the strokes that a followed mark was painted with, each on a single frame.

    corrected: for each frame with a correction, what the tracker had found there.
    is_behind: the tracker has not been given the latest correction.
    """

    origin: tuple[Edit, ...]
    corrected: Mapping[int, Stencil]
    shadow: bool = False
    doubtful: tuple[int, ...] = ()
    is_behind: bool = False


@dataclass(frozen=True, eq=False)
class Mark:
    """`base` comes from a detector, a file or the tracker, and `strokes` from the user, in order, over it."""

    name: str
    base: tuple[Edit, ...] = ()
    strokes: tuple[Edit, ...] = ()
    translucent: bool = False
    search: Search | None = None
    track: Track | None = None
    number: int = 0

    @property
    def edits(self) -> tuple[Edit, ...]:
        return self.base + self.strokes

    @property
    def frames(self) -> range:
        """Those that it was made for."""
        return self.edits[0].frames

    @property
    def is_behind(self) -> bool:
        return bool(self.track and self.track.is_behind)

    @property
    def has_shadow(self) -> bool:
        return bool(self.track and self.track.shadow)

    @cached_property
    def box(self) -> Box | None:
        return enclosing(edit.box for edit in self.edits if edit.box and not edit.erases)

    def layers(self, frame: int) -> Layers:
        return tuple((edit.stencil(frame), not edit.erases) for edit in self.edits if frame in edit.frames)

    @cached_property
    def present(self) -> np.ndarray:
        """The frames in which it has pixels. Only where erasing may have taken them all is it drawn."""
        most, least = np.zeros((2, max(edit.frames.stop for edit in self.edits)), int)
        for edit in self.edits:
            span = slice(edit.frames.start, edit.frames.stop)
            if edit.erases:
                least[span] -= edit.areas
            else:
                most[span], least[span] = (np.maximum(areas[span], edit.areas) for areas in (most, least))
        has_pixels = lru_cache(1)(lambda layers: self.box and drawn(layers, self.box).any())
        for frame in np.flatnonzero((most > 0) & (least <= 0)).tolist():
            least[frame] = has_pixels(self.layers(frame))
        return np.flatnonzero(least > 0)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """For the page's list."""
        return {
            "number": self.number,
            "name": self.name,
            "frames": self.present[[0, -1]].tolist() if self.present.size else None,
            "translucent": self.translucent,
            "followed": bool(self.track),
            "behind": self.is_behind,
            "shadow": self.has_shadow,
        }

    def takes(self, stroke: Edit) -> bool:
        """Whether a stroke belongs to this mark."""
        if stroke.erases and self.search:  # At another sensitivity, it may come to lie there.
            return True
        if not (self.box and stroke.box and overlap(self.box, stroke.box)):
            return False
        if stroke.erases and not self._is_steered_by(stroke):
            return bool(np.isin(self.present, stroke.frames).any())
        is_alike = self.track or (not self.base and stroke.frames == self.frames)
        return self._share_of(stroke, stroke.box) > (0 if is_alike else _LEAST_SHARE)

    def plus(self, stroke: Edit) -> Self:
        if not (self.track and self._is_steered_by(stroke)):
            return replace(self, strokes=(*self.strokes, stroke))
        frame = stroke.drawn_on
        corrected = {**self.track.corrected, frame: self.base[0].stencil(frame)}
        track = self.track._replace(corrected=corrected, is_behind=True)
        return replace(self, strokes=(*self.strokes, stroke.on(frame)), track=track)

    def _is_steered_by(self, stroke: Edit) -> bool:
        """A stroke for all frames of a followed mark moves with it. Any other stays where it is."""
        return bool(self.track) and stroke.drawn_on in self.frames and stroke.covers(self.frames)

    def _share_of(self, stroke: Edit, box: Box) -> float:
        """On the stroke's frame. What was erased from the mark still counts, so that it can be put back."""
        layers = [(stencil, True) for stencil, paints in self.layers(stroke.drawn_on) if paints]
        if self.track:
            layers += [(one.stencils[0], True) for one in self.strokes if one.drawn_on == stroke.drawn_on]
        return float(drawn(tuple(layers), box)[stroke.stencils[0].pixels(box)].mean())
