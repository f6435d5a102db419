"""What the letters of `--axes` say about an array."""

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.pictures.npy import four_axes
from rbtr_cli.media.tensors.tensor import spelt
from rbtr_cli.operations.job import Job
from rbtr_cli.pixels import COLOUR_CHANNELS


def axes_by_shape(job: Job, shape: tuple[int, ...]) -> str:
    """Those of a picture or clip. The user is told, if the shape could well mean something else."""
    if not 2 <= len(shape) <= 4:
        raise RbtrError(
            f"its shape is {spelt(shape)}; name each axis with --axes, such as {'n' * len(shape)}"
        )
    frames, height, width, channels = full = four_axes(shape)
    axes = {2: "yx", 4: "tyxc"}.get(len(shape), "yxc" if full[1:] == shape else "tyx")
    if len(shape) > 2 and shape[-1] > max(COLOUR_CHANNELS):
        reading = f"{frames} frames" if "t" in axes else "one picture"
        job.warn(
            f"its {spelt(shape)} array is read as {reading} of {width}×{height}"
            f"{f' with {channels} bands' * ('c' in axes)} ({axes}); say what it is with --axes, "
            "such as yxc for a spectral cube, zyx for a volume or nnn for counts"
        )
    return axes


def picture_channels(axes: str, shape: tuple[int, ...]) -> int | None:
    """1, 3 or 4 for a grey or colour picture or clip; else None."""
    channels = dict(zip(axes, shape, strict=True)).get("c", 1)
    return channels if fits_clip(axes) and "z" not in axes and channels in COLOUR_CHANNELS else None


def fits_clip(axes: str) -> bool:
    """Whether `to_clip` can lay them out, for which depth serves as time."""
    return "".join(sorted(axes.replace("z", "t"))) in ("xy", "cxy", "txy", "ctxy")


def to_clip(array: np.ndarray, axes: str) -> np.ndarray:
    """A view (frames, height, width, channels)."""
    return placed(array, axes.replace("z", "t"), "tyxc")


def placed(array: np.ndarray, own: str, axes: str) -> np.ndarray:
    """A view whose axes, called `own`, lie where `axes` has them. The others have a length of 1."""
    turned = array.transpose(np.argsort([axes.index(letter) for letter in own]))
    return np.expand_dims(turned, [place for place, letter in enumerate(axes) if letter not in own])
