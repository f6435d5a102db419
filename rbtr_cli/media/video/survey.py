"""How many frames a video file really holds, and when each is shown.

Headers lie about both. The packets tell the truth where each is sure to be one frame, and listing them
costs next to nothing. Any other file is decoded once more, and judged by the frames that come out.
"""

import math
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path

import av
from av.container import InputContainer

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.settings import DEFAULT_FPS, MediaSettings
from rbtr_cli.media.timing import Jump, close_jumps, true_rate, usual_step
from rbtr_cli.media.video.source import (
    Decoder,
    format_name,
    fraction,
    has_loose_clock,
    main_video,
    open_source,
    packets_of,
    tick_of,
)
from rbtr_cli.media.video.wholeness import ends_inside_a_pack, ends_inside_a_packet, is_cut_short
from rbtr_cli.parallel import thread_count

_ONE_FRAME_A_PACKET = ("h264", "hevc", "vp9", "av1", "ffv1")
_STATE_THEIR_LENGTH = ("mov", "matroska", "avi", "flv", "asf", "mxf", "rm")
_ENDS_EARLY = {"mpegts": ends_inside_a_packet, "mpeg": ends_inside_a_pack}
_SECOND = Fraction(1)
_RUN_UP = 2  # Packets with which an audio codec starts, and which every edit list hides.
_REORDERING = 32  # No codec stores a frame further than this from its place.


@dataclass(frozen=True)
class Survey:
    """times rise strictly, in seconds.

    stamps: the frames' own, if they too rise strictly. keys: the numbers of the key frames among them.
    is_listed: the frames were not decoded, but counted by their packets.
    is_damaged: a decoder must run on one thread, as what it makes of a fault depends on their number.
    edited: the streams of which an edit list hides a part.
    """

    times: list[Fraction]
    last_duration: Fraction
    jumps: tuple[Jump, ...]
    stamps: list[int]
    keys: list[int]
    is_listed: bool
    is_damaged: bool
    notes: tuple[str, ...]
    rate: Fraction
    edited: set[int]


@dataclass
class _Listing:
    """Frames in display order. heard: the half seconds that have audio. end: of all streams, in seconds."""

    stamps: list[int | None] = field(default_factory=list)
    positions: dict[int | None, int] = field(default_factory=dict)
    keys: set[int | None] = field(default_factory=set)
    frame_positions: list[int] = field(default_factory=list)
    last_duration: int = 0
    heard: set[int] = field(default_factory=set)
    hidden: Counter[int] = field(default_factory=Counter)
    end: float = 0.0
    packets: int = 0
    first_packet_size: int = 0
    is_plain: bool = True
    has_delay: bool = False
    ends_in_a_fault: bool = False
    has_broken_packets: bool = False
    lost: int = 0
    flawed: list[int] = field(default_factory=list)


def survey(path: Path, first: av.VideoFrame, settings: MediaSettings) -> Survey:
    """`first` is the first frame that decodes. One frame past --frames gives the last one's duration."""
    wanted = min(settings.frames.stop + 1, sys.maxsize // 2) if settings.frames else sys.maxsize // 2
    with open_source(path, settings.max_pixels) as source:
        stream, name = main_video(source, path), format_name(source)
        tick, rate = tick_of(stream), fraction(stream.guessed_rate) or DEFAULT_FPS
        may_jump = has_loose_clock(source)
        promised = (source.duration or 0) / av.time_base if name in _STATE_THEIR_LENGTH else 0
        # With reordered frames, only the track's length tells how long the last is shown.
        track_end = ((stream.start_time or 0) + (stream.duration or 0)) * tick if name == "mov" else 0
        sounds = {audio.index for audio in source.streams.audio}
        found = _list_packets(source, stream, wanted)
        is_cut = is_cut_short(path, name, found.first_packet_size) or (found.ends_in_a_fault and not may_jump)
        is_trusted = not is_cut and _packets_are_frames(found, stream, first, name)
    if is_trusted:
        found.stamps = [*sorted(stamp for stamp in found.stamps if stamp is not None)[:wanted]]
    else:
        found = _list_frames(path, first, settings, wanted, thread_count())
        if (found.lost or found.flawed) and thread_count() > 1:
            found = _list_frames(path, first, settings, wanted, 1)
    times = _in_seconds(found.stamps, tick, 1 / rate)
    whole = found.flawed[0] if found.flawed else len(times) - (found.ends_in_a_fault or name == "dv")
    if not times or (is_cut and wanted - 1 > whole):
        salvage = f", or take its whole frames with --frames :{whole}" * (whole > 0)
        raise RbtrError(f"{path}: it is cut short; get a sound copy{salvage}")
    stated, rate = rate, true_rate(times, rate, tick)
    step = min(usual_step(times) or 1 / rate, max(1 / rate, _SECOND))

    def is_jump(earlier: Fraction, later: Fraction) -> bool:
        if later < earlier:
            return earlier - later > (step * 5 / 2 if may_jump else max(_SECOND, 16 * step))
        # MPEG stamps at least every 0.7 s. A pause through which the audio plays on is real.
        return (
            may_jump
            and later - earlier > max(_SECOND, 10 * step)
            and math.floor(earlier + later) not in found.heard
        )

    times, jumps = close_jumps(times, found.frame_positions or [0] * len(times), step, is_jump)
    notes = _notes(found, jumps)
    if len(times) < wanted and promised > found.end + max(_SECOND / 4, 3 * step):
        notes.append(
            f"it may be cut short: it ends at {found.end:.2f} s, but its header says {promised:.2f} s"
        )
    elif len(times) < wanted and name in _ENDS_EARLY and _ENDS_EARLY[name](path):
        notes.append("it is cut short inside a packet; the frames that decode are taken")
    is_damaged = bool(found.lost or found.flawed)
    stamps = [stamp for stamp in found.stamps if stamp is not None]
    if len(stamps) < len(times) or any(later <= earlier for earlier, later in pairwise(stamps)):
        stamps = []
    keys = [] if found.flawed else [index for index, stamp in enumerate(stamps) if stamp in found.keys]
    last = found.last_duration * tick
    if not last or (rate != stated and abs(last - 1 / stated) < tick):  # It only repeats the false rate.
        last = 1 / rate
    if len(times) < wanted and (rest := track_end - times[-1]) > last + step / 2:
        last = rest
    edited = {index for index, count in found.hidden.items() if count > _RUN_UP * (index in sounds)}
    return Survey(times, last, jumps, stamps, keys, is_trusted, is_damaged, tuple(notes), rate, edited)


def size_change(path: Path, first: av.VideoFrame, frame: av.VideoFrame, index: int) -> RbtrError:
    side = (
        f"width changes to {frame.width}"
        if frame.width != first.width
        else f"height changes to {frame.height}"
    )
    return RbtrError(
        f"{path}: its frames begin at {first.width}×{first.height} but the {side} at frame {index}; "
        f"take the first part with --frames :{index}, or scale it to one size"
    )


def _video_packets(source: InputContainer, stream: av.VideoStream, found: _Listing) -> Iterator[av.Packet]:
    position, sounds = 0, {audio.index for audio in source.streams.audio}
    for packet in packets_of(source):
        found.ends_in_a_fault = packet.is_corrupt
        found.has_broken_packets |= packet.is_corrupt
        found.hidden[packet.stream_index] += packet.is_discard
        if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
            tick = float(packet.time_base)
            found.end = max(found.end, (stamp + (packet.duration or 0)) * tick)
            if packet.stream_index in sounds:
                found.heard.add(math.floor(2 * stamp * tick))
        if packet.stream_index == stream.index:
            position = found.positions[packet.pts] = packet.pos or position
            found.keys.update([packet.pts] * packet.is_keyframe)
            found.first_packet_size = found.first_packet_size or packet.size
            found.packets += not packet.is_discard
            yield packet


def _list_packets(source: InputContainer, stream: av.VideoStream, wanted: int) -> _Listing:
    found, latest = _Listing(), -math.inf
    for index, packet in enumerate(_video_packets(source, stream, found)):
        found.is_plain &= (
            packet.pts is not None and not packet.is_corrupt and (index > 0 or packet.is_keyframe)
        )
        found.has_delay |= packet.pts != packet.dts
        if packet.pts is not None and not packet.is_discard:  # An edit list discards what it does not show.
            found.stamps.append(packet.pts)
            if packet.pts > latest:
                latest, found.last_duration = packet.pts, packet.duration or 0
        if found.packets > wanted + _REORDERING:
            break
    return found


def _packets_are_frames(found: _Listing, stream: av.VideoStream, first: av.VideoFrame, name: str) -> bool:
    codec, stamps = stream.codec_context.codec, [stamp for stamp in found.stamps if stamp is not None]
    order = sorted(range(len(stamps)), key=stamps.__getitem__)
    moved = max((abs(place - index) for place, index in enumerate(order)), default=0)
    if not (found.is_plain and len(set(stamps)) == len(stamps) > 0 and min(stamps) == first.pts):
        return False
    if name not in ("mov", "matroska", "flv", "nut", "ivf", "mxf", "yuv4mpegpipe", "avi", "dv"):
        return False
    if codec.intra_only or codec.name == "ffv1":
        return moved == 0
    # A packet may be one field, and a muxer that knew nothing of reordering has stamped the wrong frames.
    shows_order = moved > 0 or not stream.codec_context.has_b_frames or (name == "mov" and found.has_delay)
    is_stamped = name != "avi" and moved <= _REORDERING and shows_order
    return codec.canonical_name in _ONE_FRAME_A_PACKET and is_stamped and not first.interlaced_frame


def _list_frames(
    path: Path, first: av.VideoFrame, settings: MediaSettings, wanted: int, threads: int
) -> _Listing:
    found = _Listing()
    with open_source(path, settings.max_pixels) as source:
        stream = main_video(source, path)
        decoder = Decoder(stream, threads, settings.max_pixels)
        for index, frame in enumerate(islice(decoder.frames(_video_packets(source, stream, found)), wanted)):
            if (frame.width, frame.height) != (first.width, first.height) and index < wanted - 1:
                raise size_change(path, first, frame, index)
            found.stamps.append(frame.best_effort_timestamp)
            found.frame_positions.append(
                found.positions.get(frame.pts, max(found.frame_positions[-1:] or [0]))
            )
            found.last_duration = frame.duration
            found.flawed += [index] * frame.is_corrupt
        # Frames that lack their references are passed over without an error.
        may_hide = first.interlaced_frame or stream.codec_context.name in ("vp8", "mpeg4", "theora")
        unseen = 0 if may_hide or len(found.stamps) == wanted else found.packets - len(found.stamps)
        found.lost = max(decoder.failures, unseen)
    return found


def _in_seconds(stamps: list[int | None], tick: Fraction, step: Fraction) -> list[Fraction]:
    """A frame without a time, as in a bare stream, follows the one before."""
    times: list[Fraction] = []
    for stamp in stamps:
        times.append(stamp * tick if stamp is not None else times[-1] + step if times else Fraction(0))
    return times


def _notes(found: _Listing, jumps: tuple[Jump, ...]) -> list[str]:
    notes = []
    if found.lost:
        notes.append(
            f"{found.lost} of its frames cannot be decoded and are left out: "
            "it is damaged, or cut between key frames"
        )
    if found.flawed:
        notes.append(flaw_note(found.flawed))
    if jumps:
        more = f" and {len(jumps) - 1} more" * (len(jumps) > 1)
        notes.append(f"its clock jumps near frame {jumps[0].frame}{more}; the parts are joined without a gap")
    if found.has_broken_packets and not notes:  # A join of two recordings looks like a lost packet.
        notes.append(
            "it is damaged or cut short: some of its packets are incomplete, so frames may be missing"
        )
    return notes


def flaw_note(flawed: list[int]) -> str:
    count = len(flawed)
    return f"it is damaged or cut short: {count} of its frames decode only in part, first frame {flawed[0]}"
