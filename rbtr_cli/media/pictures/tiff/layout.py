"""Which pages of a TIFF are the picture, and what the others are."""

import logging
import math
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from rbtr_cli.errors import RbtrError, raise_if_program_fault
from rbtr_cli.media.pictures.directories import DirectoryReader, Tag
from rbtr_cli.media.pictures.formats import RAW_REMEDY
from rbtr_cli.media.pictures.tiff.tags import C2PA

logging.getLogger("tifffile").addHandler(logging.NullHandler())

Page = Any  # tifffile's own annotations cannot tell a page from a bare frame.


class Plane(NamedTuple):
    """ImageJ and MetaMorph store a whole stack behind one page, and a volume is one page too."""

    page: int
    number: int = 0


@dataclass(frozen=True)
class PageLayout:
    """frames: the planes of each frame, one for each channel of a stack. All numbers index `pages`.

    masks: for a page of the picture, the page that says where it holds data.
    others: the pages that are neither picture, mask nor preview. The infrared one is among them.
    """

    pages: list[Page]
    frames: list[list[Plane]]
    masks: dict[int, int]
    others: list[int]
    infrared: int | None
    has_previews: bool
    has_axes: bool
    has_credentials: bool

    @property
    def main(self) -> Page:
        return self.pages[self.frames[0][0].page]

    def tags(self, directories: DirectoryReader, index: int) -> list[Tag]:
        """A page's tags. Where a thumbnail comes first, the tags that describe the photograph are on that."""
        tags = directories.tags(self.pages[index].offset)
        if index != self.frames[0][0].page or not self.pages[0].is_reduced:
            return tags
        inherited = directories.tags(self.pages[0].offset)
        own = {tag.code for tag in tags}
        return tags + [tag for tag in inherited if tag.code not in own and _is_inherited(tag.code)]


def open_tiff(path: Path) -> tifffile.TiffFile:
    """An OME-TIFF may name other files, which are inputs of their own."""
    return tifffile.TiffFile(path, _multifile=False, _useframes=False)


def find_layout(path: Path, file: tifffile.TiffFile) -> PageLayout:
    chain = [page.aspage() for page in file.pages]
    if not chain:
        raise ValueError("it is cut short before its first page")
    # tifffile only logs a link to a page that is not there.
    file.filehandle.seek(file.pages.next_page_offset or 0)
    if file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        raise ValueError(f"it is cut short after page {len(chain)}")
    has_credentials = any(C2PA in page.tags for page in chain)  # They may have a page with no picture.
    chain = [page for page in chain if page.imagewidth or C2PA not in page.tags] or chain
    pages = chain + [inner.aspage() for page in chain for inner in page.pages or ()]
    if any(page.photometric == PHOTOMETRIC.CFA or "CFAPattern" in page.tags for page in pages):
        raise RbtrError(f"{path}: it is a camera's raw mosaic; {RAW_REMEDY}")

    whole = [index for index, page in enumerate(pages) if not (page.is_reduced or page.is_mask)]
    whole = whole or list(range(len(pages)))
    for index in whole:
        _check_sizes(pages[index], index)
    largest = max(_area(pages[index]) for index in whole)
    main = next(pages[index] for index in whole if 4 * _area(pages[index]) > largest or not largest)
    alike = [index for index in whole if _kind(pages[index]) == _kind(main)]
    rest = sorted({index for index, page in enumerate(pages) if not page.is_reduced} - set(alike))
    beside = [index for index in rest if pages[index].shaped == (1, 1, *main.shaped[2:4], 1)]
    masks = {
        max((own for own in alike if own < index), default=alike[0]): index
        for index in beside
        if pages[index].is_mask and pages[index].bitspersample == 1
    }
    scans = [index for index in beside if pages[index].bitspersample >= 8 and len(alike) == 1]
    frames, has_axes = _frames(file, pages, alike)
    return PageLayout(
        pages=pages,
        frames=frames,
        masks=masks,
        others=[index for index in rest if index not in masks.values()],
        infrared=next(iter(scans), None),
        has_previews=len(alike) + len(rest) < len(pages),
        has_axes=has_axes,
        has_credentials=has_credentials,
    )


def _check_sizes(page: Page, index: int) -> None:
    """tifffile hands on whatever a tag holds, be it text or a list."""
    sizes = (page.imagewidth, page.imagelength, page.imagedepth, page.samplesperpixel)
    if not all(isinstance(size, Integral) for size in (*sizes, page.tilewidth, page.tilelength)):
        raise ValueError(f"the size of page {index + 1} is damaged")


def _is_inherited(code: int) -> bool:
    """Make, model, orientation, date, artist and XMP; and from copyright on, EXIF, ICC and the like."""
    return code in (271, 272, 274, 306, 315, 700) or code >= 33432


def _area(page: Page) -> int:
    return page.imagewidth * page.imagelength


def _kind(page: Page) -> tuple:
    return page.shaped, page.dtype, page.photometric, page.bitspersample, page.extrasamples


def _frames(file: tifffile.TiffFile, pages: list[Page], alike: list[int]) -> tuple[list[list[Plane]], bool]:
    """The planes in the order of the file's series, with a channel axis gathered into each frame."""
    main = pages[alike[0]]
    plain = [[Plane(index, number)] for index in alike for number in range(main.imagedepth)]
    index_at = {pages[index].offset: index for index in alike}
    frames: list[list[Plane]] = []
    has_axes = False
    try:
        for series in file.series if main.imagedepth == 1 else ():
            if series.keyframe.offset not in index_at:
                continue
            count = series.size // main.size
            if series.is_truncated:
                planes = [Plane(index_at[series.keyframe.offset], number) for number in range(count)]
            else:
                planes = [Plane(index_at[page.offset if page else -1]) for page in series.pages]
            leading = next(n for n in range(series.ndim + 1) if math.prod(series.shape[:n]) == count)
            order, axes = np.arange(count).reshape(series.shape[:leading]), series.axes[:leading]
            has_axes |= bool(axes.strip("IQ")) or leading > 1
            gathers = "C" in axes and main.samplesperpixel == 1
            order = np.moveaxis(order, axes.index("C"), -1) if gathers else order[..., None]
            frames += [[planes[n] for n in row] for row in order.reshape(-1, order.shape[-1])]
    except Exception as error:  # A description that does not match the pages says nothing about them.
        raise_if_program_fault(error)
        return plain, False
    used = [plane for frame in frames for plane in frame]
    is_whole = {plane.page for plane in used} == set(alike) and len(set(used)) == len(used)
    return (frames, has_axes) if is_whole and len(set(map(len, frames))) == 1 else (plain, False)
