"""Meet --codec: find an encoder and a pixel format that work, before anything is restored."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.capacity import Capacity
from rbtr_cli.media.clip import Clip
from rbtr_cli.media.planar_frames import PLANAR_FORMATS, Coding, PlanarLayout
from rbtr_cli.media.settings import DEFAULT_FPS
from rbtr_cli.media.video import matroska
from rbtr_cli.media.video.codecs import CODECS, KEPT, SAME, Codec, check_holds, held_by
from rbtr_cli.media.video.containers import CONTAINERS, Container
from rbtr_cli.media.video.encoding import file_output, piped_input, video_options
from rbtr_cli.media.video.ffmpeg import Ffmpeg, encoders
from rbtr_cli.media.video.read_back import difference, read_back
from rbtr_cli.media.video.storing import as_stored, with_timing
from rbtr_cli.media.video.unpacking import planar_layout

_SAMPLES = ("16-bit", "grey", "alpha", "rgb")
_OWN_FILES = {"yuv4mpegpipe": "rawvideo", "rawvideo": "rawvideo", "gif": "gif"}  # By their muxers.
_WITH_ALPHA = {"VP9": ("webm", "matroska")}
_TRIAL_ERROR = 0.02  # Of full scale. Plain ramps lose far less in any codec.


def container_for(path: Path, clip: Clip, name: str | None) -> Container:
    """How to write this file with the codec of that name, or without one, with the usual."""
    suffix = path.suffix.lower()
    usual, is_same = with_timing(CONTAINERS[suffix], clip), name == SAME
    if name is None:
        return usual
    if is_same and usual.muxer in _OWN_FILES and _own_codec(clip) == _OWN_FILES[usual.muxer]:
        return usual
    name = _own_codec(clip) if is_same else name
    if name is None:
        raise RbtrError(f"it is no video, so it has no codec to keep; {_choices(suffix)}")
    codec, source = KEPT.get(name), clip.codec if is_same else None
    pix_fmt = source.pix_fmt.replace("yuvj", "yuv") if source else None
    samples = f" in {pix_fmt}" * bool(pix_fmt)
    if codec is None or (is_same and name != "ffv1" and pix_fmt not in codec.formats.split()):
        title = codec.title if codec else name
        raise RbtrError(f"--codec same cannot keep {title}{samples}; {_choices(suffix)}")
    check_holds(suffix, name)
    if not (present := [encoder for encoder in codec.encoders if encoder in encoders()]):
        raise RbtrError(f"this ffmpeg has no encoder for {codec.title}; {_choices(suffix)}")
    candidates = [
        with_timing(replace(usual, encoder=encoder, capacity=capacity, layout=layout, source=source), clip)
        for layout in _layouts(clip, name, codec, usual.muxer, is_same)
        for capacity in [_capacity(usual, codec, layout)]
        for encoder in present
    ]
    if container := next((one for one in candidates if _works(one, clip)), None):
        return container
    at_usual_rate = replace(clip, metadata=replace(clip.metadata, fps=DEFAULT_FPS, durations=None))
    cause, remedy = f"of {clip.size}{samples}", _choices(suffix, but=name)
    if any(_works(one, at_usual_rate) for one in candidates):
        cause = f"at a rate of {clip.mean_rate:g} frames a second"
        remedy = f"pass --fps {DEFAULT_FPS}, or else {remedy}"
    raise RbtrError(f"ffmpeg cannot write {codec.title} {cause} to {suffix}; {remedy}")


def _own_codec(clip: Clip) -> str | None:
    by_suffix = {".yuv": "rawvideo", ".gif": "gif"}
    return clip.codec.name if clip.codec else by_suffix.get(clip.path.suffix.lower())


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
    if is_same and clip.codec:
        yield replace(planar_layout(clip.codec.pix_fmt), alpha=alpha)
        return
    # Players take 4:2:0 of 8 or 10 bits. VP9 has alpha only with 8.
    bits = 10 if source.bits > 8 and "16-bit" in keeps and not alpha else 8
    yield from (PlanarLayout("yuv", bits, block, alpha) for block in [(2, 2), (1, 1)])


def _capacity(usual: Container, codec: Codec, layout: PlanarLayout | None) -> Capacity:
    keeps = [word for word in usual.capacity.keeps.split() if word not in _SAMPLES]
    held = (layout.bits > 8, layout.family == "gray", layout.alpha, True) if layout else (True,) * 4
    keeps += [word for word, is_held in zip(_SAMPLES, held, strict=True) if is_held]
    return Capacity(f"{usual.capacity.name.split()[0]} ({codec.title})", " ".join(keeps), codec.lossy)


def _works(container: Container, clip: Clip) -> bool:
    """Whether a frame of this size, rate and kind comes back as it was sent."""
    if (layout := container.layout) is None:
        return True
    stored = as_stored(clip, container)
    options = tuple(video_options(stored, Coding(layout), container))
    header = matroska.raw_header(stored, layout)
    return _round_trip(container, options, header, stored.shape[1:3], stored.delays()[0])


@cache
def _round_trip(
    container: Container, options: tuple[str, ...], header: bytes, size: tuple[int, int], seconds: Fraction
) -> bool:
    layout = container.layout
    assert layout
    ramps = [  # Each plane has its own, so that any mix-up shows.
        np.add.outer(np.linspace(0.1, 0.5 - 0.1 * n, rows), np.linspace(0.4 * (n % 2), 0.2, columns))
        for n, (rows, columns) in enumerate(layout.shapes(*size))
    ]
    planes = [(ramp * layout.top).astype(layout.dtype) for ramp in ramps]
    start = header + matroska.frame_header(Fraction(0), seconds, layout.frame_bytes(*size))
    with TemporaryDirectory() as folder:
        trial = Path(folder, "trial")
        with Ffmpeg([*piped_input(), *options, *file_output(container, trial)]) as ffmpeg:
            with suppress(BrokenPipeError):
                ffmpeg.stdin.writelines([start, *(plane.tobytes() for plane in planes)])
            written = read_back(trial) if ffmpeg.succeeds() else None
    return not difference(written, layout, planes, [seconds], _TRIAL_ERROR)
