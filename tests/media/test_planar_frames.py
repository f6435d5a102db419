import numpy as np
import pytest

from rbtr_cli.imaging.boxes import Patch
from rbtr_cli.media.planar_frames import PLANAR_FORMATS, Coding, PlanarLayout, Planes

NAMES = ["yuv420p", "yuva422p10le", "yuv444p", "gbrap12le", "gray"]


def two_frames(name, shape=(7, 9)):
    coding = Coding(PLANAR_FORMATS[name], "bt709")
    dtype = coding.layout.dtype
    samples = np.random.default_rng(0).integers(256**dtype.itemsize, size=(2, *shape, 4), dtype=dtype)
    return samples, [Planes.from_pixels(frame[..., :3], frame[..., 3], coding) for frame in samples]


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("name", NAMES)
def test_a_patch_is_the_full_conversion_where_touched_and_the_old_samples_elsewhere(name, share):
    (_, new), (before, after) = two_frames(name)
    layout, (tall, wide) = before.coding.layout, before.coding.layout.block
    missing = np.random.default_rng(1).random((7, 9)) < share
    touched = np.zeros(layout.shapes(7, 9)[:2][-1], bool)
    touched[np.nonzero(missing)[0] // tall, np.nonzero(missing)[1] // wide] = True

    expected = map(np.where, [missing, touched, touched, False], after.arrays, before.arrays)
    boxes = [np.s_[0:3, 0:9], np.s_[3:7, 0:5], np.s_[3:7, 5:9]]  # They split chroma blocks.
    patches = [Patch(box, new[box][..., : before.shape[2]]) for box in boxes]
    patched = before.patched(patches, missing, None, opaque=False).arrays
    assert [plane.tolist() for plane in patched] == [plane.tolist() for plane in expected]


def test_what_is_filled_can_be_made_opaque():
    _, (before, _) = two_frames("yuva422p10le")
    missing, box = np.eye(7, 9, dtype=bool), np.s_[0:7, 0:9]
    patched = before.patched([Patch(box, before[box])], missing, None, opaque=True)
    assert np.array_equal(patched.arrays[3], np.where(missing, 1023, before.arrays[3]))


@pytest.mark.parametrize("name", NAMES)
def test_any_crop_equals_that_part_of_the_whole_frame(name):
    _, (planes, _) = two_frames(name, (301, 403))
    pixels, rng = planes.colours(), np.random.default_rng(2)
    for _ in range(20):
        box = tuple(slice(*sorted(rng.integers(side + 1, size=2)), rng.integers(1, 4)) for side in (301, 403))
        assert np.array_equal(planes[box], pixels[box])


def test_interlaced_chroma_is_shared_within_a_field():
    layout = PLANAR_FORMATS["yuv420p"].with_fields("tff", 0, 8)
    fields = np.tile(np.array([[[200, 40, 40]], [[40, 40, 200]]], np.uint8), (4, 6, 1))
    planes = Planes.from_pixels(fields, None, Coding(layout))
    assert np.abs(planes.colours() - fields.astype(int)).max() <= 2
    missing, box = np.zeros((8, 6), bool), np.s_[7:8, 2:3]
    missing[box] = True
    assert np.argwhere(layout.sharing_chroma(missing)).tolist() == [[5, 2], [5, 3], [7, 2], [7, 3]]
    patched = planes.patched([Patch(box, np.zeros((1, 1, 3), np.uint8))], missing, None, opaque=False)
    assert np.argwhere(patched.arrays[1] != planes.arrays[1]).tolist() == [[3, 1]]


@pytest.mark.parametrize("bits", [8, 10])
def test_the_kernels_give_the_matrix_products(bits):
    coding = Coding(PlanarLayout("yuv", bits, (2, 2)), "bt709")
    (matrix, offsets), top = coding.to_yuv, np.iinfo(coding.layout.dtype).max
    pixels = np.random.default_rng(0).integers(0, top, (7, 9, 3), coding.layout.dtype)
    planes = Planes.from_pixels(pixels, None, coding)
    exact = np.pad(pixels, [(0, 1), (0, 1), (0, 0)], "edge") @ matrix.T + offsets
    chroma = exact.reshape(4, 2, 5, 2, 3).mean(axis=(1, 3))
    for stored, wanted in zip(planes.arrays, [exact[:7, :9, 0], chroma[..., 1], chroma[..., 2]], strict=True):
        np.testing.assert_allclose(stored, wanted, atol=0.501)
    full = np.dstack(
        [planes.arrays[0], *(np.kron(one, np.ones((2, 2)))[:7, :9] for one in planes.arrays[1:])]
    )
    np.testing.assert_allclose(planes.colours(), ((full - offsets) @ coding.to_rgb.T).clip(0, top), atol=0.55)
