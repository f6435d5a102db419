"""The options with which ffmpeg labels and encodes the raw frames."""

import math
from fractions import Fraction
from pathlib import Path

from rbtr_cli.media.clip import Clip
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.planar_frames import Coding, PlanarLayout
from rbtr_cli.media.settings import DEFAULT_CRF, DEFAULT_FPS
from rbtr_cli.media.video.colour_names import MATRICES, PRIMARIES, TRANSFERS
from rbtr_cli.media.video.containers import Container
from rbtr_cli.media.video.ffmpeg import is_recent
from rbtr_cli.media.video.source import local_name
from rbtr_cli.parallel import thread_count

_GIF_PALETTE = "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1"
_FIELD_ORDERS = {2: "tff", 3: "bff"}  # By their numbers in FFmpeg.
_FFV1_PACKED = {"gbrp": "bgr0", "gbrap": "bgra"}
_ISO_MUXERS = ("mp4", "mov")
_CODE_FIELDS = ("libx264", "prores_ks", "dnxhd", "mpeg2video", "mpeg4")
_LOOK_AHEAD = ("libx264", "libx265", "libsvtav1", "libaom-av1")
_PRORES_PROFILES = {"Proxy": "proxy", "LT": "lt", "Standard": "standard", "HQ": "hq", "XQ": "4444xq"}
_MOST_PIXELS_IN_16_SLICES = 2**24  # A slice states its size in 24 bits.


def piped_input(rotation: int = 0) -> list[str]:
    """The start of the arguments: the frames are input 0, and keep their times."""
    tag = ["-display_rotation", str(rotation)] * bool(rotation)
    return ["-y", "-copyts", "-noautorotate", *tag, "-probesize", "32", "-f", "matroska", "-i", "pipe:0"]


def file_output(container: Container, path: Path) -> list[str]:
    """Their end. Without random identifiers and dates, the same input gives the same file."""
    return ["-max_error_rate", "1", "-fflags", "+bitexact", "-f", container.muxer, local_name(path)]


def video_options(
    clip: Clip, coding: Coding, container: Container, raw: str | None = None, crf: int = DEFAULT_CRF
) -> list[str]:
    """The clip is as it is stored, not turned. `raw` is the format of a raw YUV output."""
    tick = _tick(clip, container)
    return [
        *("-filter:0", _filters(clip.metadata, coding, container)),
        *("-fps_mode:0" if is_recent() else "-vsync", "passthrough", "-enc_time_base:0", str(tick)),
        *encoder_arguments(container, coding.layout, clip.shape[1:3], crf),
        *_clip_arguments(container, clip, coding.layout),
        *_held_arguments(clip, container),
        *(["-pix_fmt", raw or coding.layout.name] if container.muxer == "rawvideo" else []),
        # Otherwise ffmpeg takes a -pix_fmt to mean limited range, and rescales the samples.
        *(["-color_range:0", coding.colour_range] if coding.colour_range else []),
        *([] if is_recent() else _label_arguments(clip.metadata, coding)),
    ]


def ffv1_options(height: int, width: int) -> list[str]:
    """FFmpeg's defaults are its fastest: Rice codes where the depth allows, and the small context model.

    Threads share out the slices, whose number follows from the size alone, and so do the bytes.
    """
    options = ["-c:0", "ffv1", "-threads:0", str(thread_count()), "-g:0", "1"]
    if min(height, width) < 16:  # There may be no slices that hold whole chroma samples. Version 1 has none.
        return [*options, "-level:0", "1"]
    # Some versions lose chroma samples where a slice starts at an odd place.
    is_even = min(height, width) >= 360 and not (height % 8 or width % 8)
    if is_even and height * width <= _MOST_PIXELS_IN_16_SLICES:
        return [*options, "-level:0", "3", "-slices:0", "16"]
    return options


def _tick(clip: Clip, container: Container) -> Fraction:
    """A clock on which every frame's time is whole, unless that would be absurdly fine."""
    if container.counts_frames or not container.capacity.has("timing"):
        return 1 / (clip.metadata.fps or DEFAULT_FPS)
    rate = math.lcm(*{time.denominator for time in (*clip.delays(), clip.tracks.lead if clip.tracks else 0)})
    if container.encoder == "mpeg4":  # It states its clock in 16 bits.
        return Fraction(1, rate if rate < 2**16 else 60_000)
    return Fraction(1, rate if rate <= 1_000_000 else 90_000)


def _held_arguments(clip: Clip, container: Container) -> list[str]:
    """Encoders that look ahead forget the last frame's duration. As a key frame, it is stored last."""
    *earlier, last = clip.delays()
    is_usual = last * (clip.metadata.fps or DEFAULT_FPS) == 1
    if is_usual or container.encoder not in _LOOK_AHEAD or not is_recent():
        return []
    start = sum(earlier, clip.tracks.lead if clip.tracks else Fraction(0)) - min([last, *earlier[-1:]]) / 2
    duration = rf"if(gte(PTS*TB\,{float(start):.6f})\,{float(last):.6f}/TB\,DURATION)"
    key = ["-force_key_frames:0", f"expr:eq(n,{len(earlier)})", "-forced-idr:0", "1"]
    return [*key, "-bsf:0", f"setts=pts=PTS:dts=DTS:duration={duration}"]


def _filters(metadata: Metadata, coding: Coding, container: Container) -> str:
    """These only label the frames and move their samples; no value changes."""
    if container.muxer == "gif":
        return _GIF_PALETTE
    tags = {
        "colorspace": coding.matrix,
        "range": coding.colour_range,
        "color_primaries": metadata.primaries,
        "color_trc": metadata.transfer,
        "field_mode": metadata.field_order or "prog",
    }
    filters = ["setparams=" + ":".join(f"{name}={value}" for name, value in tags.items() if value)]
    # Piped frames start at any address, and some encoders, such as that of DNxHR, then crash.
    filters += ["copy"] * bool(container.layout)
    return ",".join([*filters, f"setsar={metadata.pixel_aspect or 0}:max=65535"])


def _label_arguments(metadata: Metadata, coding: Coding) -> list[str]:
    """The encoders of old versions do not take these from the frames."""
    tags = [
        ("-colorspace:0", MATRICES, coding.matrix),
        ("-color_primaries:0", PRIMARIES, metadata.primaries),
        ("-color_trc:0", TRANSFERS, metadata.transfer),
        ("-field_order:0", _FIELD_ORDERS, metadata.field_order),
    ]
    return [
        word
        for flag, names, own in tags
        for number, name in names.items()
        if name == own
        for word in (flag, str(number))
    ]


def encoder_arguments(
    container: Container, layout: PlanarLayout, size: tuple[int, ...], crf: int = DEFAULT_CRF
) -> list[str]:
    """What the encoder needs for any clip of this height and width.

    The bytes of most lossy codecs depend on the number of threads, so it is fixed.
    """
    encoder, quality = ["-c:0", container.encoder], ["-crf", str(crf)]
    # With the plus, an encoder that lacks the format fails instead of rounding to another.
    exact = ["-pix_fmt:0", f"+{layout.name}"]
    profile = (container.source and container.source.profile) or ""
    match container.encoder:
        case "ffv1":
            return [*ffv1_options(*size), "-pix_fmt:0", _FFV1_PACKED.get(layout.name, exact[1])]
        case "libx264":
            encoder = (
                ["-c:0", "libx264rgb", "-pix_fmt:0", "rgb24"] if layout.name == "gbrp" else encoder + exact
            )
            return [*encoder, "-threads:0", "4", *quality]
        case "libx265":  # Apple's players take only hvc1, in which the header holds the parameter sets.
            tag = ["-tag:0", "hvc1"] * (container.muxer in _ISO_MUXERS)
            options = "log-level=error:info=0:pools=4:frame-threads=2"
            return [*encoder, *exact, *quality, *tag, "-x265-params:0", options]
        case "libsvtav1":  # It takes 0 for no choice.
            return [*encoder, *exact, "-crf", str(max(crf, 1)), "-preset:0", "8"]
        case "libaom-av1":
            return [*encoder, *exact, *quality, "-b:0", "0", "-threads:0", "4", "-cpu-used", "6"]
        case "libvpx-vp9":
            return [*encoder, *exact, "-threads:0", "1", *quality, "-b:0", "0", "-cpu-used", "4"]
        case "libvpx":  # For VP8 the rate is a ceiling, which must be given.
            quality = ["-crf", str(max(crf, 4)), "-b:0", "100M"]
            return [*encoder, "-threads:0", "1", *quality, "-auto-alt-ref", "0"]
        case "prores_ks":
            usual = "4444" if layout.block == (1, 1) else "hq"
            return [*encoder, *exact, "-profile:0", _PRORES_PROFILES.get(profile, usual), "-vendor:0", "apl0"]
        case "dnxhd":  # DNxHR takes any size and rate, which its forerunner does not.
            usual = "444" if layout.block == (1, 1) else "hqx" if layout.bits > 8 else "hq"
            own = profile.lower().partition("dnxhr ")[2]
            return [*encoder, "-profile:0", f"dnxhr_{own or usual}"]
        case "wrapped_avframe":
            return [*encoder, "-strict", "unofficial"]  # For more than 8 bits.
        case "hap":
            own = "hap_alpha" if layout.alpha else "hap_q" if profile == "HapY" else "hap"
            return [*encoder, "-format:0", own]
    if container.source is None:
        return encoder
    # Planes that were widened from 4:1:1 are narrowed again. The older codecs have a quantiser from 1 to 31.
    packing = ["-pix_fmt:0", container.source.pix_fmt.replace("yuvj", "yuv"), "-sws_flags", "area"]
    quantiser = ["-qmin:0", "1", "-q:0", str(max(crf // 9, 1))]
    return [*encoder, *packing, "-threads:0", "1", *quantiser, "-strict:0", "unofficial"]


def _clip_arguments(container: Container, clip: Clip, layout: PlanarLayout) -> list[str]:
    """What follows from the clip's own fields, tags and plays."""
    arguments, metadata = list[str](), clip.metadata
    if container.muxer == "gif":  # It counts the showings after the first, and has -1 for none.
        return ["-loop", str(min(metadata.plays - 1, 65535) or -1 if metadata.plays else 0)]
    if container.muxer in _ISO_MUXERS:
        # Tags such as com.apple.quicktime.make need the keyed form, which fewer players read.
        is_keyed = clip.tracks and any(tag.startswith("com.") for tag in clip.tracks.tags)
        arguments += ["-movflags", "+faststart" + "+use_metadata_tags" * bool(is_keyed)]
        # Old versions end the edit list before the last frames. Without one, none may be reordered.
        arguments += [] if is_recent() else ["-use_editlist", "0", "-bf:0", "0"]
    has_whole_fields = clip.shape[1] % (2 * layout.block[0]) == 0
    if metadata.field_order and has_whole_fields and container.encoder in _CODE_FIELDS:
        arguments += ["-flags:0", "+ildct+ilme"]
        if container.encoder == "libx264":  # Untold, it writes "top first" in its SEI.
            arguments += ["-x264-params:0", f"{metadata.field_order}=1"]
    return arguments
