"""An interlaced frame holds two moments, so its fields are followed as frames of their own."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.imaging.fields import FIRST_ROWS
from rbtr_cli.tracking.legs import Tracked
from rbtr_cli.tracking.reel import Footage, Pixels
from rbtr_cli.tracking.seeds import Seed


@dataclass(frozen=True)
class _Field:
    """As tall as its frame, with each row shown twice, so that things keep their shapes."""

    frame: Pixels
    first_row: int
    height: int

    def __getitem__(self, box: Box) -> np.ndarray:
        rows = np.arange(self.height)[box[0]]
        stride = 2 if (step := box[0].step or 1) % 2 else step
        own = self.frame[self.first_row :: stride, box[1]]
        return own[np.minimum(rows // stride, len(own) - 1)]


def apart(footage: Footage) -> Footage:
    """The fields in the order of time."""
    first_rows = FIRST_ROWS[str(footage.field_order)]

    def read(span: range) -> Iterator[Pixels]:
        frames = range(span.start // 2, (span.stop + 1) // 2)
        for number, frame in zip(frames, footage.read(frames), strict=True):
            for field, first_row in enumerate(first_rows, 2 * number):
                if field in span:
                    yield _Field(frame, first_row, footage.size[0])

    return Footage(2 * footage.count, footage.size, read)


def on_first(seeds: Sequence[Seed]) -> list[Seed]:
    """The seeds on the earlier fields of their frames."""
    return [seed._replace(frame=2 * seed.frame) for seed in seeds]


def woven(footage: Footage, fields: Generator[Tracked, None, None]) -> Generator[Tracked, None, None]:
    """Each frame's mask, with every row from its own field."""
    later_rows = np.s_[FIRST_ROWS[str(footage.field_order)][1] :: 2]
    with closing(fields):
        for earlier, later in zip(fields, fields, strict=True):
            earlier.mask[later_rows] = later.mask[later_rows]
            yield Tracked(earlier.mask, earlier.is_sure and later.is_sure)
