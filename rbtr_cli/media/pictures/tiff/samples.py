"""What the samples of a TIFF page mean: from stored samples to a frame, and back without loss."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from rbtr_cli.media.clip import Frame
from rbtr_cli.media.depth import black_or_white, holds_numbers, rescale, unstretched, working_type
from rbtr_cli.media.pictures.tiff.layout import Page
from rbtr_cli.parallel import thread_count

_JPEG = (6, 7, 33007, 34892)
_THREE_COLOURS = (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.LINEAR_RAW, PHOTOMETRIC.CIELAB)


@dataclass(frozen=True, kw_only=True)
class Meaning:
    """alpha is the number of that sample. top, inverted, lab and premultiplied are as in Metadata."""

    colours: int
    bands: int = 0
    alpha: int | None = None
    dtype: np.dtype
    top: int | None = None
    inverted: bool = False
    lab: bool = False
    premultiplied: bool = False
    palette: np.ndarray | None = None

    @classmethod
    def of(cls, page: Page, channels: int = 1) -> Self:
        """`channels` pages make one frame. In ImageJ and in stacks, a palette only tints the values."""
        if page.dtype is None:
            raise ValueError(f"its samples of {page.bitspersample} bits are of no known type")
        count, dtype, bits = page.samplesperpixel * channels, working_type(page.dtype), page.bitspersample
        photometric = page.photometric
        if "PhotometricInterpretation" not in page.tags and bits != 1:
            photometric = PHOTOMETRIC.RGB if page.samplesperpixel in (3, 4) else PHOTOMETRIC.MINISBLACK
        own = 3 if photometric in _THREE_COLOURS and page.samplesperpixel >= 3 else 1
        if photometric == PHOTOMETRIC.SEPARATED and page.samplesperpixel - len(page.extrasamples) == 4:
            own = 4
        # Without the tag, other readers take a fourth sample for alpha.
        kinds = page.extrasamples or (EXTRASAMPLE.UNASSALPHA,) * ((own, count) == (3, 4))
        alphas = [
            (n, kind) for n, kind in enumerate(kinds, count - len(kinds)) if kind in (1, 2) and n >= own
        ]
        is_level = dtype.kind == "u" and not holds_numbers(dtype)
        is_indexed = photometric == PHOTOMETRIC.PALETTE and page.colormap is not None
        palette = _palette(page) if is_indexed and channels == 1 and not page.is_imagej else None
        is_stretched = is_level and isinstance(bits, int) and bits < 8 * dtype.itemsize
        return cls(
            colours=own if palette is None else 3,
            bands=count - own - bool(alphas),
            alpha=alphas[0][0] if alphas else None,
            dtype=dtype if palette is None else palette.dtype,
            top=2**bits - 1 if is_stretched and palette is None else None,
            inverted=is_level and photometric == PHOTOMETRIC.MINISWHITE,
            lab=is_level and photometric == PHOTOMETRIC.CIELAB and own == 3,
            premultiplied=bool(alphas) and alphas[0][1] == EXTRASAMPLE.ASSOCALPHA,
            palette=palette,
        )

    def frame(self, samples: np.ndarray) -> Frame:
        """From (H, W, samples), which it may change."""
        if self.palette is not None:
            colours, rest = self.palette[samples[..., 0].astype(np.uint16)], samples[..., 1:]
            samples = np.dstack([colours, rescale(rest, self.dtype)]) if rest.size else colours
        elif samples.dtype == bool:
            samples = black_or_white(samples)
        elif self.top:
            samples = rescale(samples, self.dtype, full_scale=self.top)
        samples = self._recoded(samples.astype(self.dtype, copy=False))
        if self.alpha is None:
            return Frame(samples, bands=self.bands)
        alpha = self.alpha + 2 * (self.palette is not None)
        pixels = samples[..., :-1] if alpha == samples.shape[2] - 1 else np.delete(samples, alpha, axis=2)
        return Frame(pixels, samples[..., alpha], bands=self.bands)

    def samples(self, frame: Frame) -> np.ndarray:
        """The inverse of `frame`, but that a palette's colours stay colours."""
        samples = frame.pixels
        if self.alpha is not None and frame.alpha is not None:
            samples = np.insert(samples, self.alpha + 2 * (self.palette is not None), frame.alpha, axis=2)
        if self.inverted or self.lab:
            samples = self._recoded(samples.copy())
        return unstretched(samples, self.top) if self.top else samples

    def _recoded(self, samples: np.ndarray) -> np.ndarray:
        """Its own inverse, in place. Lab's signed a and b are moved, lest they wrap round at zero."""
        if self.inverted:
            samples[..., 0] = ~samples[..., 0]
        if self.lab:
            samples[..., 1:3] ^= self.dtype.type(1 << 8 * self.dtype.itemsize - 1)
        return samples


def stored_samples(page: Page, number: int = 0) -> np.ndarray:
    """One plane of a page as (H, W, samples)."""
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG:
        return _through_libtiff(page)
    if number and page.imagedepth == 1:
        handle = page.parent.filehandle
        handle.seek(page.dataoffsets[0] + number * page.nbytes)
        if handle.tell() + page.nbytes > handle.size:
            raise ValueError(f"it is cut short after {number} frames")
        samples = handle.read_array(page.parent.byteorder + page.dtype.char, page.size).reshape(page.shaped)
    else:
        samples = page.asarray(squeeze=False, maxworkers=thread_count())[:, number:]
    # tifffile's axes are planes, depth, H, W, samples.
    return np.moveaxis(samples[:, 0], 0, -1).reshape(page.imagelength, page.imagewidth, -1)


def is_class_map(page: Page) -> bool:
    """On a map, a palette's indices are the data, such as kinds of land cover."""
    is_map = page.is_geotiff or "GDAL_NODATA" in page.tags
    return is_map and page.samplesperpixel == 1 and page.bitspersample in (8, 16)


def nearest_indices(
    palette: np.ndarray, stored: np.ndarray, colours: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    """The stored indices (H, W), but the nearest usable entry where the colour is no longer the entry's."""
    changed = (palette[stored] != colours).any(axis=2)
    wanted, places = np.unique(colours[changed], axis=0, return_inverse=True)
    entries = palette[usable].astype(float)
    nearest = np.array([np.square(entries - colour).sum(axis=1).argmin() for colour in wanted], int)
    indices = stored.copy()
    indices[changed] = usable[nearest[places.ravel()]]
    return indices


def _through_libtiff(page: Page) -> np.ndarray:
    """tifffile neither converts YCbCr nor reads it subsampled, unless it is in JPEG."""
    from imagecodecs import tiff_decode

    page.parent.filehandle.seek(0)
    return tiff_decode(page.parent.filehandle.read(), index=page.index, asrgb=True)[..., :3]


def _palette(page: Page) -> np.ndarray:
    """Entries have 16 bits, but nearly always stand for 8: times 256, times 257, or as they are."""
    entries = page.colormap.T
    high, low = entries >> 8, entries & 255
    if not high.any():
        return low.astype(np.uint8)
    return high.astype(np.uint8) if not low.any() or np.array_equal(high, low) else entries
