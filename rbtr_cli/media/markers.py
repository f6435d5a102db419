"""What a picture says of its own pixels: which bear a marker, and which hold nothing to believe."""

import math
from functools import reduce

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import holds_numbers, rescale, white
from rbtr_cli.media.masks import union, union_if_any, whole_pixels
from rbtr_cli.media.planar_frames import Planes


def marked_mask(
    frame: Frame, clip: Clip, marker: str | tuple[int, ...] | float, *, per_channel: bool = False
) -> np.ndarray:
    """Where a frame bears a marker: "alpha", "nan", "nodata", a colour or a number in the file's units."""
    pixels = frame.pixels
    if isinstance(marker, int) and 10**5 <= marker < 10**6 and pixels.dtype in (np.uint8, np.uint16):
        marker = tuple(bytes.fromhex(str(marker)))  # No sample can be 808080, so it is a colour without "#".
    if isinstance(marker, tuple):
        return _of_colour(frame, marker)
    if not isinstance(marker, str):
        value = clip.from_file_units(marker)
        found = equal_to(pixels, value)
        # A level of the picture's own range also occurs by chance in single channels of good pixels.
        is_level = 0 <= value <= white(pixels.dtype) and value != clip.metadata.nodata
        return _in_all(found) if is_level and not per_channel else _simplest(found)
    if marker == "alpha":
        if frame.alpha is None:
            raise RbtrError("it has no alpha channel for --missing alpha; use --mask")
        half = white(frame.alpha.dtype) / 2
        return frame.alpha < (half if frame.alpha.dtype.kind == "f" else math.ceil(half))
    if marker == "nan":
        if pixels.dtype.kind != "f":
            remedy = "--missing NUMBER or --mask" if clip.metadata.nodata is None else "--missing nodata"
            raise RbtrError(
                f"its samples are {pixels.dtype}, which has no NaN for --missing nan; use {remedy}"
            )
        found = ~np.isfinite(pixels)
        # Bands are separate measurements: a gap in one says nothing against the others.
        return _simplest(found) if per_channel or frame.bands else whole_pixels(found)
    if not (declared := _nodata(frame, clip)):
        has_nan = pixels.dtype.kind == "f" and np.isnan(pixels).any()
        remedy = "it has NaN, so use --missing nan" if has_nan else "give the number, such as --missing=-9999"
        raise RbtrError(f"it declares no nodata value; {remedy}")
    return union(declared)


def void_mask(frame: Frame, clip: Clip) -> np.ndarray | None:
    """Where a frame holds nodata, NaN or an infinity, or is wholly transparent. None if nowhere."""
    found = _nodata(frame, clip)
    if clip.dtype.kind == "f" and not (finite := np.isfinite(frame.pixels)).all():
        found.append(_simplest(~finite))
    # Some programs leave a picture's unused alpha at zero throughout.
    if frame.alpha is not None and not frame.alpha.all() and (clip.count > 1 or frame.alpha.any()):
        found.append(frame.alpha == 0)
    return union_if_any([mask for mask in found if mask.any()])


def avoid_nodata(pixels: np.ndarray, filled: np.ndarray, nodata: float) -> None:
    """Move each filled sample that happens to equal the nodata value by the least step, in place."""
    clashes = equal_to(pixels, nodata) & np.atleast_3d(filled)
    if not clashes.any():
        return
    value = pixels[clashes][0]
    if pixels.dtype.kind == "f":
        pixels[clashes] = np.nextafter(value, pixels.dtype.type(value == 0))
    else:
        pixels[clashes] = value - 1 if value > 0 else value + 1


def _nodata(frame: Frame, clip: Clip) -> list[np.ndarray]:
    """As in GDAL, the value holds for each band by itself."""
    found, nodata = [] if frame.void is None else [frame.void], clip.metadata.nodata
    if nodata is not None:
        found.append(
            _simplest(np.isnan(frame.pixels) if math.isnan(nodata) else equal_to(frame.pixels, nodata))
        )
    return found


def equal_to(samples: np.ndarray, number: float) -> np.ndarray:
    """Compare in the samples' own type. No sample equals a number that the type cannot hold."""
    if samples.dtype.kind == "f":
        largest = float(np.finfo(samples.dtype).max)
        if math.isclose(abs(number), largest, rel_tol=2e-5):  # Often written short, as -3.40282e+38.
            limit = samples.dtype.type(min(abs(number), largest))
            far = samples <= -limit if number < 0 else samples >= limit
            return far & np.isfinite(samples)
        if abs(number) <= largest or math.isinf(number):
            return samples == samples.dtype.type(number)
    elif np.iinfo(samples.dtype).min <= number <= np.iinfo(samples.dtype).max and number == int(number):
        return samples == samples.dtype.type(int(number))
    return np.zeros(samples.shape, bool)


def _of_colour(frame: Frame, colour: tuple[int, ...]) -> np.ndarray:
    pixels, dtype = frame.colour, frame.pixels.dtype
    if holds_numbers(dtype) and any(colour):
        raise RbtrError(f"its samples are {dtype} numbers, which have no colour; give --missing a number")
    if dtype.kind == "f":
        wanted = (np.array(colour) / 255).astype(dtype)
    else:
        wanted = np.array(colour, dtype) * dtype.type(white(dtype) // 255 * any(colour))
    if pixels.shape[2] == 4:
        light = (white(dtype) - pixels[..., :3]) * (1 - pixels[..., 3:] / white(dtype))
        pixels = rescale(light, dtype, full_scale=white(dtype))
    found = _having(pixels, wanted)
    if frame.planes:  # Video holds the nearest colour that its own samples can express.
        stored = Planes.from_pixels(np.tile(wanted, (2, 2, 1)), None, frame.planes.coding).colours()[0, 0]
        if pixels.shape[2] == 3 and not np.array_equal(stored, wanted):
            found |= _having(pixels, stored)
    return found


def _having(pixels: np.ndarray, colour: np.ndarray) -> np.ndarray:
    planes = np.moveaxis(np.broadcast_to(pixels, (*pixels.shape[:2], 3)), -1, 0)
    return reduce(np.logical_and, map(np.equal, planes, colour))


def _in_all(found: np.ndarray) -> np.ndarray:
    return reduce(np.logical_and, np.moveaxis(found, -1, 0))


def _simplest(found: np.ndarray) -> np.ndarray:
    """(H, W), if the channels agree."""
    whole = _in_all(found)
    return whole if np.count_nonzero(whole) * found.shape[2] == np.count_nonzero(found) else found
