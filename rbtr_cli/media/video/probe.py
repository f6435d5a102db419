"""What a video file really holds, found by decoding it to the end.

Headers lie about frame counts and say nothing of a missing end, and decoding costs little beside solving.
The bundled ffmpeg has no ffprobe, so the facts come from its `showinfo` filter and `framecrc` format.
These are two runs because ffmpeg's threads share one log: an error that falls in the middle of
a `showinfo` line loses its label, and would go unnoticed.
"""

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.media.video.ffmpeg import Ffmpeg, local_input

# The first match of each pattern gives its named facts.
_OF_FILE = (
    r"^\[info\] Input #0, (?P<container>\w+)",
    r"^\[info\]   Duration: \S+ start: (?P<start>-?\d+\.\d+)",
    r"^\[info\]       (?i:display ?matrix): rotation of (?P<rotation>-?\d+\.\d+)",
)
_OF_FRAME = (
    r"config in time_base: \S+ frame_rate: (?P<fps>[1-9]\d*/[1-9]\d*)",
    r" fmt:(?P<pix_fmt>\w+) .*?s:(?P<width>\d+)x(?P<height>\d+) i:(?P<fields>\w) ",
    r" cl:(?P<chroma_location>\w+) ",
    r" sar:(?P<pixel_aspect>[1-9]\d*/[1-9]\d*) ",
    r"color_range:(?P<colour_range>\w+)",
    r"color_space:(?P<matrix>[\w-]+)",
    r"color_primaries:(?P<primaries>[\w-]+)",
    r"color_trc:(?P<transfer>[\w-]+)",
)
_STREAM = r"^\[info\]   Stream #0:\d+\S*: (Video|Audio|Subtitle): (\w+)(?!.*\(attached pic\))"
_TOO_LARGE = r"\[error\] Picture size (\d+)x(\d+) (?:exceeds|is invalid)"
_UNSTATED = ("unknown", "unspecified", "reserved")
_INT_MAX = 2**31 - 1


@dataclass(frozen=True)
class Probe:
    """size is (width, height) as displayed. times and last_duration are in ticks of the file's clock."""

    facts: dict[str, str]
    streams: list[tuple[str, str]]
    size: tuple[int, int]
    tick: Fraction
    times: list[int]
    last_duration: int

    def codecs(self, kind: str) -> tuple[str, ...]:
        return tuple(codec for stream, codec in self.streams if stream == kind)

    def tag(self, name: str) -> str | None:
        return None if self.facts.get(name) in _UNSTATED else self.facts.get(name)


def probe(path: Path, settings: MediaSettings) -> Probe:
    # Decoders count the padding of their buffers against the limit.
    limit = min(settings.max_pixels + settings.max_pixels // 4 + 2**16, _INT_MAX)
    source = ["-copyts", "-max_pixels", str(limit), *local_input(path)]
    facts, streams = _describe(path, source, settings)
    size = int(facts["width"]), int(facts["height"])
    settings.check_size(path, *size)
    return Probe(facts, streams, size, *_scan(path, source, size, settings))


def _describe(
    path: Path, source: list[str], settings: MediaSettings
) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """The facts of the file and of its first frame, and its streams' kinds and codecs."""
    lines: list[str] = []
    first_frame = ["-map", "0:V:0", "-frames:v", "1", "-vf", "showinfo=checksum=0", "-f", "null", "-"]
    with Ffmpeg(source + first_frame, lines.append) as ffmpeg:
        fault = ffmpeg.finish()
    log = "\n".join(lines)
    for width, height in re.findall(_TOO_LARGE, log):
        settings.check_size(path, int(width), int(height))
    header, _, decoded = log.partition("\n[info] Stream mapping")
    streams = re.findall(_STREAM, header, re.MULTILINE)
    kinds = {kind for kind, _codec in streams}
    if not kinds:
        raise RbtrError(
            f"{path}: it is no picture or video that can be read, or it is cut short ({fault}); "
            "get a sound copy, or convert it to PNG or MKV"
        )
    if "Video" not in kinds:
        raise RbtrError(f"{path}: it holds {'only audio' if 'Audio' in kinds else 'no video'}; give a clip")
    matches = [re.search(pattern, header, re.MULTILINE) for pattern in _OF_FILE]
    matches += [re.search(pattern, decoded) for pattern in _OF_FRAME]
    facts = {name: value for match in matches if match for name, value in match.groupdict().items()}
    if "pix_fmt" not in facts:
        raise _damaged(path, fault)
    return facts, streams


def _scan(
    path: Path, source: list[str], size: tuple[int, int], settings: MediaSettings
) -> tuple[Fraction, list[int], int]:
    """The clock's tick, every frame's time and the last one's duration."""
    # One frame more than --frames asks for gives the last one's duration.
    count = min(settings.frames.stop + 1 if settings.frames else _INT_MAX, _INT_MAX)
    # Each frame comes out as one row and one column of bytes, whose lengths are its width and height.
    arguments = [
        *("-xerror", *source, "-map", "0:V:0", "-map", "0:V:0", "-frames:v", str(count), "-noautoscale"),
        *("-filter:v:0", "crop=iw:1:exact=1,format=gray", "-filter:v:1", "crop=1:ih:exact=1,format=gray"),
        *(
            "-fps_mode",
            "passthrough",
            "-enc_time_base",
            "demux",
            "-flush_packets",
            "1",
            "-f",
            "framecrc",
            "-",
        ),
    ]
    tick, duration = Fraction(1), 0
    times: list[int] = []
    with Ffmpeg(arguments) as ffmpeg:
        for line in map(bytes.decode, ffmpeg.stdout):
            if line.startswith("#tb 0:"):
                tick = Fraction(line.split()[-1])
            elif not line.startswith("#"):
                side, _, time, duration, length = map(int, line.split(",")[:5])
                if length != size[side]:
                    name = ("width", "height")[side]
                    raise RbtrError(
                        f"{path}: its frames begin at {size[0]}×{size[1]} but the {name} "
                        f"changes to {length} near frame {len(times)}; cut it there, or scale it"
                    )
                times += [time] * (side == 0)
        if (fault := ffmpeg.finish()) or not times:
            raise _damaged(path, fault)
    return tick, times, duration


def _damaged(path: Path, fault: str | None) -> RbtrError:
    return RbtrError(
        f"{path}: it is damaged or cut short ({fault or 'it has no whole frame'}); "
        "get a sound copy, or re-encode what is left of it"
    )
