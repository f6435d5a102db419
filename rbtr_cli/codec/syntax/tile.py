"""The order of things in a tile's stream: slice by slice, and in each slice part by part."""

from dataclasses import dataclass

import numpy as np

from rbtr_cli.codec.geometry import CELL, CELL_FIELDS, FIELDS, NODES, REGION
from rbtr_cli.codec.syntax.blocks import code_blocks, code_layout
from rbtr_cli.codec.syntax.contexts import PART_SET
from rbtr_cli.codec.syntax.range_coder import Coder


@dataclass
class Part:
    """The planes of one slice of a tile that share their blocks: luma (c1), chroma (c2), or black."""

    planes: slice
    splits: np.ndarray
    blocks: np.ndarray
    levels: np.ndarray

    @classmethod
    def empty(cls, planes: slice, height: int, width: int) -> "Part":
        splits = np.zeros((-(-height // REGION), -(-width // REGION), NODES, NODES), np.uint8)
        blocks = np.zeros((height * width // CELL**2, FIELDS), np.int32)
        return cls(planes, splits, blocks, np.zeros((planes.stop - planes.start) * height * width, np.int32))

    @property
    def kind(self) -> int:
        """1 for chroma, which has cores and odds of its own, and otherwise 0."""
        return self.planes.stop - self.planes.start - 1

    def step(self, group_step: float) -> float:
        """Chroma's step is a little finer than squared error alone would choose: stains catch the eye."""
        return float(np.float32(group_step * (13 / 16 if self.kind else 1)))


def part_planes(colours: int) -> list[slice]:
    return [planes for planes in (slice(0, 1), slice(1, 3), slice(3, 4)) if planes.stop <= colours]


class TileCoder:
    """Writes or reads a tile's parts in turn, and keeps what each one tells about the next."""

    def __init__(self, coder: Coder, stream: np.ndarray, colours: int, height: int, width: int) -> None:
        self._coding = coder, stream
        # Each plane is guided by the one before it here. The first is the last slice's luma.
        self._cells = np.zeros((1 + colours, height // CELL, width // CELL, CELL_FIELDS), np.uint8)
        self._spread = np.zeros((1 + colours, height, width), np.uint16)

    def code_layout(self, part: Part) -> None:
        """Code the part's splits, and so give it its blocks."""
        if part.planes.start == 0:
            for memory in (self._cells, self._spread):
                memory[0], memory[1:] = memory[1], 0
        cells = self._cells[part.planes.start + 1]
        part.blocks = part.blocks[
            : code_layout(*self._coding, part.kind * PART_SET, part.splits, cells, part.blocks)
        ]

    def code(self, part: Part) -> None:
        self.code_layout(part)
        own = slice(part.planes.start, part.planes.stop + 1)
        code_blocks(
            *self._coding, part.kind * PART_SET, part.blocks, part.levels, self._cells[own], self._spread[own]
        )
