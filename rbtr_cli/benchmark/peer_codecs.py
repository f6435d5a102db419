"""Other people's codecs, each with the settings that did best on one measure or another."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from rbtr_cli.benchmark.timing import command_folder
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.video.ffmpeg import run_ffmpeg
from rbtr_cli.media.video.source import local_name

Coded = tuple[int, np.ndarray]  # The size of a file in bytes, and what it decodes to.

USUAL_AVIF = "AVIF at Pillow's defaults"
_QUALITIES = range(101)
_DISTANCES = np.geomspace(25, 0.1, 101).round(3).tolist()
_FLAT_STEPS = sorted({round(step) for step in np.geomspace(1, 255, 101)}, reverse=True)
_CAREFUL = "flags=accurate_rnd+full_chroma_int"
_TO_YUV = f"-vf scale=out_color_matrix=bt601:out_range=pc:{_CAREFUL},format=yuv444p10le -color_range pc"


@dataclass(frozen=True)
class Encoder:
    """levels: the values of its quality setting, from the smallest file to the largest."""

    settings: str
    levels: Sequence[float]
    code: Callable[[np.ndarray, Any], Coded]
    slow: bool = False

    @cached_property
    def works(self) -> bool:
        """Builds of Pillow, imagecodecs and ffmpeg differ in what they hold."""
        try:
            self.code(np.zeros((64, 64, 3), np.uint8), self.levels[0])
        except (RbtrError, ImportError, KeyError, OSError):
            return False
        return True


def pillow_file(kind: str, picture: np.ndarray, **settings: Any) -> bytes:
    stream = io.BytesIO()
    Image.fromarray(picture).save(stream, kind, **settings)
    return stream.getvalue()


def pillow_pixels(data: bytes) -> np.ndarray:
    with Image.open(io.BytesIO(data)) as image:
        return np.array(image.convert("RGB"))


def _pillow(kind: str, picture: np.ndarray, quality: int, **settings: Any) -> Coded:
    data = pillow_file(kind, picture, quality=quality, **settings)
    return len(data), pillow_pixels(data)


def _flat_jpeg(picture: np.ndarray, step: int, **settings: Any) -> Coded:
    # With no quality, the tables stay as they are given.
    return _pillow("JPEG", picture, -1, qtables=[[step] * 64] * 2, **settings)


def _jpeg_xl(picture: np.ndarray, distance: float) -> Coded:
    from imagecodecs import jpegxl_decode, jpegxl_encode

    data = jpegxl_encode(picture, distance=distance, effort=9, usecontainer=False, numthreads=1)
    return len(data), jpegxl_decode(data)


def _ffmpeg(suffix: str, options: str, pixels: np.ndarray, level: float) -> Coded:
    """`options` end with the flag that takes the level."""
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24"]

    def run(source: list[str], output: list[str], path: Path, piped: bytes = b"") -> bytes:
        run_ffmpeg([*source, "-threads", "1", *output], path, piped)
        return path.read_bytes()

    with command_folder() as folder:
        coded, size = folder / f"coded.{suffix}", f"{pixels.shape[-2]}x{pixels.shape[-3]}"
        data = run([*raw, "-s", size, "-i", "-"], [*options.split(), str(level)], coded, pixels.tobytes())
        back = run(["-i", local_name(coded)], ["-vf", f"scale={_CAREFUL}", *raw], folder / "decoded")
    return len(data), np.frombuffer(back, np.uint8).reshape(pixels.shape)


def _avif(tune: str) -> Encoder:
    # Pillow writes only 8 bits, which costs up to half a decibel.
    options = (
        f"{_TO_YUV} -c:v libaom-av1 -usage allintra -still-picture 1 -cpu-used 2 -aom-params tune={tune}"
    )
    code = partial(_ffmpeg, "avif", f"{options} -crf")
    return Encoder(f"10-bit 4:4:4, speed 2, tune={tune}", range(63, 0, -1), code, slow=True)


def _video(library: str, suffix: str, message_unit: int, more: str = "") -> Encoder:
    # The encoder's note of its own options would be much of a small file.
    bare = f"-bsf:v filter_units=remove_types={message_unit}"
    options = f"{_TO_YUV} -c:v {library} -preset veryslow -tune psnr {more} {bare} -crf"
    return Encoder(
        "10-bit 4:4:4, veryslow, tune=psnr", range(51, 0, -1), partial(_ffmpeg, suffix, options), True
    )


def _jpegs(chroma: str, *, progressive: bool) -> list[Encoder]:
    name = f"{chroma}{', progressive' * progressive}"
    settings: dict[str, Any] = {"optimize": True, "subsampling": chroma, "progressive": progressive}
    return [
        Encoder(name, _QUALITIES, partial(_pillow, "JPEG", **settings)),
        Encoder(f"{name}, flat tables", _FLAT_STEPS, partial(_flat_jpeg, **settings)),
    ]


_MODULAR = partial(_ffmpeg, "jxl", "-c:v libjxl -effort 9 -modular 1 -distance")
PICTURE_CODECS = {
    "AVIF": [_avif("psnr"), _avif("ssimulacra2")],
    USUAL_AVIF: [Encoder("defaults", _QUALITIES, partial(_pillow, "AVIF"))],
    "JPEG XL": [
        Encoder("VarDCT, effort 9", _DISTANCES, _jpeg_xl, slow=True),
        Encoder("modular, effort 9", [each for each in _DISTANCES if each <= 15], _MODULAR, slow=True),
    ],
    "WebP": [Encoder("method 6", _QUALITIES, partial(_pillow, "WEBP", method=6))],
    "JPEG": [
        *_jpegs("4:2:0", progressive=False),
        *_jpegs("4:2:0", progressive=True),
        *_jpegs("4:4:4", progressive=False),
    ],
}
CLIP_CODECS = {
    "x264": [_video("libx264", "h264", 6)],
    "x265": [_video("libx265", "hevc", 39, "-x265-params pools=none:log-level=error")],
}
CODECS = PICTURE_CODECS | CLIP_CODECS
