"""Cover the damage with tiles: overlapping ones where it is large, and rows of small ones where it is not."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from rbtr_cli.imaging.boxes import Box, area, overlap, widened
from rbtr_cli.inpainting.windows.clusters import find_clusters

# Pixels × frames in one tile. A solver holds about 200 bytes for each.
TILE_PIXELS = 2_400_000
STRIP_PIXELS = 1 << 17
OVERLAP = 48
_MARGIN, _CLIP_MARGIN = 32, 48  # What the search for patches reaches. In a clip, motion adds to it.
_BORDER_REACH = 16  # Nearer damage shares patches with the picture's border.


@dataclass(frozen=True)
class Tile:
    """`box` is read, and `core` is filled. `fade` counts the first rows and columns of earlier tiles."""

    box: Box
    core: Box
    fade: tuple[int, int] = (0, 0)

    def opacity(self) -> np.ndarray:
        """How much the tile covers earlier ones: (height, width), rising in the middle of an overlap."""
        down, across = (
            np.clip(2 * (np.arange(span.stop - span.start) + 0.5) / fade - 0.5, 0, 1)
            if fade
            else np.ones(span.stop - span.start)
            for span, fade in zip(self.box, self.fade, strict=True)
        )
        return np.outer(down, across).astype(np.float32)


# Tiles of one height, solved side by side as one picture. Their margins keep the seams from the damage.
Strip = list[Tile]


def plan_tiles(damage: np.ndarray, frames: int) -> tuple[list[Tile], list[Strip]]:
    """Cover the damage (height, width). Returns large tiles in the order to join them, and strips."""
    large, small = [], []
    for core, margin in find_clusters(damage, _MARGIN if frames == 1 else _CLIP_MARGIN):
        tile = Tile(widened(core, margin, damage.shape), core)
        if frames * area(tile.box) <= 2 * STRIP_PIXELS:
            small.append(tile)
        else:
            large += [part for part in _parts(tile, frames) if damage[part.core].any()]
    return large, in_strips(small, damage.shape, 1) if frames == 1 else [[tile] for tile in small]


def _parts(tile: Tile, frames: int) -> list[Tile]:
    rows, columns = tile.box
    side = max(math.isqrt(TILE_PIXELS // frames), 4 * OVERLAP)
    row_spans = _split(rows, max(side, side**2 // (columns.stop - columns.start)))
    tallest = max(span.stop - span.start for span, _ in row_spans)
    column_spans = _split(columns, max(side, side**2 // tallest))
    return [
        Tile((down, across), core, (top, left))
        for (down, top), (across, left) in product(row_spans, column_spans)
        if (core := overlap((down, across), tile.core))
    ]


def _split(span: slice, longest: int) -> list[tuple[slice, int]]:
    if span.stop - span.start <= longest:
        return [(span, 0)]
    count = math.ceil((span.stop - span.start - OVERLAP) / (longest - OVERLAP))
    edges = np.linspace(span.start, span.stop - OVERLAP, count + 1).round().astype(int).tolist()
    return [
        (slice(start, stop + OVERLAP), OVERLAP if start > span.start else 0)
        for start, stop in pairwise(edges)
    ]


def in_strips(tiles: list[Tile], shape: tuple[int, ...], frames: int) -> list[Strip]:
    """A solve has a fixed cost that is many times a speck's, so tiles of about one height share it."""
    alone, strips, pixels = [], list[Strip](), 0
    for tile in sorted(tiles, key=_height, reverse=True):
        if min(tile.core[1].start, shape[1] - tile.core[1].stop) < _BORDER_REACH:
            alone.append([tile])
            continue
        if not strips or pixels > STRIP_PIXELS or _height(tile) < 0.6 * _height(strips[-1][0]):
            strips.append([tile])
            pixels = 0
        else:
            strips[-1].append(_heightened(tile, _height(strips[-1][0]), shape[0]))
        pixels += frames * area(strips[-1][-1].box)
    return strips + alone


def _height(tile: Tile) -> int:
    return tile.box[0].stop - tile.box[0].start


def _heightened(tile: Tile, height: int, limit: int) -> Tile:
    top = min(max(tile.box[0].start - (height - _height(tile)) // 2, 0), limit - height)
    return replace(tile, box=(slice(top, top + height), tile.box[1]))
