"""Write any picture, clip or frame folder, a frame at a time. The suffix decides the format."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.fitting import fit
from rbtr_cli.media.formats import OUTPUT_SUFFIXES, VIDEO_SUFFIXES, check_suffix
from rbtr_cli.media.pictures.formats import WRITTEN
from rbtr_cli.media.settings import DEFAULTS, MediaSettings, Warn
from rbtr_cli.media.staging import Staging
from rbtr_cli.media.video.codecs import SAME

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
    frame_suffix: str | None = None,
) -> Iterator[Write]:
    """Yield a function that takes each of the clip's frames in turn. `staging` publishes the result."""
    if as_folder:
        yield _folder_writer(path, clip, staging, warn, frame_suffix)
        return
    check_suffix(path, OUTPUT_SUFFIXES)
    entry = WRITTEN.get(path.suffix.lower())
    if entry is None or (entry.name == "GIF" and clip.count > 1 and not entry.source_of(clip)):
        from rbtr_cli.media.video.writer import video_writer

        with video_writer(path, staging.file(path), clip, warn, settings) as write:
            yield write
        return
    assert entry.capacity
    capacity = entry.capacity
    if clip.count > 1 and entry.animates and entry.source_of(clip):
        capacity = replace(capacity, keeps=f"{capacity.keeps} timing loop")
    elif clip.count > 1 and not entry.holds_clips:
        raise RbtrError(
            f"{path} holds one picture, not {clip.count} frames; write .mkv, or a folder with --sequence"
        )
    _check_sides(path, clip, entry.longest_side)
    fitted, convert = fit(clip, capacity, warn)
    with entry.create(staging.file(path), fitted, warn) as write:
        yield lambda frame: write(convert(frame))


def check_codec(path: Path, clip: Clip, codec: str, warn: Warn) -> None:
    """Refuse now what the writer would. A picture among the clips of a batch is written as ever."""
    if path.suffix.lower() in (*VIDEO_SUFFIXES, ".gif"):
        from rbtr_cli.media.video.delivery import container_for

        container_for(path, clip, codec)
    elif codec != SAME:
        warn(f"--codec is for video, and {path.name} is none")


def suffix_for(clip: Clip) -> str:
    """The suffix of a lossless format that can hold this clip."""
    metadata = clip.metadata
    is_plain = clip.shape[3] in (1, 3) and not (metadata.bands or metadata.lab or metadata.premultiplied)
    if clip.dtype not in (np.uint8, np.uint16) or metadata.is_map or not is_plain:
        return ".tif"
    return ".mkv" if clip.count > 1 else ".png"


def _folder_writer(folder: Path, clip: Clip, staging: Staging, warn: Warn, suffix: str | None) -> Write:
    suffix = suffix or (".tif" if suffix_for(clip) == ".tif" else ".png")
    entry = WRITTEN[suffix.lower()]
    _check_sides(folder, clip, entry.longest_side)
    names = [stem + suffix for stem in clip.frame_names or (f"{index:06d}" for index in range(clip.count))]
    assert entry.capacity
    capacity = replace(entry.capacity, name=f"a folder of {entry.name} frames")
    partial, remaining, files = staging.folder(folder, set(names)), iter(names), iter(clip.frame_files)
    whole = clip if clip.count == 1 else replace(clip, metadata=clip.metadata.detached())
    # A frame that comes from a file of its own keeps that file's metadata.
    shared = None if clip.frame_files else fit(whole, capacity, warn)

    def write(frame: Frame) -> None:
        fitted, convert = shared or fit(next(files)(), capacity, warn)
        still = replace(fitted, shape=(1, *fitted.shape[1:]))
        with entry.create(partial / next(remaining), still, warn) as write_frame:
            write_frame(convert(frame))

    return write


def _check_sides(path: Path, clip: Clip, longest: int | None) -> None:
    if longest and max(clip.shape[1:3]) > longest:
        raise RbtrError(f"{path} cannot be {clip.size}, as its sides end at {longest}; write .png")
