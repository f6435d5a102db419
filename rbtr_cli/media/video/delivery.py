"""Meet --codec: find an encoder and a pixel format that work, before anything is restored."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import av

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.capacity import Capacity
from rbtr_cli.media.clip import Clip
from rbtr_cli.media.planar_frames import PLANAR_FORMATS, PlanarLayout
from rbtr_cli.media.video.codecs import CODECS, SAME, Codec, check_holds, held_by
from rbtr_cli.media.video.containers import CONTAINERS, Container
from rbtr_cli.media.video.encoding import encoder_arguments
from rbtr_cli.media.video.ffmpeg import Ffmpeg, encoders
from rbtr_cli.media.video.source import local_name, open_source

_SAMPLES = ("16-bit", "grey", "alpha", "rgb")
_OWN_FILES = {"yuv4mpegpipe": "rawvideo", "rawvideo": "rawvideo", "gif": "gif"}  # By their muxers.
_ENCODERS = {"vp8": "libvpx", "theora": "libtheora"}  # Others bear their codec's name.
_WITH_ALPHA = {"VP9": ("webm", "matroska")}


def container_for(path: Path, clip: Clip, name: str | None) -> Container:
    """How to write this file with the codec of that name, or without one, with the usual."""
    suffix = path.suffix.lower()
    usual, is_same = CONTAINERS[suffix], name == SAME
    if name is None:
        return usual
    if is_same and usual.muxer in _OWN_FILES and _own_codec(clip) == _OWN_FILES[usual.muxer]:
        return usual
    name = _own_codec(clip) if is_same else name
    if name is None:
        raise RbtrError(f"it is no video, so it has no codec to keep; {_choices(suffix)}")
    if name in CODECS:
        check_holds(suffix, name)
    codec = CODECS.get(name) or _other_codec(name)
    if not (present := [encoder for encoder in codec.encoders if encoder in encoders()]):
        raise RbtrError(f"this ffmpeg has no encoder for {codec.title}; {_choices(suffix)}")
    for layout in _layouts(clip, name, codec, usual.muxer, is_same):
        for encoder in present:
            container = replace(
                usual,
                encoder=encoder,
                capacity=_capacity(usual, codec, layout),
                layout=layout,
                profile=clip.codec.profile if is_same and clip.codec else None,
            )
            if layout is None or _works(container, clip.shape[1:3], name):
                return container
    raise RbtrError(
        f"ffmpeg cannot write {codec.title} of {clip.size} to {suffix}; {_choices(suffix, but=name)}"
    )


def _own_codec(clip: Clip) -> str | None:
    by_suffix = {".yuv": "rawvideo", ".gif": "gif"}
    return clip.codec.name if clip.codec else by_suffix.get(clip.path.suffix.lower())


def _other_codec(name: str) -> Codec:
    """One that only `same` can ask for, such as DV or DNxHR."""
    described = av.Codec(name, "r")
    is_lossless = described.lossless and not described.lossy
    return Codec(name, (_ENCODERS.get(name, name),), (), "16-bit grey alpha rgb", lossy=not is_lossless)


def _choices(suffix: str, but: str = "") -> str:
    present = [name for name, codec in CODECS.items() if name != but and encoders() & {*codec.encoders}]
    if held := [name for name in held_by(suffix) if name in present]:
        return f"{suffix} takes --codec {', '.join(held)}"
    return f"write .mkv, which takes --codec {', '.join(present)}"


def _layouts(clip: Clip, name: str, codec: Codec, muxer: str, is_same: bool) -> Iterator[PlanarLayout | None]:
    """The best first. None leaves the samples as they are."""
    if name == "ffv1":
        yield None
        return
    plain = PlanarLayout("gray" if clip.shape[3] == 1 else "gbr", 8 if clip.dtype.itemsize == 1 else 16)
    source, keeps = PLANAR_FORMATS.get(clip.metadata.pix_fmt or "", plain), codec.keeps.split()
    alpha = clip.has_alpha and "alpha" in keeps and muxer in _WITH_ALPHA.get(codec.title, (muxer,))
    if name == "prores":
        is_full = alpha or source.family == "gbr" or (source.family, source.block) == ("yuv", (1, 1))
        yield PlanarLayout("yuv", 10, (1, 1) if is_full else (1, 2), alpha)
        return
    if is_same:
        yield replace(source, alpha=alpha)
    if name in CODECS:  # Players take 4:2:0 of 8 or 10 bits. VP9 has alpha only with 8.
        bits = 10 if source.bits > 8 and ("16-bit" in keeps or is_same) and not alpha else 8
        yield from (PlanarLayout("yuv", bits, block, alpha) for block in [(2, 2), (1, 1)])


def _capacity(usual: Container, codec: Codec, layout: PlanarLayout | None) -> Capacity:
    keeps = [word for word in usual.capacity.keeps.split() if word not in _SAMPLES]
    held = (layout.bits > 8, layout.family == "gray", layout.alpha, True) if layout else (True,) * 4
    keeps += [word for word, is_held in zip(_SAMPLES, held, strict=True) if is_held]
    return Capacity(f"{usual.capacity.name.split()[0]} ({codec.title})", " ".join(keeps), codec.lossy)


@cache
def _works(container: Container, size: tuple[int, int], name: str) -> bool:
    """Encode one blank frame of this size, and see that it comes back in that codec."""
    layout = container.layout
    assert layout
    source = ["-f", "rawvideo", "-pix_fmt", layout.name, "-s", f"{size[1]}x{size[0]}", "-i", "pipe:0"]
    with TemporaryDirectory() as folder:
        trial = Path(folder, "trial")
        options = [*encoder_arguments(container, layout, size), "-f", container.muxer, local_name(trial)]
        with Ffmpeg([*source, *options]) as ffmpeg:
            with suppress(BrokenPipeError):
                ffmpeg.stdin.write(bytes(layout.frame_bytes(*size)))
            if not ffmpeg.succeeds():
                return False
        with suppress(av.FFmpegError, IndexError), open_source(trial) as written:
            context = written.streams.video[0].codec_context
            return bool(context) and context.codec.canonical_name == name
    return False
