"""One local video file, opened and decoded by PyAV."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from rbtr_cli.errors import ProgramError, RbtrError

# Formats that hold their own data. Playlists and scripts, which name other files and hosts, are not here.
_SELF_CONTAINED = (
    "mov,matroska,avi,yuv4mpegpipe,mpeg,mpegts,asf,flv,live_flv,ogg,nut,mxf,gxf,dv,ivf,rm,wtv,swf,nsv,dhav,"
    "bink,smk,flic,h261,h263,h264,hevc,vvc,mpegvideo,m4v,obu,av1,vc1,dirac,dnxhd,cavsvideo,apv,"
    "mp3,wav,w64,aiff,caf,flac,aac,ac3,eac3"
)
LOCAL_ONLY = {"protocol_whitelist": "file", "format_whitelist": _SELF_CONTAINED}
# A DVD lists no streams, and its subtitles show up only when the first one is spoken.
LONG_PROBE = {"probesize": str(10**8), "analyzeduration": str(10**8)}
# FFmpeg's own decoders of these pass over the alpha plane.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
_INT_MAX = 2**31 - 1
# Tags need not be UTF-8. PyAV 19 escapes the other bytes, and no longer has the option.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}


@contextmanager
def own_faults(path: Path) -> Iterator[None]:
    """FFmpeg has its own errors for a damaged file, so no other exception is the file's fault."""
    try:
        yield
    except (av.FFmpegError, OSError, MemoryError, RbtrError):
        raise
    except Exception as error:
        raise ProgramError(f"{path}: {ProgramError(error)}") from error


def local_name(path: Path) -> str:
    """A name under which FFmpeg opens this file, whatever characters it has."""
    return f"file:{path.absolute()}"


def probe_options(path: Path) -> dict[str, str]:
    with path.open("rb") as stream:
        return LOCAL_ONLY | (LONG_PROBE if stream.read(4) == b"\0\0\1\xba" else {})


def open_source(path: Path, max_pixels: int = _INT_MAX) -> InputContainer:
    return av.open(
        local_name(path),
        "r",
        options=_pixel_limit(max_pixels),
        container_options=probe_options(path),
        **_ANY_TAGS,
    )


def fraction(ratio: Any) -> Fraction | None:
    """PyAV 18 gives a Fraction or None. Later ones have a type of their own, which is false if unknown."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio else None


def tick_of(stream: av.stream.Stream) -> Fraction:
    """The seconds in one step of the stream's stamps."""
    return fraction(stream.time_base) or Fraction(1)


def printable(tag: str) -> str:
    return tag.encode(errors="surrogateescape").decode(errors="replace")


def format_name(source: InputContainer) -> str:
    return source.format.name.split(",")[0]


def has_loose_clock(source: InputContainer) -> bool:
    """Whether the format is a stream without an index, whose clock may jump."""
    return av.format.Flags.ts_discont in av.format.Flags(source.format.flags)


def is_cover(stream: av.stream.Stream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def main_video(source: InputContainer, path: Path) -> av.VideoStream:
    """The largest video stream that can be decoded, or the first of several such."""
    streams = [stream for stream in source.streams.video if not is_cover(stream)]
    if not streams:
        raise RbtrError(
            f"{path}: it holds {'only audio' if source.streams.audio else 'no video'}; give a clip"
        )
    if not (streams := [stream for stream in streams if stream.codec_context]):
        raise RbtrError(
            f"{path}: its video is in a codec that FFmpeg cannot decode; convert it to MKV or MP4"
        )
    return max(streams, key=lambda stream: stream.codec_context.width * stream.codec_context.height)


def packets_of(source: InputContainer, *streams: av.stream.Stream) -> Iterator[av.Packet]:
    """The packets of these streams, or of all, as far as the file can be followed."""
    try:
        yield from (packet for packet in source.demux(*streams) if packet.size)
    except (av.InvalidDataError, av.PatchWelcomeError):
        return


def packets_from(source: InputContainer, stream: av.VideoStream, stamp: int) -> Iterator[av.Packet]:
    """From the key frame with this stamp on. There are none if seeking misses it."""
    # Without an index, FFmpeg lands near the time of decoding, which is earlier.
    lead = round(2 / tick_of(stream)) if has_loose_clock(source) else 0
    try:
        source.seek(stamp - lead, stream=stream)
    except av.FFmpegError:
        return
    packets = packets_of(source, stream)
    for packet in packets:
        if packet.is_keyframe and packet.pts is not None and packet.pts >= stamp:
            if packet.pts == stamp:
                yield packet
                yield from packets
            return


class Decoder:
    """Gives the frames that decode, and counts the packets that do not."""

    def __init__(self, stream: av.VideoStream, threads: int, max_pixels: int = _INT_MAX) -> None:
        self._context = stream.codec_context
        has_alpha = any(key.lower() == "alpha_mode" and on == "1" for key, on in stream.metadata.items())
        if has_alpha and self._context.name in _ALPHA_DECODERS:
            self._context = av.Codec(_ALPHA_DECODERS[self._context.name], "r").create("video")
        self._context.options = _pixel_limit(max_pixels)
        self._context.thread_type = av.codec.context.ThreadType.AUTO
        self._context.thread_count = min(threads, 8)
        self.failures = 0

    @property
    def aspect(self) -> Fraction | None:
        """Of the pixels last decoded, which may be a few frames ahead. PyAV does not show a frame's own."""
        return fraction(self._context.sample_aspect_ratio)

    def frames(self, packets: Iterable[av.Packet]) -> Iterator[av.VideoFrame]:
        for packet in packets:
            yield from self._decode(packet)
        yield from self._decode(None)

    def _decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        try:
            return self._context.decode(packet)
        except MemoryError:
            raise
        except av.FFmpegError:
            self.failures += 1
            return []


def _pixel_limit(max_pixels: int) -> dict[str, Any]:
    # Decoders count the padding of their buffers against the limit.
    return {"max_pixels": str(min(max_pixels + max_pixels // 4 + 2**16, _INT_MAX))}
