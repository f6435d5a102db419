"""Audio and subtitles follow the frames across a jump of the clock, and lose what an edit list hides.

ffmpeg would close the jump by the audio's own length, and so drift from the frames at every join.
"""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer

from rbtr_cli.media.tracks import Track, Tracks
from rbtr_cli.media.video.source import local_name, open_source, packets_of, tick_of

LEAD = 100_000  # Seconds added to every time, as NUT holds no negative one.
_DISC_PCM = ("pcm_bluray", "pcm_dvd")  # Only their own containers hold these.


def write_retimed(tracks: Tracks, track: Track, path: Path) -> None:
    """Copy one stream to a file of its own, on the frames' clock plus `LEAD`."""
    # NUT has no name for several of QuickTime's codecs, and MOV none for these.
    muxer = "mov" if track.is_edited and track.codec not in ("opus", "flac", "vorbis") else "nut"
    with open_source(tracks.path) as source, av.open(local_name(path), "w", muxer) as copy:
        stream = source.streams[track.stream]
        if not (isinstance(stream, av.AudioStream) and track.codec in _DISC_PCM):
            target = copy.add_stream_from_template(stream)
            for packet in _retimed(source, tracks, track):
                packet.stream = target
                copy.mux(packet)
            return
        sound = stream.codec_context
        codec = "pcm_s16le" if sound.format and sound.format.bits == 16 else "pcm_s24le"
        plain = copy.add_stream(codec, sound.sample_rate, layout=sound.layout)
        assert isinstance(plain, av.AudioStream)
        for packet in _retimed(source, tracks, track):
            with suppress(av.InvalidDataError):
                for frame in stream.decode(packet):
                    copy.mux(plain.encode(frame))


def _retimed(source: InputContainer, tracks: Tracks, track: Track) -> Iterator[av.Packet]:
    starts = [jump.position for jump in tracks.jumps]
    shifts = [LEAD + shift for shift in (Fraction(0), *(jump.shift for jump in tracks.jumps))]
    part, position, last, due = 0, 0, None, None
    stream = source.streams[track.stream]
    tick = tick_of(stream)
    for packet in packets_of(source, stream):
        if packet.pts is None or packet.is_discard:
            continue
        position = packet.pos or position
        around = bisect_right(starts, position)
        if due is None or track.kind != "audio":
            part = around
        else:  # Near a join the streams are out of step in the file, so the part is the one that runs on.
            near = range(max(around - 1, 0), min(around + 2, len(shifts)))
            part = min((abs(packet.pts + shifts[other] / tick - due), other) for other in near)[1]
        stamp = packet.pts + round(shifts[part] / tick)
        due = stamp + (packet.duration or 0)
        if last is None or stamp > last:  # What outlasts the frames of one part hides the start of the next.
            packet.pts = packet.dts = last = stamp
            yield packet
