"""Video files, decoded into their own planar samples, a frame at a time."""

from bisect import bisect_right
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
from av.container import InputContainer
from av.video.frame import PictureType

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, StoredCodec, decoding
from rbtr_cli.media.formats import is_stream, sniff
from rbtr_cli.media.planar_frames import Coding, Planes
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.media.video import facts
from rbtr_cli.media.video.labels import NAMES, Labeller, Labels, turned
from rbtr_cli.media.video.queues import read_ahead
from rbtr_cli.media.video.source import (
    Decoder,
    format_name,
    main_video,
    open_source,
    own_faults,
    packets_from,
    packets_of,
)
from rbtr_cli.media.video.survey import Survey, flaw_note, size_change, survey
from rbtr_cli.media.video.unpacking import Unpacking, planar_layout
from rbtr_cli.media.video.wholeness import is_cut_short
from rbtr_cli.parallel import thread_count


def open_video(path: Path, settings: MediaSettings) -> Clip:
    with own_faults(path), _open(path, settings) as source:
        if _lacks_its_streams(path, source):
            raise _unreadable(path, "its list of streams is incomplete", is_known=False)
        stream = main_video(source, path)
        codec = stream.codec_context
        if codec.width and codec.height:
            settings.check_size(path, codec.width, codec.height)
        header = facts.stream_header(stream)
        labeller, decoder = Labeller(stream, header.chroma_location), Decoder(stream, 1, settings.max_pixels)
        first = next(decoder.frames(packets_of(source, stream)), None)
        if first is None:
            raise _unreadable(path, f"none of its {codec.name} frames decodes", is_known=codec.width > 0)
        settings.check_size(path, first.width, first.height)
        found = survey(path, first, settings)
        leading, labels = first, labeller.begin(first, decoder.aspect)
        notes = _notes(source, stream, first, labels.differences(labeller.stated))
        if settings.frames and 0 < (start := settings.frames.start) < len(found.times):
            with closing(_frames(path, first, found, settings, range(start, start + 1), [])) as frames:
                leading, aspect = next(frames)
            labels = labeller.labels(leading, aspect)
        stored = Unpacking.like(leading, header.crop).stored
        unpacking = replace(Unpacking.like(first, header.crop), stored=stored)
        height, width = unpacking.arrays(first)[0].shape
        shown = _unmirrored(labels, unpacking, height, notes)
        metadata = facts.metadata_of(stream, first, found, unpacking, shown)
        tracks = facts.tracks_of(path, source, stream, first, found)
        profile = codec.codec_tag if codec.name == "hap" else codec.profile
        stored_codec = StoredCodec(codec.codec.canonical_name, profile, leading.format.name)
    layout = unpacking.layout.with_fields(metadata.field_order, metadata.rotation, height)
    faults = list(found.notes)
    changed: set[str] = set()

    def decode(span: range) -> Frames:
        if not span:
            return
        with (
            decoding(path),
            own_faults(path),
            closing(_frames(path, first, found, settings, span, faults)) as frames,
        ):
            for index, (frame, aspect) in enumerate(frames, span.start):
                own = labeller.labels(frame, aspect)
                names = _changes(leading, labels, frame, own)
                if new := [name for name in names if name not in changed]:
                    changed.update(new)
                    faults.append(_change_note(new, index))
                coding = Coding(layout, own.matrix, own.colour_range).at_size(height, width)
                yield Frame.from_planes(Planes(coding, unpacking.arrays(frame)))

    return Clip(
        path=path,
        shape=(len(found.times), height, width, 1 if layout.family == "gray" else 3),
        dtype=layout.dtype,
        read=lambda span: read_ahead(decode(span), layout.frame_bytes(height, width)),
        has_alpha=layout.alpha,
        metadata=metadata,
        tracks=tracks if tracks.names else None,
        codec=stored_codec,
        notes=tuple(notes),
        faults=faults,
    )


def _notes(
    source: InputContainer, stream: av.VideoStream, first: av.VideoFrame, disputed: list[str]
) -> list[str]:
    notes = facts.picture_notes(source)
    if left_out := facts.left_out(source, stream, first):
        notes.append(f"no output keeps its {', '.join(left_out)}")
    if disputed:
        notes.append(
            f"its header and its frames disagree on the {', '.join(disputed)}; the frames are believed"
        )
    return notes


def _unmirrored(labels: Labels, unpacking: Unpacking, height: int, notes: list[str]) -> Labels:
    """No output is tagged as mirrored, so its frames are stored as they are shown. Losses join `notes`."""
    if not unpacking.is_mirrored:
        return labels
    shown = turned(labels, height, 90 * unpacking.turns, is_mirrored=True)
    if lost := [NAMES[name] for name, own in labels._asdict().items() if own and not getattr(shown, name)]:
        notes.append(f"it is shown mirrored, so no output keeps its {', '.join(lost)}")
    return shown


def _changes(leading: av.VideoFrame, labels: Labels, frame: av.VideoFrame, own: Labels) -> list[str]:
    names = [NAMES[name] for name, usual in labels._asdict().items() if usual != getattr(own, name)]
    names += [NAMES["field_order"]] * (frame.interlaced_frame != leading.interlaced_frame)
    names += ["pixel format"] * (planar_layout(frame.format.name) != planar_layout(leading.format.name))
    return list(dict.fromkeys(names))


def _change_note(names: list[str], index: int) -> str:
    return (
        f"it changes its {', '.join(names)} near frame {index}, but all of the output is stored and labelled "
        "as its first frame; take each part with --frames to keep both"
    )


def _open(path: Path, settings: MediaSettings) -> InputContainer:
    try:
        return open_source(path, settings.max_pixels)
    except (MemoryError, PermissionError, FileNotFoundError):
        raise
    except av.FFmpegError:
        raise _unreadable(path, "its header or index cannot be read", is_known=False) from None


def _lacks_its_streams(path: Path, source: InputContainer) -> bool:
    """Whether a file without usable video is broken, rather than audio alone or in an unknown codec."""
    if any(stream.codec_context for stream in source.streams.video):
        return False
    has_content = bool(source.streams.video) or any(
        stream.codec_context and stream.codec_context.sample_rate for stream in source.streams.audio
    )
    return not has_content or is_cut_short(path, format_name(source), 0)


def _unreadable(path: Path, cause: str, *, is_known: bool) -> RbtrError:
    if is_known or sniff(path) or is_stream(path):
        return RbtrError(f"{path}: it is damaged or cut short ({cause}); get a sound copy")
    return RbtrError(
        f"{path}: it is of an unknown format, no picture or video that can be read; convert it to PNG or MKV"
    )


def _frames(
    path: Path, first: av.VideoFrame, found: Survey, settings: MediaSettings, span: range, faults: list[str]
) -> Generator[tuple[av.VideoFrame, Fraction | None], None, None]:
    """Exactly the frames of `span`, with their coded aspects. What the survey missed joins `faults`."""
    held, flawed = list[int](), list[int]()
    with closing(_numbered(path, first, found, settings, span.start, held)) as frames:
        for index, frame, aspect in frames:
            if (frame.width, frame.height) != (first.width, first.height):
                raise size_change(path, first, frame, index)
            if found.is_listed and frame.is_corrupt:
                flawed.append(index)
            if index == span.stop - 1:  # The caller may never ask for more.
                notes = [note(some) for note, some in [(flaw_note, flawed), (_held_note, held)] if some]
                faults += [note for note in notes if note not in faults]
                yield frame, aspect
                return
            if index >= span.start:
                yield frame, aspect
    raise RbtrError(f"{path}: it has become shorter; retry when nothing is changing it")


def _numbered(
    path: Path, first: av.VideoFrame, found: Survey, settings: MediaSettings, start: int, held: list[int]
) -> Generator[tuple[int, av.VideoFrame, Fraction | None], None, None]:
    """Frames and their numbers, from the last key frame up to `start` if it can be found, or else from 0."""
    keys = found.keys[: bisect_right(found.keys, start)]
    for begin in dict.fromkeys([*keys[-1:], 0]):
        with open_source(path, settings.max_pixels) as source:
            stream = main_video(source, path)
            decoder = Decoder(stream, 1 if found.is_damaged else thread_count(), settings.max_pixels)
            packets = (
                packets_from(source, stream, found.stamps[begin]) if begin else packets_of(source, stream)
            )
            frames = decoder.frames(packets)
            if begin:
                # An open group starts with frames that need the one before. A refresh is no whole picture.
                key = next((frame for frame in frames if (frame.pts or 0) >= found.stamps[begin]), None)
                if not (key and key.pts == found.stamps[begin] and key.pict_type == PictureType.I):
                    continue
                frames = chain([key], frames)
            if found.is_listed:
                frames = _one_for_each(found.stamps, begin, frames, first, held)
            yield from ((index, frame, decoder.aspect) for index, frame in enumerate(frames, begin))
            return


def _one_for_each(
    stamps: list[int], begin: int, frames: Iterator[av.VideoFrame], shown: av.VideoFrame, held: list[int]
) -> Iterator[av.VideoFrame]:
    """As in a player, a frame stays where the next does not decode. Masks and audio then stay in step."""
    coming = next(frames, None)
    for index, stamp in enumerate(stamps[begin:], begin):
        while coming is not None and (coming.pts is None or coming.pts < stamp):
            coming = next(frames, None)
        if coming is not None and coming.pts == stamp:
            shown = coming
        else:
            held.append(index)
        yield shown


def _held_note(held: list[int]) -> str:
    return (
        f"it is damaged: {len(held)} of its frames cannot be decoded, first frame {held[0]}; "
        "the frame before each takes its place"
    )
