"""TIFF of any depth, page by page. Several pages are a clip."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import black_or_white, rescale, white, working_type
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.pictures.exif import add_tiff_exif, read_tiff_exif
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings, Warn

logging.getLogger("tifffile").addHandler(logging.NullHandler())

_CLASSIC_LIMIT = 2**32 - 2**28
_COLOURS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 3,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    with tifffile.TiffFile(path) as file:
        page: Any = file.pages[0]
        settings.check_size(path, page.imagewidth, page.imagelength)
        indices = _frame_pages(path, file)
        colours = _colours(path, page)
        extras = page.samplesperpixel - (1 if page.photometric == PHOTOMETRIC.PALETTE else colours)
        if extras not in (0, 1) or page.imagedepth > 1:
            raise RbtrError(f"{path}: it has {page.samplesperpixel} bands or a depth; save them as pages")
        dtype = _palette(page).dtype if page.photometric == PHOTOMETRIC.PALETTE else working_type(page.dtype)
        exif = read_tiff_exif(path)
        metadata = Metadata(
            icc=page.iccprofile,
            exif=exif.data,
            dpi=exif.upright_dpi(_dpi(page)),
            cmyk=colours == 4,
            bilevel=page.bitspersample == 1 and colours == 1,
        )
    notes = list(exif.notes)
    if page.dtype.kind in "iu" and dtype.kind == "f":
        notes.append(f"its {page.dtype} samples become {dtype}, with the same values")
    if EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
        notes.append("its premultiplied alpha becomes plain alpha")

    def read(span: range) -> Frames:
        with decoding(path), tifffile.TiffFile(path) as file:
            for index in span:
                yield Frame.split(exif.upright(_samples(file.pages[indices[index]])), cmyk=metadata.cmyk)

    return Clip(
        path=path,
        shape=(len(indices), *exif.upright_size(page.imagelength, page.imagewidth), colours),
        dtype=dtype,
        read=read,
        has_alpha=extras == 1,
        metadata=metadata,
        notes=tuple(notes),
    )


@contextmanager
def picture_writer(
    path: Path, _format: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    metadata = clip.metadata
    big = np.prod(clip.shape[:3]) * (clip.shape[3] + clip.has_alpha) * clip.dtype.itemsize > _CLASSIC_LIMIT
    with tifffile.TiffWriter(path, bigtiff=bool(big), byteorder="<") as file:

        def write(frame: Frame) -> None:
            file.write(
                frame.joined() > 127 if metadata.bilevel else frame.joined(),
                photometric={1: "minisblack", 3: "rgb", 4: "separated"}[clip.shape[3]],
                planarconfig="contig" if clip.shape[3] + clip.has_alpha > 1 else None,
                extrasamples=["unassalpha"] if clip.has_alpha else None,
                compression="zlib",
                predictor=clip.dtype.kind == "u" and not metadata.bilevel,
                iccprofile=metadata.icc,
                resolution=metadata.dpi,
                metadata=None,
                software=False,
                maxworkers=1,
            )

        yield write
    if metadata.exif and big:
        warn("a TIFF of over 4 GB cannot keep the EXIF data")
    elif metadata.exif:
        add_tiff_exif(path, metadata.exif)


def _frame_pages(path: Path, file: tifffile.TiffFile) -> list[int]:
    """The pages that are frames, not thumbnails."""
    first: Any = file.pages[0]
    indices = [0]
    for index in range(1, len(file.pages)):
        page: Any = file.pages[index]
        if page.is_reduced or page.is_mask:
            continue
        if (page.shape, page.dtype, page.photometric) != (first.shape, first.dtype, first.photometric):
            raise RbtrError(
                f"{path}: page {index + 1} is {page.imagewidth}×{page.imagelength} and page 1 is "
                f"{first.imagewidth}×{first.imagelength}, or their colours differ; split it into files"
            )
        indices.append(index)
    # tifffile only logs a link to a page that is not there.
    file.filehandle.seek(file.pages.next_page_offset or 0)
    if file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        raise ValueError(f"it is cut short after page {len(file.pages)}")
    return indices


def _colours(path: Path, page: Any) -> int:
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression in (6, 7):
        return 3  # The JPEG decoder returns RGB.
    if page.photometric not in _COLOURS:
        name = getattr(page.photometric, "name", page.photometric)
        raise RbtrError(f"{path}: its colours are {name}; convert it to grey, RGB or CMYK")
    return _COLOURS[page.photometric]


def _dpi(page: Any) -> tuple[float, float] | None:
    stated = "XResolution" in page.tags and page.resolutionunit != tifffile.RESUNIT.NONE
    return page.get_resolution(tifffile.RESUNIT.INCH) if stated else None


def _palette(page: Any) -> np.ndarray:
    """Entries have 16 bits, but nearly always stand for 8: times 256, times 257, or as they are."""
    entries = page.colormap.T
    high, low = entries >> 8, entries & 255
    if not high.any():
        return low.astype(np.uint8)
    return high.astype(np.uint8) if not low.any() or np.array_equal(high, low) else entries


def _samples(page: Any) -> np.ndarray:
    samples = page.asarray(squeeze=False, maxworkers=1)  # (planes, depth, H, W, samples)
    samples = np.moveaxis(samples[:, 0], 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    if page.photometric == PHOTOMETRIC.PALETTE:
        colours = _palette(page)[samples[..., 0].astype(np.uint16)]
        return (
            np.dstack([colours, rescale(samples[..., 1:], colours.dtype)]) if page.extrasamples else colours
        )
    if samples.dtype == bool:
        samples = black_or_white(samples)
    elif samples.dtype.kind == "u" and samples.itemsize <= 2:
        samples = rescale(samples, working_type(samples.dtype), full_scale=2**page.bitspersample - 1)
    samples = samples.astype(working_type(samples.dtype), copy=False)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        samples[..., 0] = samples.dtype.type(white(samples.dtype)) - samples[..., 0]
    if EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
        opacity = samples[..., -1:].astype(np.float32)
        samples[..., :-1] = rescale(samples[..., :-1] / np.where(opacity > 0, opacity, 1), samples.dtype)
    return samples
