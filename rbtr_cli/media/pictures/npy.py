"""NumPy's .npy files: (H, W), (H, W, C), (T, H, W) or (T, H, W, C)."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import black_or_white, holds_numbers, white, working_type
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings, Warn


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    stack, stated = _map(path), np.load(path, mmap_mode="r").shape
    count, height, width, channels = stack.shape
    settings.check_size(path, width, height)
    dtype = working_type(stack.dtype)
    has_alpha = _has_alpha(stack[0])
    colours = 3 if channels in (3, 4) else 1
    bands = channels - colours - has_alpha
    is_truth = stack.dtype == bool
    axes = {2: "", 4: "tc"}.get(len(stated), "c" if stack.shape[1:] == stated else "t")
    unit_axes = "t" * ("t" in axes and count == 1) + "c" * ("c" in axes and channels == 1)

    def read(span: range) -> Frames:
        for index in span:
            with decoding(path):
                samples = _map(path)[index]  # Mapped anew, so that frames once read leave the memory.
                samples = black_or_white(samples) if samples.dtype == bool else samples
                samples = np.array(samples, dtype, order="C")
            yield Frame(samples, bands=bands) if bands else Frame.split(samples)

    return Clip(
        path=path,
        shape=(count, height, width, channels - has_alpha),
        dtype=dtype,
        read=read,
        has_alpha=has_alpha,
        metadata=Metadata(bands=bands, top=1 if is_truth else None, unit_axes=unit_axes, source=path),
    )


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], object]]:
    channels = clip.shape[3] + clip.has_alpha
    full, source = (*clip.shape[:3], channels), entry.source_of(clip)
    kept = clip.metadata.unit_axes
    shape = full[clip.count == 1 and "t" not in kept : 3 + (channels > 1 or "c" in kept)]
    if source:
        shape = np.load(source, mmap_mode="r").shape
    elif four_axes(shape) != full:
        shape = full
    is_truth = clip.metadata.top == 1 and source

    def write(frame: Frame) -> None:
        samples = frame.joined()
        if stream.tell() == start and _has_alpha(np.atleast_3d(samples)) != clip.has_alpha:
            meaning = "a band" if clip.has_alpha else "alpha"
            warn(f".npy names no channels, so rbtr would read the last of these {channels} as {meaning}")
        stream.write((samples > 127 if is_truth else samples).data)

    with path.open("wb") as stream:
        header = {"descr": "|b1" if is_truth else clip.dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
        start = stream.tell()
        yield write


def _map(path: Path) -> np.ndarray:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if not 2 <= array.ndim <= 4 or array.size == 0:
        raise RbtrError(
            f"{path}: its shape is {array.shape}; give (H, W), (H, W, C) or (T, H, W, C), or --axes"
        )
    return array.reshape(four_axes(array.shape))


def four_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Of three axes the last is channels if it is short, and else the width of a grey clip."""
    if len(shape) == 3:
        return (1, *shape) if shape[2] <= max(4, min(shape[:2]) / 2) else (*shape, 1)
    return (1, *shape, 1) if len(shape) == 2 else shape


def _has_alpha(samples: np.ndarray) -> bool:
    """The last of two or four channels is alpha, unless it holds what no opacity can be."""
    if samples.shape[2] not in (2, 4):
        return False
    if samples.dtype.kind != "f" and not holds_numbers(samples.dtype):
        return True
    least, most = samples[..., -1].min().item(), samples[..., -1].max().item()
    return least >= 0 and (most <= 1 or float(most) in (255, 65535, white(samples.dtype)))
