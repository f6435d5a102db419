"""Write a TIFF. One that comes from a TIFF has the same pages in the same order, each with its own tags."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.pictures.directories import (
    SHORT,
    Dialect,
    DirectoryReader,
    DirectoryWriter,
    Tag,
    maker_note,
)
from rbtr_cli.media.pictures.exif import ORIENTATION, exif_tags
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.pictures.previews.blocks import still_shown
from rbtr_cli.media.pictures.tiff import ome, tags
from rbtr_cli.media.pictures.tiff.layout import Page, PageLayout, Plane, find_layout, open_tiff
from rbtr_cli.media.pictures.tiff.samples import Meaning, is_class_map, nearest_indices, stored_samples
from rbtr_cli.media.pictures.tiff.segments import write_samples, write_segments
from rbtr_cli.media.settings import Warn
from rbtr_cli.media.staging import final_name

Write = Callable[[Frame], None]

_CLASSIC_LIMIT = 2**32 - 2**28
_PHOTOMETRIC = {1: PHOTOMETRIC.MINISBLACK, 3: PHOTOMETRIC.RGB, 4: PHOTOMETRIC.SEPARATED}


@contextmanager
def picture_writer(path: Path, entry: PictureFormat, clip: Clip, warn: Warn) -> Iterator[Write]:
    size = math.prod(clip.shape[:3]) * (clip.shape[3] + clip.has_alpha) * clip.dtype.itemsize
    with path.open("wb") as stream:
        if source := entry.source_of(clip):
            with open_tiff(source) as file, source.open("rb") as original:
                layout = find_layout(source, file)
                size += sum(sum(layout.pages[index].databytecounts) for index in layout.others)
                rewriter = _Rewriter(layout, original, stream, warn, big=size > _CLASSIC_LIMIT)
                yield rewriter.write
                rewriter.finish(partial(ome.renamed, old=source.name, new=final_name(path), warn=warn))
        else:
            yield _fresh_writer(clip, stream, big=size > _CLASSIC_LIMIT)


def _fresh_writer(clip: Clip, stream: BinaryIO, *, big: bool) -> Write:
    metadata, colours = clip.metadata, clip.shape[3] - clip.metadata.bands
    meaning = Meaning(
        colours=colours,
        bands=metadata.bands,
        alpha=colours if clip.has_alpha else None,
        dtype=clip.dtype,
        top=1 if metadata.bilevel else None,
        lab=metadata.lab,
    )
    photometric = PHOTOMETRIC.CIELAB if metadata.lab else _PHOTOMETRIC[colours]
    alpha = EXTRASAMPLE.ASSOCALPHA if metadata.premultiplied else EXTRASAMPLE.UNASSALPHA
    stated = [*tags.tags_for(metadata).values(), Tag.of(tags.PHOTOMETRIC, SHORT, photometric)]
    if kinds := [alpha] * clip.has_alpha + [EXTRASAMPLE.UNSPECIFIED] * metadata.bands:
        stated.append(Tag.of(tags.EXTRA_SAMPLES, SHORT, *kinds))
    # A maker note is in the byte order of the EXIF that it came with.
    note = maker_note(stated)
    file = DirectoryWriter(stream, Dialect(exif_tags(metadata.exif)[0].order if note else "<", big), note)
    return lambda frame: file.add_page(stated + write_samples(file, meaning.samples(frame), meaning.top))


class _Rewriter:
    """Stores the frames as they come, and at the end the directories, in the source's order."""

    def __init__(
        self, layout: PageLayout, original: BinaryIO, stream: BinaryIO, warn: Warn, *, big: bool
    ) -> None:
        self._layout, self._original, self._source = layout, original, DirectoryReader(original)
        self._meaning, self._frames = Meaning.of(layout.main, len(layout.frames[0])), iter(layout.frames)
        first, dialect = layout.tags(self._source, layout.frames[0][0].page), self._source.dialect
        self._orientation = tags.orientation_in(first)
        self._warn, note = warn, maker_note(tags.without_previews(first, dialect, warn))
        self._file = DirectoryWriter(stream, Dialect(dialect.order, dialect.big or big), note)
        self._pages: dict[Plane, list[Tag]] = {}

    def write(self, frame: Frame) -> None:
        planes, samples = next(self._frames), self._meaning.samples(frame)
        for plane, own in zip(planes, np.split(samples, len(planes), axis=2), strict=True):
            self._store_picture(plane, own)
        if (mask := self._layout.masks.get(planes[0].page)) is not None:
            void = self._upright(self._layout.pages[mask])[..., 0] == 0
            valid = ~void if frame.filled is None else ~void | frame.filled
            kept = tags.still_true(self._layout.tags(self._source, mask))
            self._store(Plane(mask), kept, valid[..., None].view(np.uint8), 1)

    def finish(self, describe: Callable[[bytes], bytes | None]) -> None:
        """`describe` makes a description true of the new file."""
        for index in self._layout.others:
            self._copy(index)
            self._warn(still_shown("the further pages"))
        for plane in sorted(self._pages):
            stated = [
                tag.edited(lambda own: describe(own.data) or b"\0") if tag.code == tags.DESCRIPTION else tag
                for tag in self._pages[plane]
                if tag.code != tags.C2PA
            ]
            self._file.add_page(tags.without_previews(stated, self._file.dialect, self._warn))

    def _store_picture(self, plane: Plane, samples: np.ndarray) -> None:
        page, meaning = self._layout.pages[plane.page], self._meaning
        kept = tags.still_true(self._layout.tags(self._source, plane.page))
        if plane.number:
            kept.pop(tags.DESCRIPTION, None)
        bits = meaning.top.bit_length() if meaning.top else None
        is_converted = page.photometric in (PHOTOMETRIC.YCBCR, PHOTOMETRIC.LINEAR_RAW)
        if meaning.palette is not None and is_class_map(page):
            samples, bits = self._classes(page, meaning.palette, samples), None
        elif meaning.palette is not None or is_converted or tags.PHOTOMETRIC not in kept:
            photometric = PHOTOMETRIC.MINISWHITE if meaning.inverted else _PHOTOMETRIC[meaning.colours]
            kept[tags.PHOTOMETRIC] = Tag.of(tags.PHOTOMETRIC, SHORT, photometric)
            kept.pop(tags.COLOUR_MAP, None)
            if meaning.palette is not None and page.is_shaped and tags.DESCRIPTION in kept:
                description = tags.without_shape(kept.pop(tags.DESCRIPTION))
                kept |= {tags.DESCRIPTION: description} if description else {}
        self._store(plane, kept, samples, bits)

    def _classes(self, page: Page, palette: np.ndarray, samples: np.ndarray) -> np.ndarray:
        stored = self._upright(page)[..., 0]
        usable = np.unique(stored)
        if tags.NODATA in page.tags and len(usable) > 1:
            usable = usable[usable != page.nodata]
        return nearest_indices(palette, stored, samples, usable)[..., None]

    def _store(self, plane: Plane, kept: dict[int, Tag], samples: np.ndarray, bits: int | None) -> None:
        page = self._layout.pages[plane.page]
        tile = (page.tilelength, page.tilewidth) if page.is_tiled else None
        planar = page.planarconfig == 2 and page.samplesperpixel > 1
        self._pages[plane] = [
            *kept.values(),
            *write_samples(self._file, samples, bits, tile=tile, planar=planar),
        ]

    def _copy(self, index: int) -> None:
        """Not decoded, so it stays exact whatever its compression."""
        page = self._layout.pages[index]
        copied = {tag.code: tag for tag in self._source.tags(page.offset) if tag.code != tags.SUB_PAGES}
        if index == self._layout.infrared and self._orientation.code > 1:
            copied[ORIENTATION] = Tag.of(ORIENTATION, SHORT, self._orientation.code)
            self._store(Plane(index), tags.still_true([*copied.values()]), self._upright(page), None)
            return
        if not (page.dataoffsets and page.databytecounts):
            raise RbtrError(f"its page {index + 1} holds no samples; get a sound copy, or write .png or .npy")
        segments = map(self._segment, page.dataoffsets, page.databytecounts)
        copied |= {tag.code: tag for tag in write_segments(self._file, segments, tiled=page.is_tiled)}
        self._pages[Plane(index)] = list(copied.values())

    def _segment(self, offset: int, size: int) -> bytes:
        self._original.seek(offset)
        return self._original.read(min(size, self._layout.main.parent.filehandle.size))

    def _upright(self, page: Page) -> np.ndarray:
        return self._orientation.upright(stored_samples(page))
