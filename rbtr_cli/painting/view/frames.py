"""The frames of the input, of which the latest are kept decoded."""

import math
import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.operations.job.memory import free_memory

_MOST_BYTES = 1_500_000_000
_STEPS_AHEAD = 6  # Starting a decoder costs more than a few frames do.


class Frames:
    """`clip` is the input, but reads through this store."""

    def __init__(self, clip: Clip) -> None:
        self.clip = replace(clip, read=self.read)
        self._source = clip
        frame_bytes = math.prod(clip.shape[1:]) * clip.dtype.itemsize
        self._room = max(min(_MOST_BYTES, free_memory() // 4) // frame_bytes, 1)
        self._kept: OrderedDict[int, Frame] = OrderedDict()
        self._lock = threading.Lock()

    def one(self, number: int) -> Frame:
        ahead = range(number, min(number + min(_STEPS_AHEAD, self._room), self.clip.count))
        frame, *_ = self.read(ahead[:1] if number in self._kept else ahead)
        return frame

    def read(self, span: range) -> Iterator[Frame]:
        while span:
            if frame := self._recall(span.start):
                yield frame
                span = span[1:]
                continue
            absent = 1 + sum(1 for _ in takewhile(lambda number: number not in self._kept, span[1:]))
            yield from self._decoded(span[:absent])
            span = span[absent:]

    def _decoded(self, span: range) -> Iterator[Frame]:
        for number, frame in enumerate(self._source.read(span), span.start):
            with self._lock:
                self._kept[number] = frame.lean()
                if len(self._kept) > self._room:
                    self._kept.popitem(last=False)
            yield frame

    def _recall(self, number: int) -> Frame | None:
        with self._lock:
            if number not in self._kept:
                return None
            self._kept.move_to_end(number)
            return self._kept[number].lean()  # A copy, so that what a reader converts is not kept.


def cropped(frame: Frame, box: Box) -> Frame:
    alpha, void = (None if plane is None else plane[box] for plane in (frame.alpha, frame.void))
    return Frame(frame.lazy[box], alpha, bands=frame.bands, void=void)
