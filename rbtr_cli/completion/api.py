"""Completion of arrays of any pixel type, whole or as a stream of frames."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rbtr_cli.completion.solution import Progress, Solution, ignore_progress
from rbtr_cli.errors import RbtrError
from rbtr_cli.options import Method, Preset, TvOptions, choose
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.pixels import as_clip, to_dtype


@dataclass(frozen=True, eq=False)
class Completion:
    image: np.ndarray
    iterations: int
    converged: bool | None
    seconds: float


def complete(image, mask, *, method=Method.RB_NONLOCAL, preset=Preset.BALANCED, tv=None, progress=None):  # type: ignore
    from rbtr_cli.completion.pyramid import rough_fill
    from rbtr_cli.completion.rbtr_tv import solve_rbtr_tv
    from rbtr_cli.completion.smooth import smooth_fill

    began = time.perf_counter()
    clip = as_clip(image)
    m = np.broadcast_to(mask.reshape(*clip.shape[:3], -1), clip.shape)
    if m.all():
        raise RbtrError("the mask leaves nothing known")
    missing = np.ascontiguousarray(np.moveaxis(m, -1, 0))
    planes = np.ascontiguousarray(np.moveaxis(np.where(m, 0, clip), -1, 0), np.float32)
    with single_threaded_blas():
        s = solve_rbtr_tv(planes, missing, tv or TvOptions()) if method == "rbtr-tv" else smooth_fill(rough_fill(planes, missing), missing, 0.05)
    out = np.where(m, to_dtype(np.moveaxis(s.planes, 0, -1), image.dtype), clip).reshape(image.shape)
    if progress:
        progress(len(clip))
    return Completion(out, s.iterations, s.converged, time.perf_counter() - began)


def complete_frames(frames, **options):  # type: ignore
    for frame, mask in frames:
        yield complete(frame, mask, **options)


def memory_needed(shape, method):  # type: ignore
    return 60 * math.prod(shape[1:])
