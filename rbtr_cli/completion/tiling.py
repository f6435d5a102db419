"""Cut a large picture or clip into overlapping tiles around its damage, and join the results."""

import math
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from rbtr_cli.completion.arrays.morphology import in_any
from rbtr_cli.completion.boxes import Box

# Pixels × frames in one tile. A solver holds about 200 bytes for each.
TILE_PIXELS = 2_400_000
OVERLAP = 48
_SURROUNDINGS = 96  # Known pixels are of no use from farther than this.


@dataclass(frozen=True)
class Tile:
    """`fade` counts the first rows and columns that earlier tiles have filled too."""

    box: Box
    fade: tuple[int, int]

    def opacity(self) -> np.ndarray:
        """How much the tile covers earlier ones: (height, width), rising in the middle of an overlap."""
        down, across = (
            np.clip(2 * (np.arange(span.stop - span.start) + 0.5) / fade - 0.5, 0, 1)
            if fade
            else np.ones(span.stop - span.start)
            for span, fade in zip(self.box, self.fade, strict=True)
        )
        return np.outer(down, across).astype(np.float32)


def plan_tiles(damage: np.ndarray, frames: int) -> list[Tile]:
    """Tiles that cover the damage (height, width) and its surroundings, in the order to join them."""
    rows, columns = (_around(in_any(damage, 1 - axis)) for axis in range(2))
    side = max(math.isqrt(TILE_PIXELS // frames), 4 * OVERLAP)
    row_spans = _split(rows, max(side, side**2 // len(columns)))
    tallest = max(span.stop - span.start for span, _ in row_spans)
    column_spans = _split(columns, max(side, side**2 // tallest))
    tiles = (
        Tile((down, across), (top, left)) for (down, top), (across, left) in product(row_spans, column_spans)
    )
    return [tile for tile in tiles if damage[tile.box].any()]


def _around(hits: np.ndarray) -> range:
    places = np.flatnonzero(hits)
    return range(max(int(places[0]) - _SURROUNDINGS, 0), min(int(places[-1]) + 1 + _SURROUNDINGS, len(hits)))


def _split(span: range, longest: int) -> list[tuple[slice, int]]:
    if len(span) <= longest:
        return [(slice(span.start, span.stop), 0)]
    count = math.ceil((len(span) - OVERLAP) / (longest - OVERLAP))
    edges = np.linspace(span.start, span.stop - OVERLAP, count + 1).round().astype(int).tolist()
    return [
        (slice(start, stop + OVERLAP), OVERLAP if start > span.start else 0)
        for start, stop in pairwise(edges)
    ]
