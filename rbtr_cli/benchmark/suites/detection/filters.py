"""The peers of `--detect`: filters that need no mask."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from rbtr_cli.media.video.ffmpeg import run_ffmpeg


def median(picture: np.ndarray, side: int) -> np.ndarray:
    return cv2.medianBlur(picture, side)


def tmedian(clip: np.ndarray, radius: int) -> np.ndarray:
    """ffmpeg's median over time. It needs `radius` frames on each side, so the ends are mirrored."""
    _, height, width, _ = clip.shape
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24"]
    graph = ["-vf", f"format=gbrp,tmedian=radius={radius}", "-fps_mode", "passthrough"]
    padded = np.pad(clip, [(radius, radius), (0, 0), (0, 0), (0, 0)], "reflect")
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "tmedian.rgb")
        run_ffmpeg([*raw, "-s", f"{width}x{height}", "-i", "pipe:0", *graph, *raw], target, padded.tobytes())
        return np.fromfile(target, np.uint8).reshape(clip.shape)


Filter = Callable[[np.ndarray], np.ndarray]

MEDIANS: dict[str, Filter] = {f"median {side}×{side}": partial(median, side=side) for side in (3, 5, 7, 9)}
TMEDIANS: dict[str, Filter] = {f"tmedian of {2 * one + 1}": partial(tmedian, radius=one) for one in (1, 2)}
UNTOUCHED = "untouched"
FILTERS: dict[str, Filter] = {UNTOUCHED: np.copy, **MEDIANS, **TMEDIANS}
