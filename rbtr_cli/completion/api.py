"""Completion of arrays, whole or as a stream of frames."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rbtr_cli.completion.known import guarded
from rbtr_cli.completion.solution import Completion, Progress, ignore_progress, summarise
from rbtr_cli.completion.stream import WINDOW, complete_stream
from rbtr_cli.completion.tiling import TILE_PIXELS
from rbtr_cli.completion.window import Recipe
from rbtr_cli.errors import RbtrError
from rbtr_cli.options import Method, Preset, TvOptions, choose
from rbtr_cli.pixels import as_clip, clip_shape
from rbtr_cli.tensors.ket import Ket

__all__ = ["Completion", "complete", "complete_frames", "memory_needed"]


def complete(
    image: np.ndarray,
    mask: np.ndarray,
    *,
    method: str = Method.RB_NONLOCAL,
    preset: str = Preset.BALANCED,
    tv: TvOptions | None = None,
    progress: Progress | None = None,
) -> Completion:
    """Fill in the missing pixels of a picture or clip. Known pixels come back unchanged.

    image: (H, W), (H, W, C) or (T, H, W, C), with C = 1, 3 or 4 (CMYK or RGBA); integers or floats.
        Values under the mask are never used, and may be NaN.
    mask: true, or non-zero, where missing. Shaped as `image`, or without its channel axis; a clip
        may also have one mask (H, W) for all frames.
    method: "rb-nonlocal", "rbtr-tv" (the paper's) or "smooth".
    preset: "fast", "balanced" or "best", for "rb-nonlocal".
    tv: the parameters of "rbtr-tv".
    progress: called with each further amount of work done, counted in frames.

    >>> ramp = np.add.outer(np.arange(24), np.arange(24)).astype(np.uint8) * 5
    >>> hole = np.zeros(ramp.shape, bool)
    >>> hole[10:13, 10:13] = True
    >>> result = complete(np.where(hole, 0, ramp), hole)
    >>> int(result.image[11, 11]), int(ramp[11, 11])
    (110, 110)
    """
    image = np.asarray(image)
    clip = as_clip(image)
    pairs = zip(clip, _full_mask(mask, image.shape), strict=True)
    frames = list(complete_frames(pairs, method=method, preset=preset, tv=tv, progress=progress))
    return Completion(
        np.stack([frame.image for frame in frames], dtype=image.dtype).reshape(image.shape),
        *summarise([(frame.iterations, frame.converged) for frame in frames]),
        sum(frame.seconds for frame in frames),
    )


def complete_frames(
    frames: Iterable[tuple[np.ndarray, np.ndarray]],
    *,
    method: str = Method.RB_NONLOCAL,
    preset: str = Preset.BALANCED,
    tv: TvOptions | None = None,
    progress: Progress | None = None,
) -> Iterator[Completion]:
    """Complete a clip of any length, given as pairs (frame, mask), and yield its frames in order.

    Only a window of frames is held at a time. The options are those of `complete`.

    >>> frame, nothing = np.full((8, 8, 3), 90, np.uint8), np.zeros((8, 8), bool)
    >>> clip = [(frame, nothing), (frame * 0, ~nothing), (frame + 2, nothing)]
    >>> [int(done.image[0, 0, 0]) for done in complete_frames(clip)]
    [90, 91, 92]
    """
    recipe = Recipe(choose(Method, method), choose(Preset, preset), tv or TvOptions())
    first: list[np.ndarray] = []

    def checked() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for number, (frame, mask) in enumerate(frames):
            frame = np.asarray(frame)
            if not first:
                first.append(np.broadcast_to(frame.dtype.type(0), frame.shape))
            if frame.ndim > 3 or (frame.shape, frame.dtype.type) != (first[0].shape, first[0].dtype.type):
                raise RbtrError(
                    f"frame {number} is {frame.dtype} of shape {frame.shape}; give single frames of one "
                    f"type and shape (the first is {first[0].dtype} of shape {first[0].shape})"
                )
            yield as_clip(frame)[0], _full_mask(np.array(mask), frame.shape)[0]

    results = guarded(lambda pairs: complete_stream(pairs, recipe, progress or ignore_progress), checked())
    return (replace(done, image=done.image.reshape(first[0].shape)) for done in results)


def memory_needed(shape: tuple[int, ...], method: str) -> int:
    """About the peak memory, in bytes, of completing a picture or clip of this shape with 16-bit samples."""
    frames, height, width, channels = clip_shape(shape)
    frames = min(frames, WINDOW)
    held = 12 * frames * height * width * channels
    if choose(Method, method) is not Method.RBTR_TV:
        return held + 250 * min(frames * height * width, TILE_PIXELS)
    ket = Ket.fit(frames, height, width)
    return held + (400 + 100 * len(ket.tensor_shape)) * math.prod(ket.padded_shape)


def _full_mask(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """View the mask of an array of this shape as booleans (frames, height, width, channels)."""
    mask, full = np.asarray(mask), clip_shape(shape)
    if mask.shape == shape:
        mask = mask.reshape(full)
    elif mask.shape in (full[1:3], full[:3]) or (len(shape) > 2 and mask.shape == (*shape[:-1], 1)):
        mask = mask.reshape(-1, *full[1:3], 1)
    else:
        raise RbtrError(f"the mask has shape {mask.shape} but the picture {shape}; give a mask of its size")
    return np.broadcast_to(mask.astype(bool, copy=False), full)
