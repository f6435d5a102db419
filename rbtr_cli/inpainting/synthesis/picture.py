"""Fill a picture for the eye: thin damage by the solver of scattered loss, then wide holes with texture."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.clock import work_time
from rbtr_cli.imaging.boxes import (
    Box,
    Patch,
    bounding_box,
    box_at,
    cells,
    inside,
    outside,
    overlap,
    whole,
    widened,
)
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.imaging.scraps import Scraps
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.inpainting.stages.solid import Kinds, Loss, opened
from rbtr_cli.inpainting.synthesis import grain
from rbtr_cli.inpainting.synthesis.texture import depth_of, margin_for, synthesise
from rbtr_cli.inpainting.windows.stream import StreamSolver
from rbtr_cli.options import Preset
from rbtr_cli.parallel import parallel_map, single_threaded_blas, thread_count
from rbtr_cli.solving import Progress, ignore_progress, part_of

_WIDE = 17  # Just over a codec's block.
_STROKE, _STROKE_LENGTH = 7, 40  # A narrower part is a hole too if it is so wide and so long.
_LIMB = 64  # Thin parts belong to a hole up to so far from its wide ones.
_PIECE, _PIECE_DEPTHS = 640, 12  # A longer hole is cut up: in pixels, and in its own depth.


class _Piece(NamedTuple):
    box: Box
    hole: np.ndarray
    margin: int


def complete_picture(
    problem: Problem, loss: Loss, scattered: StreamSolver, preset: Preset, progress: Progress
) -> Filled:
    began, solid = work_time(), _wide_holes(loss)
    if solid is None:
        return next(scattered([problem], progress=progress))
    kinds, share, done = Kinds.of(problem.marks, loss.box, solid), 1.0, Filled([], 1, None, 0.0)
    if kinds.scatter.box:
        share = np.count_nonzero(solid) / np.count_nonzero(in_any(problem.missing[loss.box], -1))
        done = next(scattered([problem.after([], kinds.scatter)], progress=part_of(progress, 1 - share)))
        problem = problem.after(done.patches, kinds.holes)
    canvas, holes = _Canvas(problem), _pieces(solid, loss.box)
    with single_threaded_blas():
        failed = _fill(canvas, holes, preset, part_of(progress, share))
    patches = [Patch(piece.box, canvas.crop(piece.box)[0]) for hole in holes for piece in hole]
    if failed:  # Too little is known around them to copy from.
        left = np.zeros((*problem.shape[:2], 1), bool)
        for piece in failed:
            left[piece.box][piece.hole] = True
        rest = problem.after(patches, Marks(left, problem.marks.solved.ignored))
        patches += map(rest.merged, next(scattered([rest], progress=ignore_progress)).patches)
    return Filled(done.patches + patches, done.iterations, None, work_time() - began)


def _wide_holes(loss: Loss) -> np.ndarray | None:
    stout = opened(loss.lost, max(_STROKE, loss.side))
    if not stout.any():
        return None
    parts = Scraps.of(stout)
    wide = opened(stout, _WIDE)
    wide |= parts.mask_of(parts.table[:, 2:4].max(axis=1) >= _STROKE_LENGTH)
    if not wide.any():
        return None
    near = cv2.dilate(wide.view(np.uint8), np.ones((2 * _LIMB + 1,) * 2, np.uint8)).view(bool)
    parts = Scraps.of(loss._replace(lost=loss.lost & near).apart())
    return parts.mask_of(parts.shares_in(wide) > 0)


def _pieces(solid: np.ndarray, box: Box) -> list[list[_Piece]]:
    """The pieces of each hole of a mask that lies in this box."""
    parts, holes = Scraps.of(solid), []
    for number, part in enumerate(box_at(*row[:4]) for row in parts.table.tolist()):
        hole = parts.piece_in(part, number)
        depth, length = depth_of(hole), max(hole.shape)
        count = -(-length // max(_PIECE, _PIECE_DEPTHS * depth))
        tight = [
            outside(own, cell)
            for cell in cells(whole(hole.shape), -(-length // count))
            if (own := bounding_box(hole[cell]))
        ]
        holes.append(
            [_Piece(outside(own, outside(part, box)), hole[own], margin_for(depth)) for own in tight]
        )
    return holes


class _Canvas:
    """The picture with the pieces that have been filled so far."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._scale = problem, Scale.of([problem])
        self.filled: list[tuple[_Piece, np.ndarray]] = []

    def crop(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """The pixels, and which of them are still hidden."""
        pixels, hidden = self._problem.crop(box), in_any(self._problem.hidden[box], -1)
        for piece, fill in self.filled:
            if both := overlap(piece.box, box):
                here, there = inside(both, box), inside(both, piece.box)
                np.copyto(pixels[here], fill[there], where=piece.hole[there][..., None])
                hidden[here] &= ~piece.hole[there]
        return pixels, hidden

    def fill_for(self, piece: _Piece, preset: Preset, progress: Progress) -> np.ndarray | None:
        box = widened(piece.box, piece.margin, self._problem.shape)
        pixels, hidden = self.crop(box)
        planes = self._scale.to_planes(pixels[None], hidden[None, ..., None])[:, 0]
        hole, inner = np.zeros_like(hidden), inside(piece.box, box)
        hole[inner] = piece.hole
        if not synthesise(planes, hole, hidden, preset, progress):
            return None
        near = widened(inner, grain.MARGIN, hole.shape)
        planes = grain.with_grain(planes[:, *near], hole[near], ~hidden[near])
        return self._scale.to_clip(planes[:, None, *inside(inner, near)], pixels.dtype)[0]


def _fill(
    canvas: _Canvas, holes: Sequence[Sequence[_Piece]], preset: Preset, progress: Progress
) -> list[_Piece]:
    """Fill each hole's pieces in turn, so that each meets the last. Returns those that failed."""
    failed, total = [], sum(np.count_nonzero(piece.hole) for hole in holes for piece in hole)
    for turn in zip_longest(*holes):
        pieces = [piece for piece in turn if piece]
        shares = [np.count_nonzero(piece.hole) / total for piece in pieces]
        if len(pieces) >= 2 * thread_count():
            fills = parallel_map(lambda piece: canvas.fill_for(piece, preset, ignore_progress), pieces)
            progress(sum(shares))
        else:
            fills = [
                canvas.fill_for(piece, preset, part_of(progress, share))
                for piece, share in zip(pieces, shares, strict=True)
            ]
        for piece, fill in zip(pieces, fills, strict=True):
            if fill is None:
                failed.append(piece)
            else:
                canvas.filled.append((piece, fill))
    return failed
