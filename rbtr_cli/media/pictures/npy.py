"""NumPy's .npy files: (H, W), (H, W, C), (T, H, W) or (T, H, W, C), with C at most 4."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import black_or_white, working_type
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings, Warn


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    stack = _map(path)
    count, height, width, channels = stack.shape
    settings.check_size(path, width, height)
    dtype = working_type(stack.dtype)
    widened = stack.dtype.kind in "iu" and dtype.kind == "f"

    def read(span: range) -> Frames:
        for index in span:
            with decoding(path):
                samples = _map(path)[index]  # Mapped anew, so that frames once read leave the memory.
                samples = black_or_white(samples) if samples.dtype == bool else samples
            yield Frame.split(np.array(samples, dtype, order="C"))

    return Clip(
        path=path,
        shape=(count, height, width, 3 if channels >= 3 else 1),
        dtype=dtype,
        read=read,
        has_alpha=channels in (2, 4),
        notes=(f"its {stack.dtype} samples become {dtype}, with the same values",) * widened,
    )


@contextmanager
def picture_writer(
    path: Path, _format: PictureFormat, clip: Clip, _warn: Warn
) -> Iterator[Callable[[Frame], object]]:
    channels = clip.shape[3] + clip.has_alpha
    shape = clip.shape[(clip.count == 1) : 3] + (channels,) * (channels > 1)
    with path.open("wb") as stream:
        header = {"descr": clip.dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
        yield lambda frame: stream.write(frame.joined().data)


def _map(path: Path) -> np.ndarray:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    shape = array.shape
    if array.ndim == 2 or (array.ndim == 3 and shape[2] > 4):
        array = array[..., None]
    if array.ndim == 3:
        array = array[None]
    if array.ndim != 4 or array.shape[3] > 4 or array.size == 0:
        raise RbtrError(
            f"{path}: its shape is {shape}; give (H, W), (H, W, C) or (T, H, W, C), with C up to 4"
        )
    return array
