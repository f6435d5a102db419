"""Completion of arrays, whole or as a stream of frames."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from types import EllipsisType
from typing import Any, NamedTuple

import numpy as np

from rbtr_cli.clock import loading
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.fields import check_order
from rbtr_cli.inpainting.known import Marks, Pixels, guarded
from rbtr_cli.inpainting.recipe import Recipe
from rbtr_cli.inpainting.results import Completion, Filled, Pieces
from rbtr_cli.inpainting.stages.cleaning import cleaning
from rbtr_cli.inpainting.stages.pipeline import solve_in_stages
from rbtr_cli.inpainting.whole import solve_whole
from rbtr_cli.inpainting.windows.stream import WINDOW
from rbtr_cli.inpainting.windows.tiling import TILE_PIXELS
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.methods.entry import Scope, Size
from rbtr_cli.methods.table import DEFAULT, MethodChoice, find_method
from rbtr_cli.options import Preset, Tune, TvOptions, choose
from rbtr_cli.pixels import as_clip, check_type, clip_shape
from rbtr_cli.relay import relay
from rbtr_cli.solving import Iteration, Progress, ignore_progress, summarise

__all__ = [
    "Completion",
    "DamagedFrame",
    "Filled",
    "complete",
    "complete_frames",
    "fill_frames",
    "memory_needed",
]


class DamagedFrame(NamedTuple):
    """An item of `fill_frames` and `complete_frames`. A plain tuple of two to four serves as well.

    mask, ignore: as for `complete`.
    veil: with `translucent`, where (H, W) the scene may show through; by default in all of the mask.
        None says nowhere.
    """

    frame: Any
    mask: np.ndarray
    ignore: np.ndarray | None = None
    veil: np.ndarray | EllipsisType | None = ...


def complete(
    image: np.ndarray,
    mask: np.ndarray,
    ignore: np.ndarray | None = None,
    *,
    method: MethodChoice = DEFAULT.name,
    parameters: Mapping[str, Any] | None = None,
    preset: str = Preset.BALANCED,
    tune: str = Tune.VISUAL,
    translucent: bool = False,
    noise: float = 0,
    tv: TvOptions | None = None,
    progress: Progress | None = None,
    history: Callable[[Iteration], None] | None = None,
    frame_rate: float = 30,
    measured: bool = False,
    field_order: str | None = None,
) -> Completion:
    """Fill in the missing pixels of a picture or clip. Known pixels come back unchanged.

    image: (H, W), (H, W, C) or (T, H, W, C), with any number of channels; integers or floats.
        Values under the mask may be NaN, and are never used unless `translucent`.
    mask: true, or non-zero, where missing. Shaped as `image`, or without its channel axis; a clip
        may also have one mask (H, W) for all frames.
    ignore: a second mask, of entries such as nodata that are neither filled nor believed. They come
        back unchanged, NaN too. An entry in both masks is filled.
    method: a name, such as "rb-nonlocal" or "rbtr-tv" (the paper's), or a function of (damaged, missing).
    parameters: the method's own, by name. They count before `preset`, `tune` and `tv`.
    preset: "fast", "balanced" or "best", for "rb-nonlocal".
    tune: for "rb-nonlocal", "visual" fills for the eye, with texture and grain, and "psnr" for the least
        expected error. Random loss is the same under both.
    translucent: the scene may show through what is marked, as through a logo. Each piece of the mask in
        which it is seen to do so has its blend undone. The rest is filled.
    noise: the standard deviation of the known values, in their own units. They are cleaned, and so change.
    tv: the parameters of "rbtr-tv".
    progress: called with each further amount of work done, counted in frames.
    history: called with each `Iteration` of a method that iterates on the whole picture.
    frame_rate: a clip's frames a second. What a hole hides is looked for over two seconds each way.
    measured: the values are heights or other measurements, and get no made-up detail under either tune.
        That goes without saying for bands, and for one channel that is signed or has no customary range.
    field_order: "tff" or "bff" for interlaced video, whose top or bottom field comes first.

    >>> ramp = np.add.outer(np.arange(24), np.arange(24)).astype(np.uint8) * 5
    >>> hole = np.zeros(ramp.shape, bool)
    >>> hole[10:13, 10:13] = True
    >>> result = complete(np.where(hole, 0, ramp), hole)
    >>> int(result.image[11, 11]), int(ramp[11, 11])
    (110, 110)
    """
    image = np.asarray(image)
    clip = as_clip(image, bands=True)
    masks = [_frame_masks(one, image.shape) for one in (mask, ignore) if one is not None]
    items = zip(clip, *masks, strict=True)
    result, outcomes, seconds, pieces = clip.copy(), [], 0.0, Pieces()
    filled = fill_frames(
        items,
        method=method,
        parameters=parameters,
        preset=preset,
        tune=tune,
        translucent=translucent,
        noise=noise,
        tv=tv,
        progress=progress,
        history=history,
        frame_rate=frame_rate,
        measured=measured,
        field_order=field_order,
    )
    for frame, done in zip(result, filled, strict=True):
        _apply(done, frame)
        outcomes.append((done.iterations, done.converged))
        seconds += done.seconds
        pieces = pieces.most(done.pieces)
    return Completion(result.reshape(image.shape), *summarise(outcomes), seconds, *pieces)


def complete_frames(
    frames: Iterable[Sequence[Any]],
    *,
    method: MethodChoice = DEFAULT.name,
    parameters: Mapping[str, Any] | None = None,
    preset: str = Preset.BALANCED,
    tune: str = Tune.VISUAL,
    translucent: bool = False,
    noise: float = 0,
    tv: TvOptions | None = None,
    progress: Progress | None = None,
    history: Callable[[Iteration], None] | None = None,
    frame_rate: float = 30,
    measured: bool = False,
    field_order: str | None = None,
) -> Iterator[Completion]:
    """Complete a clip of any length, given as pairs (frame, mask), and yield its frames in order.

    A third item, if given, marks what to ignore. Only a window of frames is held at a time. The options
    are those of `complete`.

    >>> frame, nothing = np.full((8, 8, 3), 90, np.uint8), np.zeros((8, 8), bool)
    >>> clip = [(frame, nothing), (frame * 0, ~nothing), (frame + 2, nothing)]
    >>> [int(done.image[0, 0, 0]) for done in complete_frames(clip)]
    [90, 91, 92]
    """

    def copied() -> Iterator[tuple[np.ndarray, DamagedFrame]]:
        # A reader may reuse its buffers while a frame waits, and a caller may write to a result.
        for frame, mask, ignore, _ in (DamagedFrame(*item) for item in frames):
            pixels = np.array(frame)
            masks = [
                _frame_masks(np.array(one), pixels.shape)[0] for one in (mask, ignore) if one is not None
            ]
            yield pixels, DamagedFrame(np.atleast_3d(pixels), *masks)

    def completed(pixels: np.ndarray, done: Filled) -> Completion:
        _apply(done, np.atleast_3d(image := pixels.copy()))
        return Completion(image, done.iterations, done.converged, done.seconds, *done.pieces)

    fill = partial(
        fill_frames,
        method=method,
        parameters=parameters,
        preset=preset,
        tune=tune,
        translucent=translucent,
        noise=noise,
        tv=tv,
        progress=progress,
        history=history,
        frame_rate=frame_rate,
        measured=measured,
        field_order=field_order,
    )
    return (completed(*pair) for pair in relay(fill, copied()))


def fill_frames(
    items: Iterable[Sequence[Any]],
    *,
    method: MethodChoice = DEFAULT.name,
    parameters: Mapping[str, Any] | None = None,
    preset: str = Preset.BALANCED,
    tune: str = Tune.VISUAL,
    translucent: bool = False,
    noise: float = 0,
    tv: TvOptions | None = None,
    progress: Progress | None = None,
    history: Callable[[Iteration], None] | None = None,
    frame_rate: float = 30,
    measured: bool = False,
    field_order: str | None = None,
) -> Iterator[Filled]:
    """As `complete_frames`, but yield only patches around the damage, and copy no frame.

    A frame is (H, W, C): an array, or anything with `shape`, `dtype` and `[rows, columns]` slicing.
    Frames and masks must not be written to once given. A mask that stays the same is best given as the
    same object, for it is then examined only once. `DamagedFrame` names the parts of an item.

    >>> frame, hole = np.full((8, 8, 3), 90, np.uint8), np.zeros((8, 8), bool)
    >>> hole[2:4, 5] = True
    >>> [(box, pixels)] = next(fill_frames([(frame, hole)])).patches
    >>> box, int(pixels.min())
    ((slice(2, 4, None), slice(5, 6, None)), 90)
    """
    check_order(field_order)
    entry, general = find_method(method), {"preset": choose(Preset, preset), "tune": choose(Tune, tune)}
    of_tv = asdict(tv) if tv and all(map(entry.parameter, asdict(tv))) else {}
    given = entry.given(general | of_tv, parameters or {})
    entry.check_noise(noise)
    if noise and translucent:
        raise RbtrError("a blend cannot be undone while noise is cleaned; do one, and then the other")
    if history:
        entry.check_history()
    recipe = Recipe(
        method=entry,
        parameters=given,
        preset=Preset(str(given.get("preset", preset))),
        tune=Tune(str(given.get("tune", tune))),
        frame_rate=frame_rate,
        measured=measured,
        field_order=field_order,
        history=history,
        noise=noise,
    )
    solve = solve_in_stages if entry.scope is Scope.TILE else solve_whole
    progress = progress or ignore_progress
    fill = partial(guarded, partial(solve, recipe=recipe, progress=progress))
    if noise:
        return cleaning(solve, ((frame, marks) for frame, marks, _ in _marked(items)), recipe, progress)
    if not translucent:
        return fill((frame, marks) for frame, marks, _ in _marked(items))
    with loading():
        from rbtr_cli.inpainting.stages.unveiling import unveiling, veiled

    return unveiling(fill, veiled(_marked(items)))


def memory_needed(shape: tuple[int, ...], method: MethodChoice) -> int:
    """About the peak memory, in bytes, of completing a picture or clip of this shape with 16-bit samples."""
    entry, (frames, height, width, channels) = find_method(method), clip_shape(shape, bands=True)
    frames = frames if entry.scope is Scope.TENSOR else min(frames, WINDOW)
    ket, pixels = Ket.fit(frames, height, width), frames * height * width
    solved = {Scope.TILE: min(pixels, TILE_PIXELS), Scope.PICTURE: math.prod(ket.padded_shape)}
    size = Size(solved.get(entry.scope, pixels), channels, len(ket.tensor_shape), frames > 1)
    # The frames and their masks wait beside the solver's copy of them, of floats or doubles.
    return (24 if entry.scope is Scope.TENSOR else 12) * pixels * channels + entry.memory(size)


def _apply(done: Filled, frame: np.ndarray) -> None:
    for box, pixels in done.patches:
        frame[box] = pixels


def _marked(items: Iterable[Sequence[Any]]) -> Iterator[tuple[Pixels, Marks, np.ndarray | None]]:
    """Check the frames and their masks. Frames in a row with the same mask objects share their marks.

    With each comes what may be translucent.
    """
    given: tuple[object, object] = (None, None)
    for number, (frame, mask, ignored, veil) in enumerate(DamagedFrame(*item) for item in items):
        shape, dtype = tuple(frame.shape), np.dtype(frame.dtype)
        if not number:
            first_shape, first_type = shape, dtype
            check_type(dtype)
        if len(shape) != 3 or (shape, dtype.type) != (first_shape, first_type.type):
            raise RbtrError(
                f"frame {number} is {dtype} of shape {shape}; give single frames (height, width, channels) "
                f"of one type and shape (the first is {first_type} of shape {first_shape})"
            )
        if not number or mask is not given[0] or ignored is not given[1]:
            given = mask, ignored
            marks = Marks(
                _frame_masks(mask, shape)[0], None if ignored is None else _frame_masks(ignored, shape)[0]
            )
        yield frame, marks, marks.missing if veil is ... else veil


def _frame_masks(mask: np.ndarray, shape: tuple[int, ...]) -> list[np.ndarray]:
    """View the mask of an array of this shape as booleans (height, width, 1 or channels) for each frame."""
    mask, full = np.asarray(mask), clip_shape(shape, bands=True)
    if mask.shape == shape:
        mask = mask.reshape(full)
    elif mask.shape in (full[1:3], full[:3]) or (len(shape) > 2 and mask.shape == (*shape[:-1], 1)):
        mask = mask.reshape(-1, *full[1:3], 1)
    else:
        raise RbtrError(f"the mask has shape {mask.shape} but the picture {shape}; give a mask of its size")
    if not mask.strides[3]:  # A broadcast mask has one channel in truth.
        mask = mask[..., :1]
    return list(mask.astype(bool, copy=False)) * (full[0] // len(mask))
