"""However a mask was painted or saved, it means the same."""

import tracemalloc
from itertools import islice
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from rbtr_cli.imaging.morphology import grow
from rbtr_cli.media import masks
from rbtr_cli.media.clip import Frame
from rbtr_cli.media.reading import open_clip
from tests.media.files import save


def layer(hole, colour, opacity=255):
    return (hole[..., None] * np.array([*colour, opacity])).astype(np.uint8)


def palette(name, hole):
    image = Image.fromarray((~hole).astype(np.uint8))
    image.putpalette([255, 255, 255, 0, 0, 0])
    image.save(name)


def labels(hole, top):
    return hole * np.where(np.arange(len(hole)) < 12, 1, top)[:, None]


def labels_in_colour(name, hole):
    image = Image.fromarray(labels(hole, 2).astype(np.uint8))
    image.putpalette([0, 0, 0, 128, 0, 0, 0, 64, 0])
    image.save(name)


WAYS = {
    "1-bit.png": save,
    "1-bit.tif": save,
    "0-1.png": lambda name, hole: save(name, hole.astype(np.uint8)),
    "0-255.png": lambda name, hole: save(name, hole * np.uint8(255)),
    "near-black.png": lambda name, hole: save(name, np.where(hole, 250, 9).astype(np.uint8)),
    "16-bit.png": lambda name, hole: save(name, np.where(hole, 65535, 300).astype(np.uint16)),
    "16-bit-0-255.png": lambda name, hole: save(name, hole * np.uint16(255)),
    "16-bit-rgb.png": lambda name, hole: name.write_bytes(
        imagecodecs.png_encode(np.dstack([hole] * 3) * np.uint16(65535))
    ),
    "palette.png": palette,
    "palette.gif": palette,
    "ringing.jpg": lambda name, hole: save(name, np.dstack([hole] * 3) * np.uint8(255), quality=50),
    "opaque.png": lambda name, hole: save(name, np.dstack([hole] * 3 + [hole | True]) * np.uint8(255)),
    "black-strokes.png": lambda name, hole: save(name, layer(hole, (0, 0, 0))),
    "faint-blue-strokes.png": lambda name, hole: save(name, layer(hole, (0, 0, 200), 90)),
    "bool.npy": np.save,
    "int64.npy": lambda name, hole: np.save(name, hole * 1),
    "labels.png": lambda name, hole: save(name, labels(hole, 2).astype(np.uint8)),
    "labels-16-bit.png": lambda name, hole: save(name, labels(hole, 900).astype(np.uint16)),
    "labels-float.npy": lambda name, hole: np.save(name, labels(hole, 7) * 1.0),
    "labels-palette.png": labels_in_colour,
    "float.tif": lambda name, hole: tifffile.imwrite(name, hole * 255.0),
}


@pytest.mark.parametrize("name", WAYS)
def test_every_way_of_saving_gives_the_same_mask(folder, hole, name):
    WAYS[name](Path(name), hole)
    warnings = []
    assert np.array_equal(masks.painted_mask(*open_clip(Path(name)).frames(), warnings.append), hole)
    assert warnings == []


def test_ambiguous_masks_name_a_flag(hole):
    soft = ndimage.gaussian_filter(hole * 255.0, 1).astype(np.uint8)
    red = layer(hole, (255, 0, 0))[..., :3]
    both = layer(hole | True, (0, 0, 0)) | layer(hole, (255, 255, 255))
    both[0] = 0
    for samples, flag in [(soft, "--grow"), (red, "--per-channel"), (both, "--invert-mask")]:
        warnings = []
        masks.painted_mask(Frame.split(samples), warnings.append)
        assert len(warnings) == 1 and flag in warnings[0]
    assert np.array_equal(masks.painted_mask(Frame.split(soft), warnings.append), soft > 127)


@pytest.mark.parametrize("shape", [(300, 5), (300, 5, 3)])
def test_sampling_is_the_documented_draw(shape):
    drawn = np.stack(list(islice(masks.sampled_masks(shape, 0.2, seed=7), 3)))
    assert np.array_equal(~drawn, np.random.default_rng(7).random((3, *shape)) < 0.2)


@pytest.mark.parametrize("distance", [1, 2, 3, 6, 100])
def test_growing_is_a_square_dilation(hole, distance):
    hole[0, -1] = True
    assert np.array_equal(grow(hole, distance), ndimage.maximum_filter(hole, 2 * distance + 1))


@pytest.mark.parametrize("channels", [1, 2, 3, 7])
def test_a_pixel_is_missing_if_any_channel_is(channels):
    missing = np.random.default_rng(0).random((150, 10, channels)) < 0.2
    for view in (missing, missing[:, ::2]):
        assert np.array_equal(masks.whole_pixels(view), view.any(axis=2))


def test_reading_a_mask_takes_little_more_memory_than_the_mask(hole):
    missing = np.tile(hole, (60, 30))
    for samples in (
        missing * np.uint8(255),
        missing * np.uint8(2),
        layer(missing, (255,) * 3)[..., :3].copy(),
    ):
        frame = Frame.split(samples)
        tracemalloc.start()
        found = masks.painted_mask(frame, pytest.fail)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert np.array_equal(found, missing) and peak < 4 * missing.size


def test_only_clumped_remains_look_inverted(hole):
    assert masks.looks_inverted(~hole)
    assert not masks.looks_inverted(hole)
    assert not masks.looks_inverted(next(masks.sampled_masks((64, 64), 0.1)))
