"""NumPy's .npy files: (H, W), (H, W, C), (T, H, W) or (T, H, W, C). Only the last may have bands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import black_or_white, working_type
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings, Warn


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    stack = _map(path)
    count, height, width, channels = stack.shape
    settings.check_size(path, width, height)
    dtype = working_type(stack.dtype)
    bands = channels - 1 if channels > 4 else 0
    is_truth = stack.dtype == bool

    def read(span: range) -> Frames:
        for index in span:
            with decoding(path):
                samples = _map(path)[index]  # Mapped anew, so that frames once read leave the memory.
                samples = black_or_white(samples) if samples.dtype == bool else samples
                samples = np.array(samples, dtype, order="C")
            yield Frame(samples, bands=bands) if bands else Frame.split(samples)

    return Clip(
        path=path,
        shape=(count, height, width, channels - (channels in (2, 4))),
        dtype=dtype,
        read=read,
        has_alpha=channels in (2, 4),
        metadata=Metadata(bands=bands, top=1 if is_truth else None, source=path),
    )


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], object]]:
    channels = clip.shape[3] + clip.has_alpha
    if clip.has_alpha != (channels in (2, 4)):
        meaning = "a band" if clip.has_alpha else "alpha"
        warn(f".npy names no channels, so rbtr would read the last of these {channels} as {meaning}")
    # With three axes, the last one's length tells a picture from a grey clip.
    is_ambiguous = channels > 4 or (clip.count > 1 and clip.shape[2] <= 4)
    full = (*clip.shape[:3], channels)
    shape = full if is_ambiguous else full[clip.count == 1 : 3 + (channels > 1)]
    is_truth = clip.metadata.top == 1 and entry.source_of(clip)
    with path.open("wb") as stream:
        header = {"descr": "|b1" if is_truth else clip.dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
        yield lambda frame: stream.write((frame.joined() > 127 if is_truth else frame.joined()).data)


def _map(path: Path) -> np.ndarray:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    shape = array.shape
    if array.ndim == 2 or (array.ndim == 3 and shape[2] > 4):
        array = array[..., None]
    if array.ndim == 3:
        array = array[None]
    if array.ndim != 4 or array.size == 0:
        raise RbtrError(f"{path}: its shape is {shape}; give (H, W), (H, W, C) or (T, H, W, C)")
    return array
