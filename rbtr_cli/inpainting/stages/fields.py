"""Complete an interlaced clip as its fields: a clip of half the height at twice the rate.

They form one clip, and not two, so that both get the same made-up texture and do not comb.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rbtr_cli.imaging.boxes import Box, Patch, paste
from rbtr_cli.imaging.fields import FIRST_ROWS, field_of
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.relay import relay
from rbtr_cli.solving import summarise


@dataclass(frozen=True)
class _Field:
    frame: Problem
    first_row: int

    @property
    def shape(self) -> tuple[int, ...]:
        return -(-self.frame.shape[0] // 2), *self.frame.shape[1:]

    @property
    def dtype(self) -> np.dtype:
        return self.frame.dtype

    def __getitem__(self, box: Box, /) -> np.ndarray:
        rows, height = range(self.shape[0])[box[0]], self.frame.shape[0]
        own = range(self.first_row, height, 2)[box[0]]
        parts = [self.frame.crop((slice(own.start, min(own.stop, height), own.step), box[1]))] if own else []
        if len(own) < len(rows):
            parts.append(self.frame.crop((slice(height - 2, height - 1), box[1])))
        return np.concatenate(parts)


def by_fields(
    solve: Callable[[Iterable[Problem]], Iterator[Filled]], problems: Iterable[Problem], field_order: str
) -> Iterator[Filled]:
    first_rows, marks_of = FIRST_ROWS[field_order], lru_cache(1)(_marks_of_fields)

    def in_pairs(frames: Iterator[Problem]) -> Iterator[tuple[Filled, Filled]]:
        results = solve(
            Problem(_Field(frame, row), marks_of(frame.marks)[row]) for frame in frames for row in first_rows
        )
        return zip(results, results, strict=True)

    for problem, pair in relay(in_pairs, ((problem, problem) for problem in problems)):
        patches = []
        for rows, columns in (patch.box for done in pair for patch in done.patches):
            box = slice(2 * rows.start, min(2 * rows.stop, problem.shape[0])), columns
            pixels = problem.crop(box)
            for row, done in zip(first_rows, pair, strict=True):
                own = pixels[row::2]
                paste(done.patches, own, (slice(rows.start, rows.start + len(own)), columns))
            patches.append(Patch(box, pixels))
        outcome = summarise([(done.iterations, done.converged) for done in pair])
        yield Filled(patches, *outcome, sum(done.seconds for done in pair))


def _marks_of_fields(marks: Marks) -> list[Marks]:
    """Those of the even rows and of the odd. If equal they are one object, which is examined once."""
    even, odd = (
        [field_of(mask, row) for mask in (marks.missing, marks.ignored) if mask is not None] for row in (0, 1)
    )
    return [Marks(*even)] * 2 if all(map(np.array_equal, even, odd)) else [Marks(*even), Marks(*odd)]
