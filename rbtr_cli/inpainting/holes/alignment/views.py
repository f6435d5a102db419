"""What is kept of a frame for its neighbours to fetch from: boxes around the holes."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.imaging.morphology import in_any
from rbtr_cli.imaging.resampling import downscale, downscale_picture, slopes
from rbtr_cli.inpainting.holes.reduction import Reduced, zoomed
from rbtr_cli.inpainting.known import Problem
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.motion.masked.matching import CELL, inside, pyramid


@dataclass(eq=False)
class View:
    box: Box
    pixels: np.ndarray  # (height, width, channels), zero where hidden.
    clearance: np.ndarray  # int8: the distance to what is hidden or outside the box; negative in a hole.
    cover: np.ndarray  # Of the whole frame, as in `layers.outlines`.
    reduced: Reduced | None = None  # Its frame, if that has larger sizes.
    zooms: dict[int, "View"] = field(default_factory=dict)  # Those that were asked for.

    @classmethod
    def of(cls, frame: Problem, box: Box, cover: np.ndarray, clearance: np.ndarray | None = None) -> "View":
        pixels = frame.crop(box)
        if pixels.dtype not in (np.uint8, np.uint16, np.float64):  # Each type is another kernel to compile.
            pixels = pixels.astype(np.result_type(pixels.dtype, np.float32))
        clearance = clearance_of(in_any(frame.hidden[box], -1)) if clearance is None else clearance
        reduced = frame if isinstance(frame, Reduced) else None
        return cls(box, np.ascontiguousarray(pixels), clearance, cover, reduced)

    def at(self, zoom: int) -> "View":
        if zoom not in self.zooms:
            assert self.reduced
            self.zooms[zoom] = replace(
                View.of(*zoomed(self.reduced, self.box, zoom), self.cover), reduced=None
            )
        return self.zooms[zoom]

    def detach(self) -> None:
        """Keep the two sizes that detail is taken from, and let go of the frame."""
        if self.reduced:
            sizes = self.reduced.factor, self.reduced.factor // 2
            self.zooms, self.reduced = {zoom: self.at(zoom) for zoom in sizes if zoom > 1}, None


class Look(NamedTuple):
    """A view on the 0–255 scale, as the search for motion sees it."""

    levels: list[np.ndarray]  # From `pyramid`.
    colours: np.ndarray  # Each cell's mean: (channels, rows, columns).
    sharpness: np.ndarray  # The energy of the slopes across, down and on the two slants: (4, rows, columns).
    clear: np.ndarray  # 1 for the cells that are well away from anything hidden, else 0.
    known: np.ndarray  # 1 for those that hold nothing hidden.

    @classmethod
    def of(cls, view: View, scale: Scale, shrink: int) -> "Look":
        pixels = view.pixels
        known: np.ndarray = (view.clearance > 0).astype(np.float32)
        if view.reduced and shrink == 1:  # Without a blur, fine patterns would seem to move at another speed.
            finer, shrink = view.at(2), 2
            pixels = np.atleast_3d(cv2.blur(finer.pixels, (3, 3)))
            known = cv2.boxFilter((finer.clearance > 0).view(np.uint8), cv2.CV_32F, (3, 3))
        known = downscale(known, shrink)
        black, unit = units(scale, view.pixels.shape[2])[..., None, None]
        if pixels.shape[2] <= 4 and shrink > 1:  # OpenCV reduces these in their own type, which is faster.
            planes = np.moveaxis(np.atleast_3d(downscale_picture(pixels, shrink)), -1, 0)
            planes = planes.astype(np.float32, order="C")
        else:
            planes = downscale(np.moveaxis(pixels, -1, 0).astype(np.float32, order="C"), shrink)
        if black.any() or (unit != 1).any():
            planes = ((planes - black * known) / unit).astype(np.float32)
        levels = pyramid((planes[:3] if len(planes) == 4 else planes).mean(axis=0), known)
        across, down = slopes(inside(levels[0]))
        xx, yy, xy = (downscale(one, CELL) for one in (across * across, down * down, across * down))
        energy = xx, yy, (xx + yy) / 2 + xy, (xx + yy) / 2 - xy
        whole = (downscale(known, CELL) > 0.999).astype(np.float32)
        sharpness = np.array([cv2.blur(one, (3, 3)) for one in energy])
        return cls(
            levels, downscale(planes, CELL), sharpness, cv2.erode(whole, np.ones((5, 5), np.uint8)), whole
        )


def units(scale: Scale, channels: int) -> np.ndarray:
    """Black, and what one of the 255 steps to white adds to it: (2, channels)."""
    black, white = np.broadcast_to(scale.black, channels), np.broadcast_to(scale.white, channels)
    return np.array([black, np.where(white > black, (white - black) / 255, 1)], np.float64)


def clearance_of(hidden: np.ndarray) -> np.ndarray:
    known = cv2.copyMakeBorder((~hidden).view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    outside = cv2.distanceTransform(known, cv2.DIST_C, 3)[1:-1, 1:-1]
    within = cv2.distanceTransform(np.ascontiguousarray(hidden).view(np.uint8), cv2.DIST_C, 3)
    return np.clip(outside - within, -127, 127).astype(np.int8)
