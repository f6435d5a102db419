"""What a video file really holds, found by decoding it to the end.

Headers lie about frame counts and say nothing of a missing end, and decoding costs little beside solving.
The bundled ffmpeg has no ffprobe, so the facts come from its `showinfo` filter and `framecrc` format.
"""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.ffmpeg import Ffmpeg, local_input
from rbtr_cli.media.settings import MediaSettings

_FILTER = r"\[Parsed_showinfo_0 @ \w+\] \[info\] "
_STREAM = r"\[info\]   Stream #0:\d+\S*: "
# The first line that matches each of these gives its named facts.
_FACTS = [
    re.compile(pattern)
    for pattern in (
        r"\[info\] Input #0, (?P<container>\w+)",
        r"\[info\]   Duration: \S+ start: (?P<start>-?\d+\.\d+)",
        r"\[info\]       (?i:display ?matrix): rotation of (?P<rotation>-?\d+\.\d+)",
        _FILTER + r"config in time_base: \S+ frame_rate: (?P<fps>[1-9]\d*/[1-9]\d*)",
        _FILTER + r"n:.* fmt:(?P<pix_fmt>\w+) ",
        _FILTER + r"n:.* cl:(?P<chroma_location>\w+) ",
        _FILTER + r"n:.* sar:(?P<pixel_aspect>[1-9]\d*/[1-9]\d*) ",
        _FILTER + r"n:.* i:(?P<fields>\w) ",
        _FILTER + r"color_range:(?P<colour_range>\w+) color_space:(?P<matrix>[\w-]+)",
        _FILTER + r"color_range:.* color_primaries:(?P<primaries>[\w-]+) color_trc:(?P<transfer>[\w-]+)",
    )
]
_SIZE = re.compile(_FILTER + r"n:.* s:(\d+)x(\d+) ")
_STREAM_KIND = re.compile(_STREAM + r"(Video|Audio|Subtitle): (\w+)")
_TOO_LARGE = re.compile(r"(?:\[[^]]*\] )+Picture size (\d+)x(\d+) (?:exceeds|is invalid)")
_CORRUPT = re.compile(r"(?:\[[^]]*\] )*\[warning\] .*corrupt")
_UNSTATED = ("unknown", "unspecified", "reserved")


@dataclass
class Probe:
    """Sizes are (width, height) as displayed. times and last_duration are in ticks of the file's clock."""

    facts: dict[str, str] = field(default_factory=dict)
    streams: list[tuple[str, str]] = field(default_factory=list)
    sizes: list[tuple[int, int]] = field(default_factory=list)
    tick: Fraction = Fraction(1)
    times: list[int] = field(default_factory=list)
    last_duration: int = 0
    is_corrupt: bool = False
    _in_header: bool = True

    def codecs(self, kind: str) -> tuple[str, ...]:
        return tuple(codec for stream, codec in self.streams if stream == kind)

    def take_log(self, line: str) -> None:
        self._in_header &= not line.startswith(("[info] Stream mapping", "[info] Output #"))
        if self._in_header and (stream := _STREAM_KIND.match(line)) and "(attached pic)" not in line:
            self.streams.append((stream[1], stream[2]))
        match = _SIZE.match(line) or _TOO_LARGE.match(line)
        if match and (size := (int(match[1]), int(match[2]))) not in self.sizes:
            self.sizes.append(size)
        self.is_corrupt |= bool(_CORRUPT.match(line))
        if self._in_header or len(self.times) < 2 or "colour_range" not in self.facts:
            for pattern in _FACTS:
                if match := pattern.match(line):
                    self.facts = match.groupdict() | self.facts

    def take_frame(self, line: str) -> None:
        if line.startswith("#tb 0:"):
            self.tick = Fraction(line.split()[-1])
        elif not line.startswith("#"):
            time, self.last_duration = map(int, line.split(",")[2:4])
            self.times.append(time)

    def tag(self, name: str) -> str | None:
        return None if self.facts.get(name) in _UNSTATED else self.facts.get(name)


def probe(path: Path, settings: MediaSettings) -> Probe:
    found = Probe()
    # One frame more than --frames asks for gives the last one's duration.
    last = min(settings.frames.stop + 1 if settings.frames else 2**31, 2**31 - 1)
    arguments = [
        *("-copyts", "-max_pixels", str(min(_with_padding(settings.max_pixels), 2**31 - 1))),
        *local_input(path),
        *("-map", "0:V:0", "-frames:v", str(last), "-fps_mode", "passthrough", "-enc_time_base", "demux"),
        *(
            "-vf",
            "showinfo=checksum=0,scale=8:8:flags=neighbor",
            "-flush_packets",
            "1",
            "-f",
            "framecrc",
            "-",
        ),
    ]
    with Ffmpeg(arguments, found.take_log) as ffmpeg:
        for line in ffmpeg.stdout:
            found.take_frame(line.decode(errors="replace"))
            if found.sizes:
                settings.check_size(path, *found.sizes[0])
        fault = ffmpeg.finish()
    for size in found.sizes:
        settings.check_size(path, *size)
    _check(path, found, fault)
    return found


def _with_padding(pixels: int) -> int:
    """Decoders count the padding of their buffers against the limit."""
    return pixels + pixels // 4 + 2**16


def _check(path: Path, found: Probe, fault: str | None) -> None:
    if not found.streams:
        raise RbtrError(
            f"{path}: it is no picture or video that can be read, or it is cut short ({fault}); "
            "get a sound copy, or convert it to PNG or MKV"
        )
    if not found.codecs("Video"):
        raise RbtrError(
            f"{path}: it holds {'only audio' if found.codecs('Audio') else 'no video'}; give a clip"
        )
    if len(found.sizes) > 1:
        first, second = ("×".join(map(str, size)) for size in found.sizes[:2])
        raise RbtrError(f"{path}: its frames change from {first} to {second}; cut it there, or scale it")
    if fault or found.is_corrupt or not found.times or not found.sizes:
        raise RbtrError(
            f"{path}: it is damaged or cut short ({fault or 'frames are incomplete'}); "
            "get a sound copy, or re-encode what is left of it"
        )
