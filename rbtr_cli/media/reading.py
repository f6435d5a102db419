"""Open any picture, clip or frame folder. The content decides the format."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frames, decoding
from rbtr_cli.media.formats import is_media, is_video, sniff
from rbtr_cli.media.listing import visible_entries, without_masks
from rbtr_cli.media.metadata import CREDENTIALS, Extra, Metadata
from rbtr_cli.media.pictures.contents import is_credentials, list_boxes
from rbtr_cli.media.pictures.foreign import refuse_foreign
from rbtr_cli.media.pictures.formats import BY_NAME
from rbtr_cli.media.settings import DEFAULTS, MediaSettings
from rbtr_cli.media.tensors import is_tensor


def open_clip(path: Path, settings: MediaSettings = DEFAULTS) -> Clip:
    """Describe a file, or a folder of frames, without holding its pixels. Faults name the file.

    Frames in a folder must have one size, and the same channels and depth.
    """
    with decoding(path):
        clip = _open_folder(path, settings) if path.is_dir() else _open_file(path, settings)
    if settings.frames:
        clip = clip.part(settings.frames)
    if settings.fps and clip.count > 1 and (settings.fps != clip.metadata.fps or clip.metadata.durations):
        timed = ", ".join(clip.tracks.timed_names if clip.tracks else ())
        notes = (f"--fps changes its timing, so it leaves out {timed}",) if timed else ()
        metadata = replace(clip.metadata, fps=settings.fps, durations=None)
        tracks = clip.tracks and clip.tracks.untimed()
        clip = replace(clip, metadata=metadata, tracks=tracks, notes=clip.notes + notes)
    return clip


def frame_files(folder: Path) -> list[Path]:
    """The pictures in a folder, in natural order."""
    paths = [path for path in visible_entries(folder) if path.is_file() and is_media(path)]
    return [path for path in paths if not is_video(path)]


def _open_file(path: Path, settings: MediaSettings) -> Clip:
    if path.stat().st_size == 0 or not path.is_file():
        raise RbtrError(f"{path}: it is empty, or no regular file; give a picture or a clip")
    kind = sniff(path)
    if kind is None and is_tensor(path):
        raise RbtrError(
            f"{path}: it holds a tensor, where a picture or clip is needed; save it as .npy or TIFF"
        )
    if kind != "YUV":
        refuse_foreign(path)
    if kind and kind in BY_NAME:
        clip = BY_NAME[kind].open(path, settings)
        return replace(clip, notes=clip.notes + _sidecar_notes(path))
    if kind == "YUV":
        from rbtr_cli.media.video.raw_yuv import open_raw_yuv

        return open_raw_yuv(path, settings)
    from rbtr_cli.media.video.reader import open_video

    clip = open_video(path, settings)
    with path.open(
        "rb"
    ) as stream:  # In MP4 and MOV, C2PA's box follows the first, and ffmpeg passes over it.
        signed = [CREDENTIALS for box in list_boxes(stream.read(4096)) if is_credentials(*box)]
    return replace(clip, metadata=replace(clip.metadata, extras=(*clip.metadata.extras, *signed)))


def _sidecar_notes(path: Path) -> tuple[str, ...]:
    """Maps may keep their coordinates in a file of their own, which is found by name."""
    suffix = path.suffix.lower()
    endings = (
        (f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w", ".wld", f"{path.suffix}.aux.xml") if suffix else ()
    )
    names = dict.fromkeys(path.stem + spelling for ending in endings for spelling in (ending, ending.upper()))
    found = next((name for name in names if os.path.isfile(path.with_name(name))), None)  # noqa: PTH113  Too long a name is no fault.
    return (
        f"{found} may hold its georeferencing, and is not copied; copy it under the output's name",
    ) * bool(found)


def _open_folder(folder: Path, settings: MediaSettings) -> Clip:
    paths = without_masks(frame_files(folder))
    if not paths:
        raise RbtrError(f"{folder}: it holds no pictures; give a folder of numbered frames")

    def open_frame(path: Path) -> Clip:
        with decoding(path):
            return _open_file(path, settings)

    first, bilevel, differs = open_frame(paths[0]), True, False
    notes: dict[str, None] = {}
    for path in paths:
        frame = open_frame(path)
        if frame.shape[:3] != (1, *first.shape[1:3]):
            found = frame.size if frame.count == 1 else "a clip"
            raise RbtrError(f"{path} is {found} but {paths[0]} is {first.size}; give frames of one size")
        if _describe(frame) != _describe(first):
            raise RbtrError(
                f"{path} is {_describe(frame)} but {paths[0]} is {_describe(first)}; save all frames alike"
            )
        bilevel &= frame.metadata.bilevel
        differs |= _labels(frame.metadata) != _labels(first.metadata)
        notes |= dict.fromkeys(frame.notes)
    metadata = replace(first.metadata, bilevel=bilevel)
    if len(paths) > 1:
        metadata = replace(
            metadata, extras=(*metadata.extras, *[Extra("the later frames' own metadata")] * differs)
        ).detached()

    def read(span: range) -> Frames:
        for index in span:
            yield from open_frame(paths[index]).frames()

    names = tuple(path.stem for path in paths)
    return replace(
        first,
        path=folder,
        shape=(len(paths), *first.shape[1:]),
        read=read,
        metadata=metadata,
        notes=tuple(notes),
        frame_files=tuple(partial(open_frame, path) for path in paths),
        frame_names=names if len(set(names)) == len(names) else (),
    )


def _labels(metadata: Metadata) -> str:
    """As text, in which NaN equals NaN."""
    return repr(replace(metadata, source=None, bilevel=False, top=None, inverted=False))


def _describe(clip: Clip) -> str:
    return f"{clip.colours}{' with alpha' * clip.has_alpha} in {clip.dtype}"
