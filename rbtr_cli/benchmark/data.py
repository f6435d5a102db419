"""The pictures, clips and masks that a run measures, all as 8-bit RGB."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from rbtr_cli.benchmark.published import recognise
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, decoding
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.fitting import to_rgb
from rbtr_cli.media.formats import VIDEO_SUFFIXES, is_media
from rbtr_cli.media.listing import is_folder, visible_entries
from rbtr_cli.media.masks import painted_mask
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings, Warn
from rbtr_cli.reports.rows import Row

SIDE, FRAMES = 256, 15  # The paper's sizes.
QUICK_COUNT, QUICK_SIDE, QUICK_FRAMES = 2, 96, 4
_LEAST_SIDE = 32


@dataclass(frozen=True)
class Sample:
    """`read` gives (H, W, 3), or (T, H, W, 3) for a clip, or (H, W) booleans for a mask."""

    name: str
    digest: str
    paper_name: str | None
    read: Callable[[], np.ndarray]
    shape: tuple[int, ...]

    @property
    def labels(self) -> Row:
        return {"sample": self.name, "paper_name": self.paper_name}


@dataclass(frozen=True)
class DataSet:
    images: list[Sample]
    photos: list[Sample]
    videos: list[Sample]
    masks: list[Sample]
    quick: bool
    root: Path
    warn: Warn


def bundled_samples() -> Path:
    """A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    return next(folder for base in (package, package.parent) if (folder := base / "sample_data").is_dir())


def load_data(root: Path, quick: bool, warn: Warn, *, pictures: bool = True) -> DataSet:
    """Read every file once, so that a bad one is refused before any work starts."""
    if not is_folder(root):
        raise RbtrError(f"{root}: no such folder; give --data a folder of pictures")
    if not pictures:
        return DataSet([], [], [], [], quick, root, warn)
    count = QUICK_COUNT if quick else None

    def samples(paths: list[Path], read: Callable[[Path], np.ndarray]) -> list[Sample]:
        return [sample_of(path, paths, partial(read, path)) for path in paths]

    picture = partial(_read_picture, quick=quick)
    loose = [path for path in media_in(root) if path.suffix.lower() not in VIDEO_SUFFIXES]
    photos, images = (media_in(root / "photos") or loose)[:count], media_in(root / "images")[:count]
    clips = media_in(root / "videos", folders=True) or [path for path in media_in(root) if path not in loose]
    if not (images or photos or clips):
        raise RbtrError(f"{root}: it holds no pictures or clips; put some in it, or in images/ or videos/")
    masks = media_in(root / "masks") or media_in(bundled_samples() / "masks")
    return DataSet(
        images=samples(images, picture) or samples(photos, partial(picture, reduce=True)),
        photos=samples(photos, picture),
        videos=samples(clips[:count], partial(_read_clip, quick=quick)),
        masks=[mask_sample(path, masks, warn) for path in masks],
        quick=quick,
        root=root,
        warn=warn,
    )


def fit_mask(missing: np.ndarray, height: int, width: int) -> np.ndarray:
    """A mask stretched to another size."""
    # Not as a 1-bit picture: Pillow's booleans hold 255, which scikit-image miscounts.
    grey = Image.fromarray(missing.astype(np.uint8))
    return np.array(grey.resize((width, height), Image.Resampling.NEAREST)) > 0


def media_in(folder: Path, *, folders: bool = False) -> list[Path]:
    if not is_folder(folder):
        return []
    with decoding(folder):
        return [path for path in visible_entries(folder) if (folders if path.is_dir() else is_media(path))]


def sample_of(path: Path, siblings: list[Path], read: Callable[[], np.ndarray]) -> Sample:
    pixels = read()
    digest = hashlib.sha256(repr(pixels.shape).encode() + pixels.tobytes()).hexdigest()[:16]
    is_alone = sum(other.stem == path.stem for other in siblings) == 1
    return Sample(path.stem if is_alone else path.name, digest, recognise(pixels), read, pixels.shape)


def mask_sample(path: Path, siblings: list[Path], warn: Warn) -> Sample:
    (frame,) = _open(path, 1).frames()
    missing = painted_mask(frame, lambda message: warn(f"{path}: {message}"))
    if missing.all() or not missing.any():
        raise RbtrError(f"{path}: the mask is of one colour; paint what is missing in white on black")
    return sample_of(path, siblings, lambda: missing)


def _read_picture(path: Path, *, quick: bool, reduce: bool = False) -> np.ndarray:
    (pixels,) = read_frames(path, 1, reduce=reduce)
    return _centre(pixels, QUICK_SIDE) if quick else pixels


def _read_clip(path: Path, *, quick: bool) -> np.ndarray:
    frames = read_frames(path, QUICK_FRAMES if quick else FRAMES, reduce=True)
    if len(frames) == 1:
        raise RbtrError(f"{path}: it has one frame; put pictures in images/, and a clip's frames in a folder")
    return _centre(frames, 2 * QUICK_SIDE // 3) if quick else frames


def read_frames(path: Path, count: int, *, reduce: bool) -> np.ndarray:
    clip = _open(path, count)
    if (side := min(clip.shape[1:3])) < _LEAST_SIDE:
        raise RbtrError(f"{path}: {clip.size} is too small; give at least {_LEAST_SIDE} pixels a side")
    frames = [to_rgb(rescale(frame.pixels, np.uint8), clip.metadata.icc) for frame in clip.frames()]
    if not reduce:
        return np.stack(frames)
    pictures = [Image.fromarray(frame) for frame in frames]
    # The paper's clips are squeezed into their square, not cropped.
    if recognise(squeezed := np.array([picture.resize((SIDE, SIDE)) for picture in pictures])):
        return squeezed
    return np.array([ImageOps.fit(picture, (min(side, SIDE),) * 2) for picture in pictures])


def _open(path: Path, count: int) -> Clip:
    """The benchmark has none of the flags that a reader may advise."""
    try:
        return open_clip(path, MediaSettings(frames=range(count)))
    except RbtrError as error:
        cause, _, advice = str(error).removeprefix(f"{path}: ").partition("; ")
        if not re.search(r"(?<!\S)--[a-z]", advice):
            raise
        if path.suffix.lower() != ".yuv":
            raise RbtrError(f"{path}: {cause}; take it out of the data") from None
        sizes = "".join(re.findall(r" \(sizes that.*?\)", advice))
        remedy = f"give a whole file whose name has its size and layout, as clip_352x288_yuv420p.yuv{sizes}"
        raise RbtrError(f"{path}: {cause}; {remedy}") from None


def _centre(pixels: np.ndarray, side: int) -> np.ndarray:
    top, left = (max(length - side, 0) // 2 for length in pixels.shape[-3:-1])
    return pixels[..., top : top + side, left : left + side, :].copy()
