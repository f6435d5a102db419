"""The peers of `--detect`: filters that need no mask."""

import subprocess
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from imageio_ffmpeg import get_ffmpeg_exe

from rbtr_cli.errors import RbtrError


def median(picture: np.ndarray, side: int) -> np.ndarray:
    return cv2.medianBlur(picture, side)


def tmedian(clip: np.ndarray, radius: int) -> np.ndarray:
    """ffmpeg's median over time. It needs `radius` frames on each side, so the ends are mirrored."""
    _, height, width, _ = clip.shape
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24"]
    source = [*raw, "-s", f"{width}x{height}", "-i", "pipe:0"]
    graph = ["-vf", f"format=gbrp,tmedian=radius={radius}", "-fps_mode", "passthrough"]
    padded = np.pad(clip, [(radius, radius), (0, 0), (0, 0), (0, 0)], "reflect")
    command = [get_ffmpeg_exe(), "-v", "error", *source, *graph, *raw, "pipe:1"]
    done = subprocess.run(command, input=padded.tobytes(), capture_output=True, check=False)
    if done.returncode or len(done.stdout) != clip.size:
        raise RbtrError("ffmpeg's tmedian failed; unset IMAGEIO_FFMPEG_EXE, to use the bundled ffmpeg")
    return np.frombuffer(done.stdout, np.uint8).reshape(clip.shape)


Filter = Callable[[np.ndarray], np.ndarray]

MEDIANS: dict[str, Filter] = {f"median {side}×{side}": partial(median, side=side) for side in (3, 5, 7, 9)}
TMEDIANS: dict[str, Filter] = {f"tmedian of {2 * one + 1}": partial(tmedian, radius=one) for one in (1, 2)}
UNTOUCHED = "untouched"
FILTERS: dict[str, Filter] = {UNTOUCHED: np.copy, **MEDIANS, **TMEDIANS}
