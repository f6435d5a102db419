"""What was not marked is the same, bit for bit, when a library that did not write the output reads it."""

import warnings
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile

from rbtr_cli.operations.damage import Box
from tests.media.files import save

NUMBERS = ["u1", "u2", "i1", "i2", "u4", "i4", "i8", "f2", "f4", "f8"]
# The types and the numbers of channels that each format holds.
HOLDS = {
    "tif": (NUMBERS, [1, 2, 3, 4, 5, 9]),
    "npy": (NUMBERS, [1, 2, 3, 4, 5, 9]),
    "png": (["u1", "u2"], [1, 2, 3, 4]),
    "jp2": (["u1", "u2"], [1, 3]),
    "ppm": (["u1", "u2"], [1, 3]),
    "webp": (["u1"], [3]),
    "bmp": (["u1"], [1, 3]),
    "tga": (["u1"], [1, 3, 4]),
    "pfm": (["f4"], [1, 3]),
}


def write(name, samples, rng, nodata):
    plain, channels = samples[..., 0] if samples.shape[2] == 1 else samples, samples.shape[2]
    match Path(name).suffix[1:]:
        case "tif":
            is_planar = channels > 1 and rng.random() < 0.5
            tifffile.imwrite(
                name,
                np.moveaxis(samples, 2, 0) if is_planar else plain,
                photometric="rgb" if channels > 2 and rng.random() < 0.5 else "minisblack",
                planarconfig=None if channels == 1 else "separate" if is_planar else "contig",
                byteorder=str(rng.choice(["<", ">"])),
                bigtiff=rng.random() < 0.3,
                tile=(16, 16) if rng.random() < 0.3 else None,
                compression=[None, "lzw", "zlib"][rng.integers(3)],
                extratags=[(42113, "s", 0, str(nodata), True)] * (nodata is not None),
            )
        case "npy":
            stored = samples[None].astype(samples.dtype.newbyteorder(rng.choice(["<", ">"])))
            np.save(name, np.asfortranarray(stored) if rng.random() < 0.5 else stored)
        case "png" | "jp2":
            imagecodecs.imwrite(name, plain)
        case "ppm" | "pfm":
            data = cv2.imencode(Path(name).suffix.replace("ppm", "pnm"), samples[..., ::-1])[1]
            Path(name).write_bytes(data.tobytes())
        case _:
            save(name, plain, lossless=True)


def read(name, shape):
    match Path(name).suffix[1:]:
        case "npy":
            samples = np.load(name)
        case "tif" | "png" | "jp2" | "ppm" | "bmp":
            with warnings.catch_warnings(action="ignore"), rasterio.open(name) as file:
                samples = np.moveaxis(file.read(), 0, 2)
        case "pfm" | "webp":
            samples = np.atleast_3d(cv2.imread(name, cv2.IMREAD_UNCHANGED))[..., ::-1]
        case "tga":
            stored = np.frombuffer(Path(name).read_bytes(), np.uint8, np.prod(shape), 18).reshape(shape)
            samples = stored[::-1][..., [2, 1, 0, 3][: shape[2]] if shape[2] > 1 else [0]]
    return samples.reshape(shape)


def random_samples(rng, shape, dtype):
    """Over the whole range, so that a detour through another type would show. None is 0 or 1."""
    if dtype.kind == "f":
        return (rng.normal(size=shape) * 10.0 ** rng.integers(-2, 4)).astype(dtype)
    samples = rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)
    return np.where((samples == 0) | (samples == 1), dtype.type(2), samples)


@pytest.mark.parametrize("seed", range(120))
def test_what_was_not_marked_is_the_same(fill, seed):
    rng = np.random.default_rng(seed)
    source = rng.choice([*HOLDS, *["tif"] * 5, "npy", "png"])
    code, channels = (rng.choice(choices) for choices in HOLDS[source])
    outputs = [suffix for suffix, (types, counts) in HOLDS.items() if code in types and channels in counts]
    output = source if rng.random() < 0.5 or source == "tif" else rng.choice(outputs)
    shape, dtype = (*map(int, rng.integers(9, 36, 2)), int(channels)), np.dtype(code)
    samples, marked = random_samples(rng, shape, dtype), np.zeros(shape[:2], bool)
    box = Box(*map(int, rng.integers(0, 6, 2)), *map(int, rng.integers(2, 6, 2)))
    marked[box.area] = True
    has_alpha = channels in (2, 4) and source != "tif"
    ways = ["mask", "box", "number", *["nan"] * (dtype.kind == "f"), *["nodata"] * (source == "tif")]
    way = rng.choice(ways + ["alpha"] * 2 * bool(has_alpha and dtype.kind == "u"))
    marks = {"markers": (1 if way == "number" else str(way),)}
    if way == "mask":
        marked |= rng.random(shape[:2]) < 0.2
        save("marked.png", marked)
        marks = {"mask": Path("marked.png")}
    elif way == "box":
        marks = {"boxes": (box,)}
    if has_alpha:
        samples[..., -1] = 1 if dtype.kind == "f" else np.iinfo(dtype).max
    if way == "alpha":
        samples[marked, -1] = 0
    else:
        samples[marked, : channels - has_alpha] = np.nan if way == "nan" else 1
    write(f"a.{source}", samples, rng, 1 if way == "nodata" else None)

    fill(f"a.{source}", f"b.{output}", **marks)
    result = read(f"b.{output}", shape)
    if (code, output) == ("f2", "tif"):  # GDAL widens them.
        result = result.astype(dtype)
    assert result.dtype == dtype and result[~marked].tobytes() == samples[~marked].tobytes()
    assert np.isfinite(result).all() and (result[marked] != samples[marked]).any()
