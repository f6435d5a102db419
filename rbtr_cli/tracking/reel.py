"""The frames of a clip from any one of them, forwards or backwards."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import takewhile
from typing import Protocol

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.imaging.eight_bits import colours
from rbtr_cli.imaging.tones import black_and_span, moderated
from rbtr_cli.motion import dis
from rbtr_cli.motion.cuts import is_cut, thumbnail
from rbtr_cli.motion.warping import sources, warp
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import Picture, Window

_HELD_BYTES = 96_000_000  # Frames are decoded forwards, so going back takes a run of them at a time.
_GLANCE = (128, 72)
_ALIKE = 0.7  # The correlation, once aligned, of two frames of one shot.


class Pixels(Protocol):
    """A frame (H, W, C). Only what is sliced of it need be converted."""

    def __getitem__(self, box: Box, /) -> np.ndarray: ...


@dataclass(frozen=True)
class Footage:
    """`read` gives the frames of a range, in order."""

    count: int
    size: tuple[int, int]  # Height and width.
    read: Callable[[range], Iterable[Pixels]]
    field_order: str | None = None  # "tff" or "bff", if it is interlaced.


@dataclass
class Reel:
    """Footage at one reduction, as RGB bytes on the scale of tones of the frame `home`."""

    footage: Footage
    home: int
    step: int

    def __post_init__(self) -> None:
        (frame,) = self._read(range(self.home, self.home + 1))
        self._tones = black_and_span(np.nan_to_num(colours(frame), posinf=0, neginf=0))
        self.first = self._picture(frame)

    def onward(self, direction: int, most: int | None = None) -> Generator[Picture, None, None]:
        """The frames after `home`, or those before it if the direction is -1."""
        span = range(self.home + 1, self.footage.count) if direction > 0 else range(self.home - 1, -1, -1)
        before = _glance(self.first)
        for picture in self._pictures(span[:most]):
            picture.follows_cut = _are_unrelated(before, before := _glance(picture))
            yield picture

    def shot(self, direction: int, most: int) -> list[Picture]:
        """As `onward`, as far as the next cut."""
        with closing(self.onward(direction, most)) as pictures:
            return list(takewhile(lambda picture: not picture.follows_cut, pictures))

    def at_full_size(self, seen: Sighting) -> Sighting:
        return seen._replace(window=Window(*(pair * self.step for pair in seen.window)))

    def _read(self, span: range) -> Iterable[np.ndarray]:
        return (moderated(frame[:: self.step, :: self.step]) for frame in self.footage.read(span))

    def _pictures(self, span: range) -> Generator[Picture, None, None]:
        run = len(span) if span.step > 0 else _HELD_BYTES // self.first.pixels.nbytes
        while part := span[: max(run, 1)]:
            if span.step > 0:
                yield from map(self._picture, self._read(part))
            else:
                held = list(map(self._picture, self._read(range(part[-1], part[0] + 1))))
                while held:
                    yield held.pop()
            span = span[len(part) :]

    def _picture(self, frame: np.ndarray) -> Picture:
        pixels = colours(frame)
        if pixels.dtype != np.uint8:
            black, span = self._tones
            levels = (np.clip(pixels.astype(np.float32), black, black + span) - black) * (255 / span)
            pixels = np.rint(np.nan_to_num(levels)).astype(np.uint8)
        return Picture(np.ascontiguousarray(pixels if pixels.shape[2] == 3 else pixels.repeat(3, axis=2)))


def memory_needed(count: int, height: int, width: int) -> int:
    return min(3 * count * height * width, _HELD_BYTES)


def _glance(picture: Picture) -> np.ndarray:
    sparse = cv2.resize(picture.pixels, (2 * _GLANCE[0], 2 * _GLANCE[1]))
    return cv2.resize(sparse, _GLANCE, interpolation=cv2.INTER_AREA)


def _are_unrelated(one: np.ndarray, other: np.ndarray) -> bool:
    """A fast pan or a flash changes as much as a cut does, but its frames can be aligned."""
    hidden = np.zeros((*one.shape[:2], 1), bool)
    if not is_cut(thumbnail(one, hidden, one.shape), thumbnail(other, hidden, other.shape)):
        return False
    first, second = (cv2.equalizeHist(cv2.cvtColor(glance, cv2.COLOR_RGB2GRAY)) for glance in (one, other))
    aligned = warp(second, sources(dis.estimate_flow(first, second, fine=True), dis.CELL, first.shape))
    return not cv2.matchTemplate(first, aligned, cv2.TM_CCOEFF_NORMED).item() > _ALIKE
