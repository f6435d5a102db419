"""Write any picture, clip or frame folder, a frame at a time. The suffix decides the format."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.fitting import fit
from rbtr_cli.media.formats import OUTPUT_SUFFIXES, PICTURE_SUFFIXES, check_suffix
from rbtr_cli.media.pictures.npy import npy_writer
from rbtr_cli.media.pictures.pillow_writer import CAPACITIES, LONGEST_SIDES, write_picture
from rbtr_cli.media.settings import DEFAULTS, MediaSettings, Warn
from rbtr_cli.media.staging import Staging

Write = Callable[[Frame], object]


@contextmanager
def open_writer(
    path: Path,
    clip: Clip,
    staging: Staging,
    warn: Warn,
    settings: MediaSettings = DEFAULTS,
    *,
    as_folder: bool = False,
) -> Iterator[Write]:
    """Yield a function that takes each of the clip's frames in turn. `staging` publishes the result."""
    if as_folder:
        yield _folder_writer(path, clip, staging, warn)
        return
    check_suffix(path, OUTPUT_SUFFIXES)
    kind = PICTURE_SUFFIXES.get(path.suffix.lower())
    if kind is None or (kind == "GIF" and clip.count > 1):
        from rbtr_cli.media.video.writer import video_writer

        with video_writer(path, staging.file(path), clip, warn, settings) as write:
            yield write
        return
    if clip.count > 1 and kind not in ("TIFF", "NPY"):
        raise RbtrError(
            f"{path} holds one picture, not {clip.count} frames; write .mkv, or a folder with --sequence"
        )
    if kind in LONGEST_SIDES and max(clip.shape[1:3]) > LONGEST_SIDES[kind]:
        raise RbtrError(
            f"{path} cannot be {clip.size}, as its sides end at {LONGEST_SIDES[kind]}; write .png"
        )
    fitted, convert = fit(clip, CAPACITIES[kind], warn)
    with _picture_writer(staging.file(path), kind, fitted, warn) as write:
        yield lambda frame: write(convert(frame))


def save_array(path: Path, pixels: np.ndarray, warn: Warn = lambda _message: None) -> None:
    """Write (H, W), (H, W, C) or (T, H, W, C) pixels that have no metadata."""
    clip = Clip.from_array(path, pixels)
    with Staging() as staging, open_writer(path, clip, staging, warn) as write:
        for frame in clip.frames():
            write(frame)


def suffix_for(clip: Clip) -> str:
    """The suffix of a lossless format that can hold this clip."""
    if clip.dtype not in (np.uint8, np.uint16) or clip.shape[3] == 4:
        return ".tif"
    return ".mkv" if clip.count > 1 else ".png"


def _picture_writer(partial: Path, kind: str, clip: Clip, warn: Warn) -> AbstractContextManager[Write]:
    if kind == "TIFF":
        from rbtr_cli.media.pictures.tiff import tiff_writer

        return tiff_writer(partial, clip, warn)
    if kind == "NPY":
        return npy_writer(partial, clip)

    def write(frame: Frame) -> None:
        try:
            write_picture(partial, kind, frame, clip.metadata)
        except (ValueError, RuntimeError, SyntaxError) as error:
            raise RbtrError(f"{kind} cannot hold it ({error}); write .png or .tif") from None

    return nullcontext(write)


def _folder_writer(folder: Path, clip: Clip, staging: Staging, warn: Warn) -> Write:
    suffix = ".tif" if suffix_for(clip) == ".tif" else ".png"
    kind = PICTURE_SUFFIXES[suffix]
    names = [stem + suffix for stem in clip.frame_names or (f"{index:06d}" for index in range(clip.count))]
    _check_replaceable(folder, set(names))
    fitted, convert = fit(clip, replace(CAPACITIES[kind], name="a folder of frames"), warn)
    still = replace(fitted, shape=(1, *fitted.shape[1:]))
    partial, remaining = staging.folder(folder), iter(names)

    def write(frame: Frame) -> None:
        with _picture_writer(partial / next(remaining), kind, still, warn) as write_frame:
            write_frame(convert(frame))

    return write


def _check_replaceable(folder: Path, names: set[str]) -> None:
    """The new folder takes the old one's place whole, so the old one may hold nothing but frames."""
    for path in folder.iterdir() if folder.is_dir() else ():
        if not path.is_file() or not (path.name in names or re.fullmatch(r"\d{6}\.(png|tif)", path.name)):
            raise RbtrError(f"{folder} holds {path.name}, which is no frame of this clip; name a new folder")
