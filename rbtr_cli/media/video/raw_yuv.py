"""Raw .yuv files, which state neither their size nor their format."""

import re
from itertools import islice
from pathlib import Path

import av

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.planar_frames import Coding, Planes
from rbtr_cli.media.settings import DEFAULT_FPS, RAW_FORMATS, MediaSettings
from rbtr_cli.media.video.source import local_name, own_faults
from rbtr_cli.media.video.unpacking import Unpacking, planar_layout

_NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "qvga": (320, 240),
    "sif": (352, 240),
    "cif": (352, 288),
    "vga": (640, 480),
    "4cif": (704, 576),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}
_OTHER_SIZES = [(256, 256), (416, 240), (640, 360), (720, 480), (720, 576), (832, 480), (1024, 768)]


def open_raw_yuv(path: Path, settings: MediaSettings) -> Clip:
    pix_fmt = raw_format(path, settings) or "yuv420p"
    layout, length = planar_layout(pix_fmt), path.stat().st_size
    size = settings.size or _size_in_name(path.stem.lower())
    if size is None:
        raise RbtrError(
            f"{path}: raw YUV does not state its size; pass --size WxH{_fitting(length, pix_fmt)}"
        )
    width, height = size
    settings.check_size(path, width, height)
    frame_bytes = layout.frame_bytes(height, width)
    if length % frame_bytes:
        formats = [
            name for name in RAW_FORMATS if length % planar_layout(name).frame_bytes(height, width) == 0
        ]
        raise RbtrError(
            f"{path}: its {length} bytes are no multiple of {frame_bytes}, a {width}x{height} frame in "
            f"{pix_fmt}; check --size and --pix-fmt, and that the file is whole{_fitting(length, pix_fmt)}"
            + (f"; at this size, --pix-fmt {' or '.join(formats)} would fit" if formats else "")
        )
    coding, unpacking = Coding(layout), Unpacking(layout)
    options = {"pixel_format": pix_fmt, "video_size": f"{width}x{height}"}

    def read(span: range) -> Frames:
        with (
            decoding(path),
            own_faults(path),
            av.open(local_name(path), "r", "rawvideo", container_options=options) as source,
        ):
            for packet in islice(source.demux(video=0), span.start, span.stop):
                yield Frame.from_planes(Planes(coding, unpacking.arrays(*packet.decode())))

    return Clip(
        path=path,
        shape=(length // frame_bytes, height, width, 3),
        dtype=layout.dtype,
        read=read,
        metadata=Metadata(fps=settings.fps or DEFAULT_FPS, pix_fmt=layout.name),
    )


def raw_format(path: Path, settings: MediaSettings) -> str | None:
    """The format that --pix-fmt gives, or else the name of a .yuv file, as in clip_cif_nv12.yuv."""
    words = re.split("[^a-z0-9]", path.stem.lower()) if path.suffix.lower() == ".yuv" else []
    named = (name for name in RAW_FORMATS if name in words or name.removesuffix("le") in words)
    return settings.pix_fmt or next(named, None)


def _size_in_name(stem: str) -> tuple[int, int] | None:
    if match := re.search(r"(?<!\d)([1-9]\d{0,5})x([1-9]\d{0,5})(?!\d)", stem):
        return int(match[1]), int(match[2])
    words = re.split("[^a-z0-9]", re.sub(r"(?<=0p)\d+", "", stem))  # 1080p50 is 1080p.
    return next((_NAMED_SIZES[word] for word in words if word in _NAMED_SIZES), None)


def _fitting(length: int, pix_fmt: str) -> str:
    """Usual sizes that divide the file, or else any even ones of a usual shape."""
    layout = planar_layout(pix_fmt)
    shapes = [(1, 1), (4, 3), (3, 2), (16, 9)]
    others = [
        (height * a // b, height) for height in range(2160, 8, -2) for a, b in shapes if height * a % b == 0
    ]
    for candidates in (sorted([*_NAMED_SIZES.values(), *_OTHER_SIZES], reverse=True), others):
        sizes = [f"{w}x{h}" for w, h in candidates if length % layout.frame_bytes(h, w) == 0]
        if sizes:
            return f" (sizes that would fit: {', '.join(sizes[:6])})"
    return " (no usual size would fit)"
