"""Read a TIFF of any depth, type and number of bands. Several pages of one kind are a clip."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from tifffile import PHOTOMETRIC

from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import as_read
from rbtr_cli.media.metadata import CREDENTIALS, Extra
from rbtr_cli.media.pictures.directories import DirectoryReader, can_stay, maker_note
from rbtr_cli.media.pictures.exif import PREVIEW_NOTE
from rbtr_cli.media.pictures.formats import PALETTE_NOTE, PictureFormat
from rbtr_cli.media.pictures.tiff.layout import Page, PageLayout, find_layout, open_tiff
from rbtr_cli.media.pictures.tiff.samples import Meaning, is_class_map, stored_samples
from rbtr_cli.media.pictures.tiff.tags import orientation_in, read_tags
from rbtr_cli.media.settings import MediaSettings


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    with open_tiff(path) as file, path.open("rb") as stream:
        layout, directories = find_layout(path, file), DirectoryReader(stream)
        main = layout.main
        settings.check_size(path, main.imagewidth, main.imagelength * main.imagedepth)
        meaning = Meaning.of(main, len(layout.frames[0]))
        tags = layout.tags(directories, layout.frames[0][0].page)
        describes_pages = main.is_imagej or main.is_ome or main.is_shaped
        stated = read_tags(tags, directories.dialect, describes_pages=describes_pages)
        extras = [*stated.extras, *_page_extras(layout, directories, meaning)]
        extras += [CREDENTIALS] * layout.has_credentials
        notes = [
            *_notes(layout, meaning),
            *["some of its tags are damaged, and are left out"] * directories.damaged,
        ]
    if (note := maker_note(tags)) and not can_stay(note):
        notes.append("its maker note moves, so other programs may misread it")
    orientation, nodata = orientation_in(tags), stated.nodata
    if nodata is not None and meaning.palette is None:
        nodata = as_read(nodata, meaning.dtype, meaning.top, inverted=meaning.inverted)
    metadata = replace(
        stated,
        cmyk=meaning.colours == 4,
        bilevel=main.bitspersample == 1 and meaning.colours + meaning.bands == 1,
        bands=meaning.bands,
        nodata=nodata if meaning.palette is None else None,
        top=meaning.top,
        inverted=meaning.inverted,
        lab=meaning.lab,
        premultiplied=meaning.premultiplied,
        extras=tuple(extras),
        source=path,
    )

    def read_frame(pages: list[Page], index: int) -> Frame:
        def upright(page: int, number: int = 0) -> np.ndarray:
            return orientation.upright(stored_samples(pages[page], number))

        planes = [upright(*plane) for plane in layout.frames[index]]
        void = infrared = None
        if (mask := layout.masks.get(layout.frames[index][0].page)) is not None:
            void = upright(mask)[..., 0] == 0
        elif meaning.palette is not None and nodata is not None:
            void = planes[0][..., 0] == nodata
        frame = meaning.frame(planes[0] if len(planes) == 1 else np.dstack(planes))
        if layout.infrared is not None:
            infrared = upright(layout.infrared)[..., 0]
        elif meaning.bands == 1 and len(planes) == 1:
            infrared = frame.pixels[..., -1]
        return replace(frame, infrared=infrared, void=void)

    def read(span: range) -> Frames:
        with decoding(path), open_tiff(path) as file:
            pages = find_layout(path, file).pages
            for index in span:
                yield read_frame(pages, index)

    size = orientation.size(main.imagelength, main.imagewidth)
    return Clip(
        path=path,
        shape=(len(layout.frames), *size, meaning.colours + meaning.bands),
        dtype=meaning.dtype,
        read=read,
        has_alpha=meaning.alpha is not None,
        metadata=metadata,
        notes=tuple(notes),
    )


def _page_extras(layout: PageLayout, directories: DirectoryReader, meaning: Meaning) -> Iterator[Extra]:
    """What only a TIFF with the same pages can keep."""
    for index in layout.others:
        yield Extra("the infrared page" if index == layout.infrared else "the pages of other kinds", "pages")
    if layout.masks:
        yield Extra("the mask of where it holds data", "pages")
    if layout.has_axes:
        yield Extra("the axes of the stack", "pages")
    if meaning.palette is not None and is_class_map(layout.main):
        yield Extra("the palette's classes", "pages")
    if meaning.palette is None and layout.main.colormap is not None:
        yield Extra("the colour table", "pages")
    first, *later = (
        read_tags(layout.tags(directories, index), directories.dialect, describes_pages=False)
        for index in sorted({plane.page for frame in layout.frames for plane in frame})
    )
    shared = {*first.extras, first.icc, first.xmp, first.iptc, first.exif, first.dpi, None}
    if any({*page.extras, page.icc, page.xmp, page.iptc, page.exif, page.dpi} - shared for page in later):
        yield Extra("the tags of its later pages", "pages")


def _notes(layout: PageLayout, meaning: Meaning) -> Iterator[str]:
    if meaning.palette is not None and not is_class_map(layout.main):
        yield PALETTE_NOTE
    stated = (layout.main.parent.imagej_metadata or {}).get("images") if layout.main.is_imagej else None
    if isinstance(stated, int) and stated > (held := sum(map(len, layout.frames)) + len(layout.others)):
        yield f"it holds {held} of the {stated} images that its description counts, so it may be cut short"
    if layout.has_previews:
        yield PREVIEW_NOTE
    if unlike := [str(index + 1) for index in layout.others if index != layout.infrared]:
        listed = ", ".join(unlike[:5] + ["..."] * (len(unlike) > 5))
        yield f"pages of another size or kind are not worked on ({listed}); to include them, split the file"
    if layout.main.photometric == PHOTOMETRIC.LINEAR_RAW:
        yield "it is linear raw data and is not developed, so it will look dark and off colour"
    if layout.main.photometric == PHOTOMETRIC.YCBCR:
        yield "its YCbCr samples become RGB"
