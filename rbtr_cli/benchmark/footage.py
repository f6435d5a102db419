"""Whole clips with masks, for the suites on holes in moving video."""

from functools import partial
from pathlib import Path

import cv2
import numpy as np

from rbtr_cli.benchmark.data import DataSet, Sample, media_in, read_frames, sample_of
from rbtr_cli.benchmark.scenes import mirrored

FRAMES, QUICK_FRAMES = 48, 12


def clips_in(data: DataSet, folder: str) -> list[Sample]:
    """Up to 48 frames of each clip in a subfolder of the data, at full size."""
    paths = media_in(data.root / folder)
    read = partial(read_frames, count=QUICK_FRAMES if data.quick else FRAMES, reduce=False)
    return [sample_of(path, paths, partial(read, path)) for path in paths]


def moving_clips(data: DataSet) -> list[Sample]:
    """The data's own, or else a camera's move over each photograph."""
    return clips_in(data, "clips") or [
        sample_of(Path(photo.name), [Path(photo.name)], partial(filmed, photo.read(), *filmed_shape(data)))
        for photo in data.photos or data.images
    ]


def filmed_shape(data: DataSet) -> tuple[int, int, int]:
    return (QUICK_FRAMES, 96, 160) if data.quick else (FRAMES, 240, 432)


def filmed(picture: np.ndarray, frames: int, height: int, width: int) -> np.ndarray:
    """A pan with a slow zoom, in fading light."""
    scene, speed = mirrored(picture, 2 * height, 2 * width), 0.6 * width / max(frames, 36)
    clip = []
    for time in range(frames):
        zoom = 1 - 0.1 * time / frames
        view = np.array([[zoom, 0, speed * time], [0, zoom, 0.2 * speed * time]])
        frame = cv2.warpAffine(scene, view, (width, height), flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP)
        clip.append(cv2.convertScaleAbs(frame, alpha=1 - 0.1 * time / frames))
    return np.stack(clip)


def clip_masks(data: DataSet) -> list[Sample]:
    """The data's own, or else a logo, a subtitle's band and a gliding oval. They read as white on black."""
    if own := clips_in(data, "clip-masks"):
        return own
    drawn = {name: np.zeros((FRAMES, 60, 108), np.uint8) for name in ("logo", "band", "glide")}
    drawn["logo"][:, 6:16, 80:100] = drawn["band"][:, 49:55, 24:84] = 255
    for time, frame in enumerate(drawn["glide"]):
        cv2.ellipse(frame, (25 + 5 * time // 4, 28), (7, 11), 0, 0, 360, 255, -1)
    return [sample_of(Path(name), [Path(name)], masks[..., None].copy) for name, masks in drawn.items()]
