"""Which entries of a tensor are missing."""

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.listing import is_same_file
from rbtr_cli.media.markers import equal_to
from rbtr_cli.media.masks import painted_mask, sampled_masks
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.tensors import TENSOR_SUFFIXES, read_tensor, suffix_of
from rbtr_cli.media.tensors.tensor import Tensor, spelt
from rbtr_cli.operations.damage import Box, Damage, Marker
from rbtr_cli.operations.job import Job
from rbtr_cli.operations.tensors.axes import picture_channels, placed


def missing_entries(job: Job, tensor: Tensor, axes: str, damage: Damage) -> np.ndarray:
    shape, missing = tensor.shape, np.zeros(tensor.shape, bool)
    is_by_pixel = picture_channels(axes, shape) in (3, 4) and not damage.per_channel
    if damage.sample_rate:
        drawn = tuple(1 if is_by_pixel and axis == "c" else n for axis, n in zip(axes, shape, strict=True))
        missing |= next(sampled_masks(drawn, damage.sample_rate, damage.seed))
    for marker in damage.markers:
        found = _marked(tensor, marker)
        missing |= found.all(axes.index("c"), keepdims=True) if is_by_pixel and marker != "nan" else found
    for box in damage.boxes:
        missing[_boxed(box, axes, shape)] = True
    if damage.mask:
        return missing | (_mask(job, axes, shape) ^ damage.invert_mask)
    return missing ^ damage.invert_mask


def _marked(tensor: Tensor, marker: Marker) -> np.ndarray:
    values = tensor.values
    if marker == "nan" and values.dtype.kind in "fc":
        return ~np.isfinite(values)
    if isinstance(marker, str | tuple):
        word = marker if isinstance(marker, str) else "a colour"
        remedy = "nan, a number" if values.dtype.kind in "fc" else "a number"
        raise RbtrError(
            f"its {values.dtype} entries have no mark for --missing {word}; give {remedy} or --mask"
        )
    if tensor.scaling:  # The header's single precision blurs the number.
        return np.isclose(values, marker, rtol=2e-7, atol=2e-7 * abs(tensor.scaling[1]))
    return values == marker if values.dtype.kind == "c" else equal_to(values, marker)


def _boxed(box: Box, axes: str, shape: tuple[int, ...]) -> tuple[slice, ...]:
    sizes, time = dict(zip(axes, shape, strict=True)), "t" if "t" in axes else "z"
    if not {"y", "x"} <= set(axes):
        raise RbtrError(f"--box lies in y and x, but its axes are {axes}; use --mask, or other --axes")
    if not isinstance(box.frames, range):
        raise RbtrError(f"a tensor has no seconds; give --box {box} whole numbers after @")
    rows, columns = box.placed(sizes["x"], sizes["y"]).area
    parts = {"y": rows, "x": columns, time: slice(box.frames.start, box.frames.stop)}
    return tuple(parts.get(letter, slice(None)) for letter in axes)


def _mask(job: Job, axes: str, shape: tuple[int, ...]) -> np.ndarray:
    """An array may lack the bands, all but space, all but y and x, or else leading axes as in NumPy."""
    path = job.partners["mask"]
    if path.is_dir():
        raise RbtrError(f"{path} holds no mask for it; add one of its name, or name a file")
    if suffix_of(path) in TENSOR_SUFFIXES:
        array = read_tensor(path, job.media.variable, role="mask").values
        if is_same_file(path, job.input) and array.dtype != bool:
            raise RbtrError("it cannot be its own mask; give another file, or add a logical variable")
        mask = array != 0
        kinds = ("yxztn", "yxz", "yx")
        parts = ([n if a in kept else None for a, n in zip(axes, shape, strict=True)] for kept in kinds)
        fitting = ([n or 1 for n in part] for part in parts if tuple(filter(None, part)) == mask.shape)
        mask = mask.reshape(next(fitting, mask.shape))
    elif {"y", "x"} <= set(axes) and (picture := open_clip(path, job.media)).count == 1:
        (frame,) = picture.frames()
        mask = placed(painted_mask(frame, job.warn), "yx", axes)
    else:
        raise RbtrError(f"the mask {path} must be an array, or one picture for the axes y and x; give .npy")
    try:
        return np.broadcast_to(mask, shape)
    except ValueError:
        raise RbtrError(
            f"it is {spelt(shape)} ({axes}) but the mask {path} is {spelt(mask.shape)}; "
            "give its shape, with 1 for any axis along which the mask is the same"
        ) from None
