"""The arguments with which ffmpeg carries a file's other streams, chapters and tags into the output.

Each stream is tried on its own before the work starts, so that none can fail the job at its end.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av

from rbtr_cli.media.settings import Warn
from rbtr_cli.media.tracks import Track, Tracks
from rbtr_cli.media.video import facts, retiming
from rbtr_cli.media.video.containers import TEXT_SUBTITLES, Container
from rbtr_cli.media.video.ffmpeg import Ffmpeg, local_input
from rbtr_cli.media.video.previews import is_picture_tag
from rbtr_cli.media.video.source import Decoder, local_name, open_source, packets_of, printable

_USUAL_LAYOUTS = "aformat=channel_layouts=7.1|5.1|quad|stereo|mono"
_UNHEARD_LEAD = 0.03  # Seconds.
# What is done with a stream, as ffmpeg's options without their stream, and as a warning says it.
Way = tuple[dict[str, str], str]


def carrying_arguments(
    tracks: Tracks, container: Container, scratch: Path, warn: Warn
) -> tuple[list[str], list[str]]:
    """Further inputs, after the frames as input 0, and options of the output. `scratch` is for files."""
    inputs = {"tags": _shifted_input(tracks.path, -tracks.origin)}
    options = _tag_arguments(tracks, container)
    with open_source(tracks.path) as source:
        picture_tags = [
            [key for key, value in one.metadata.items() if is_picture_tag(key, value)]
            for one in source.streams
        ]
    kept = 1
    for track in tracks.streams:
        # Subtitles have an input of their own, or the search for the next would rush the audio ahead.
        key, opening, index = "tags" if track.kind == "audio" else "subtitles", inputs["tags"], track.stream
        if (tracks.jumps or (track.is_edited and track.kind == "audio")) and track.codec:
            key, index, copy = str(track.stream), 0, scratch / f"stream{track.stream}"
            try:
                retiming.write_retimed(tracks, track, copy)
                opening = _shifted_input(copy, -tracks.origin - retiming.LEAD)
            except (ValueError, FileNotFoundError):
                cause = "jump of the clock" if tracks.jumps else "edit list"
                warn(f"{_name(track)} cannot follow the {cause}, and is left out")
                continue
        elif track.is_edited and track.kind == "subtitle":  # By default, FFmpeg mistimes their cues.
            key, opening = "edited subtitles", ["-advanced_editlist", "0", *opening]
        ways = _ways(track, container, track.start - tracks.origin)
        way = next((way for way in ways if _works(track, way, opening, index, container, scratch)), None)
        if way is None:
            warn(f"{_name(track)} {_why_not(tracks, track, container)}, so it is left out")
            continue
        if way[1]:
            warn(f"{_name(track)} does not fit in {container.capacity.name}, so it is {way[1]}")
            if track.kind == "subtitle" and (lost := _not_unicode(tracks, track)):
                warn(f"{_name(track)} loses {lost} of its cues, whose text is not UTF-8")
        inputs[key] = opening
        options += ["-map", f"{list(inputs).index(key) + 1}:{index}", *_for_stream(way, kept)]
        options += [f"-map_metadata:s:{kept}", f"1:s:{track.stream}"]
        options += [word for key in picture_tags[track.stream] for word in (f"-metadata:s:{kept}", f"{key}=")]
        kept += 1
    if tracks.length is not None and (tracks.streams or tracks.chapters):
        options += ["-ss", "0", "-t", f"{float(tracks.length):.6f}"]
    elif any(track.is_edited for track in tracks.streams):  # Else Matroska starts with what lies before zero.
        options += ["-ss", "0"]
    for number, attachment in enumerate(tracks.attachments if container.muxer == "matroska" else ()):
        if attachment.data:
            file = scratch / f"attachment{number}"
            file.write_bytes(attachment.data)
            options += ["-attach", local_name(file), f"-metadata:s:{kept}", f"filename={attachment.name}"]
            options += [f"-metadata:s:{kept}", f"mimetype={attachment.mime_type}"]
            kept += 1
    return [word for opening in inputs.values() for word in opening], options


def not_carried(tracks: Tracks, written: Path) -> list[str]:
    """What the output lacks. That differs by container and by ffmpeg's version, so the output is asked."""
    with open_source(written) as output:
        video = output.streams.video[0]
        tags = {key for part in (output, *output.streams) for key in facts.content_tags(part.metadata)}
        attachments = len(output.streams.attachments)
        has_levels = True
        if tracks.mastering or tracks.light_levels:
            mastering, levels = facts.hdr_levels(next(Decoder(video, 1).frames(packets_of(output, video))))
            has_levels = bool(mastering or not tracks.mastering) and levels == tracks.light_levels
        lost_tags = sorted({*tracks.tags, *tracks.video_tags} - tags)
        losses = {
            "the chapters": len(output.chapters()) < len(tracks.chapters),
            "the timecode": bool(tracks.timecode) and not facts.timecode_of(output),
            "the attachments": attachments < len(tracks.attachments),
            "the HDR mastering data": not has_levels,
            f"the tag{'s' * (len(lost_tags) > 1)} {', '.join(lost_tags)}": bool(lost_tags),
        }
    return [name for name, is_lost in losses.items() if is_lost]


def _shifted_input(path: Path, seconds: Fraction) -> list[str]:
    return ["-fflags", "+genpts", "-itsoffset", f"{float(seconds):.6f}", *local_input(path)]


def _tag_arguments(tracks: Tracks, container: Container) -> list[str]:
    has_chapters = bool(tracks.chapters) and container.muxer != "avi"
    arguments = ["-map_chapters", "1" if has_chapters else "-1"]
    arguments += ["-map_metadata", "1", "-map_metadata:s:0", f"1:s:{tracks.video}"]
    with open_source(tracks.path) as source:
        for flag, tags, true in [
            ("-metadata", source.metadata, tracks.tags),
            ("-metadata:s:0", source.streams[tracks.video].metadata, tracks.video_tags),
        ]:
            arguments += [
                word for key in tags if printable(key).lower() not in true for word in (flag, f"{key}=")
            ]
    # Some versions join the dates of a MOV's header and of its keys into one that no muxer takes.
    if time := tracks.tags.get("creation_time", "").partition(";")[0]:
        arguments += ["-metadata", f"creation_time={time}"]
    return arguments + (["-metadata", f"timecode={tracks.timecode}"] if tracks.timecode else [])


def _name(track: Track) -> str:
    details = ", ".join(filter(None, [track.codec, track.language]))
    return f"its {track.kind} stream {track.stream}" + f" ({details})" * bool(details)


def _why_not(tracks: Tracks, track: Track, container: Container) -> str:
    with open_source(tracks.path) as source:
        if next(packets_of(source, source.streams[track.stream]), None) is None:
            return "is listed but empty"
    return f"does not fit in {container.capacity.name}" + " and cannot be decoded" * (not track.codec)


def _not_unicode(tracks: Tracks, track: Track) -> int:
    """The cues that ffmpeg would pass over in converting them."""
    if track.codec == "eia_608":
        return 0
    with open_source(tracks.path) as source:
        texts = [bytes(packet) for packet in packets_of(source, source.streams[track.stream])]
    if track.codec == "mov_text":  # Its length comes first, and styles follow.
        texts = [text[2 : 2 + int.from_bytes(text[:2])] for text in texts]
    return sum(text.decode(errors="ignore").encode() != text for text in texts)


def _ways(track: Track, container: Container, lead: Fraction) -> Iterator[Way]:
    """The best comes first. The stream starts `lead` seconds into the output."""
    if track.kind == "subtitle":
        if track.codec in container.subtitles:
            yield {"c": "copy"}, ""
        elif track.codec in TEXT_SUBTITLES and container.subtitles:
            yield {"c": container.subtitles[0]}, f"converted to {container.subtitles[0]}"
        return
    if container.muxer == "avi" and track.codec and lead > _UNHEARD_LEAD:  # Its streams all start at once.
        yield {"c": "pcm_s16le", "filter": "aresample=async=1:first_pts=0"}, "re-encoded, after silence"
    if container.audio is None or track.codec in (None, *container.audio):
        yield {"c": "copy"}, ""
    for encoder in container.audio_encoders if track.codec else ():
        yield {"c": encoder}, f"re-encoded with {encoder}"
    if track.codec:
        encoder = container.audio_encoders[0]
        yield (
            {"c": encoder, "filter": _USUAL_LAYOUTS},
            f"re-encoded with {encoder}, in a usual channel layout",
        )


def _for_stream(way: Way, index: int) -> list[str]:
    return [word for option, value in way[0].items() for word in (f"-{option}:{index}", value)]


def _works(
    track: Track, way: Way, opening: list[str], index: int, container: Container, scratch: Path
) -> bool:
    """Write the stream's start, and see that it comes back as what it should be."""
    if track.kind == "subtitle":  # The first may lie hours into the file, and the table is sure.
        return True
    trial = scratch / "trial"
    arguments = ["-y", *opening, "-map", f"0:{index}", "-map_chapters", "-1", *_for_stream(way, 0)]
    with Ffmpeg([*arguments, "-frames:0", "8", "-f", container.muxer, local_name(trial)]) as ffmpeg:
        if not ffmpeg.succeeds():
            return False
    with suppress(av.FFmpegError), open_source(trial) as written:
        for stream in written.streams.audio:
            codec = stream.codec_context.codec.canonical_name if stream.codec_context else None
            if track.codec is None:  # Matroska would take it as a nameless stream that nothing plays.
                return container.muxer in ("mov", "mp4")
            return codec is not None and (way[0]["c"] != "copy" or codec == track.codec or "pcm" in codec)
    return False
