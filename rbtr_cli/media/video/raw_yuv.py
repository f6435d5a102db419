"""Raw .yuv files, which state neither their size nor their format."""

from itertools import islice
from pathlib import Path

import av
import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.planar_frames import Coding, Planes
from rbtr_cli.media.settings import DEFAULT_FPS, RARER_RAW_FORMATS, RAW_FORMATS, MediaSettings
from rbtr_cli.media.video.raw_names import NAMED_SIZES, disagreements, read_name
from rbtr_cli.media.video.source import local_name, own_faults
from rbtr_cli.media.video.unpacking import Unpacking, planar_layout

_OTHER_SIZES = [(256, 256), (416, 240), (640, 360), (720, 480), (720, 576), (832, 480), (1024, 768)]


def open_raw_yuv(path: Path, settings: MediaSettings) -> Clip:
    named, pix_fmt = read_name(path), raw_format(path, settings) or "yuv420p"
    layout, length = planar_layout(pix_fmt), path.stat().st_size
    size = settings.size or named.size
    if size is None:
        raise RbtrError(
            f"{path}: raw YUV does not state its size; pass --size WxH{_fitting(length, pix_fmt)}"
        )
    width, height = size
    settings.check_size(path, width, height)
    frame_bytes = layout.frame_bytes(height, width)
    count, rest = divmod(length, frame_bytes)
    notes = _depth_notes(path, pix_fmt, frame_bytes)
    if said := disagreements(path, size, pix_fmt):
        notes.append(f"its name says {said}; --size and --pix-fmt count over the name")
    if rest:
        fault = f"its {length} bytes are no multiple of {frame_bytes}, a {width}x{height} frame in {pix_fmt}"
        if not settings.frames or settings.frames.stop > count:
            formats = [
                name for name in RAW_FORMATS if length % planar_layout(name).frame_bytes(height, width) == 0
            ]
            raise RbtrError(
                f"{path}: {fault}{f', and its name says {said}' * bool(said)}; "
                f"check --size and --pix-fmt{_fitting(length, pix_fmt)}"
                + f"; at this size, --pix-fmt {' or '.join(formats)} would fit" * bool(formats)
                + f"; if it is cut short, take its whole frames with --frames :{count}" * (count > 0)
            )
        notes.append(f"{fault}: it is cut short, or --size or --pix-fmt is wrong")
    coding = Coding(layout, named.matrix, named.colour_range).at_size(height, width)
    unpacking = Unpacking(layout)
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
        shape=(count, height, width, 1 if layout.family == "gray" else 3),
        dtype=layout.dtype,
        read=read,
        metadata=Metadata(
            fps=settings.fps or named.fps or DEFAULT_FPS,
            pix_fmt=layout.name,
            matrix=named.matrix,
            colour_range=named.colour_range,
        ),
        notes=tuple(notes),
    )


def raw_format(path: Path, settings: MediaSettings) -> str | None:
    """The format that --pix-fmt gives, or else the name of a .yuv file."""
    name = settings.pix_fmt or read_name(path).pix_fmt
    if name not in (None, *RAW_FORMATS, *RARER_RAW_FORMATS):
        raise RbtrError(
            f"{path}: its name says {name}, which is no raw format of rbtr; "
            "use .y4m or .mkv, or if the name is wrong, pass --pix-fmt"
        )
    return name


def _depth_notes(path: Path, pix_fmt: str, frame_bytes: int) -> list[str]:
    """In ten bits every second byte is at most 3, which no picture of eight bits imitates."""
    words = np.fromfile(path, "<u2", min(frame_bytes, 2**20) // 2)
    layout, highest = planar_layout(pix_fmt), int(words.max(initial=0))
    if layout.bits == 8 and 255 < highest < 1024 and (words % 256).max() > 3:
        return [f"it is read as {pix_fmt}, but its samples look like 10 bits; check --pix-fmt"]
    if layout.bits > 8 and layout.name == pix_fmt and highest > layout.top:
        return [f"it is read as {pix_fmt}, but its samples go past {layout.bits} bits; check --pix-fmt"]
    return []


def _fitting(length: int, pix_fmt: str) -> str:
    """Usual sizes that divide the file, or else any even ones of a usual shape."""
    layout = planar_layout(pix_fmt)
    shapes = [(1, 1), (4, 3), (3, 2), (16, 9)]
    others = [
        (height * a // b, height) for height in range(2160, 8, -2) for a, b in shapes if height * a % b == 0
    ]
    for candidates in (sorted([*NAMED_SIZES.values(), *_OTHER_SIZES], reverse=True), others):
        sizes = [f"{w}x{h}" for w, h in candidates if length % layout.frame_bytes(h, w) == 0]
        if sizes:
            return f" (sizes that would fit: {', '.join(sizes[:6])})"
    return " (no usual size would fit)"
