"""The layers and windows of OpenEXR, and the axes of an array, are read and kept as they are meant."""

import numpy as np
import OpenEXR
import pytest

from rbtr_cli.operations.damage import Box
from tests.media.files import load


def write_exr(planes, **header):
    channels = {name: np.ascontiguousarray(plane, "f4") for name, plane in planes.items()}
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, channels).write("a.exr")


def read_exr(name):
    return {key: own.pixels for key, own in OpenEXR.File(name, separate_channels=True).channels().items()}


@pytest.mark.parametrize(
    ("names", "others"),
    [
        ("Layer.R Layer.G Layer.B Layer.A", ""),
        ("rgba.red rgba.green rgba.blue rgba.alpha", "depth.Z"),
        ("V.Combined.R V.Combined.G V.Combined.B V.Combined.A", "V.AO.R V.AO.G V.AO.B V.Normal.X V.Normal.Y"),
        ("R G B A", "Albedo.R Albedo.G Albedo.B Albedo.A"),
        ("left.R left.G left.B A", "Z"),
    ],
)
def test_the_colours_of_a_layer_are_the_picture(fill, photo, hole, names, others):
    opaque = np.dstack([photo, np.full_like(photo[..., 0], 255)])
    planes = dict(zip(names.split(), opaque.transpose(2, 0, 1) / 255, strict=True))
    planes |= dict.fromkeys(others.split(), np.full(hole.shape, 0.25))
    write_exr(planes)
    fill("a.exr", "b.png")
    assert np.array_equal(load("b.png")[~hole], opaque[~hole])
    fill("a.exr", "b.exr")
    result = read_exr("b.exr")
    assert all(np.array_equal(result[name][~hole], np.float32(planes[name][~hole])) for name in planes)


@pytest.mark.parametrize(("left", "top"), [(20, 10), (-3, -2), (22, -2)])
def test_a_box_counts_from_the_display_window(fill, left, top):
    def window(left, top, width, height):
        return np.int32([left, top]), np.int32([left + width - 1, top + height - 1])

    plane = np.random.default_rng(0).random((24, 32), "f4")
    write_exr({"Y": plane}, dataWindow=window(left, top, 32, 24), displayWindow=window(1, 2, 60, 40))
    warnings = fill("a.exr", "b.exr", boxes=(Box(22, 12, 4, 3),))
    assert ("outside the display window" in warnings) == (top < 0)
    wanted = np.zeros(plane.shape, bool)
    wanted[14 - top : 17 - top, 23 - left : 27 - left] = True
    assert np.array_equal(read_exr("b.exr")["Y"] != plane, wanted)
    assert "outside its data window" in fill("a.exr", "c.exr", boxes=(Box(50, 0, 10, 40),))
    fill("a.exr", "b.png", boxes=(Box(22, 12, 4, 3),))
    assert load("b.png").shape == (40, 60)


@pytest.mark.parametrize(
    "shape",
    [(1, 24, 32, 3), (24, 32, 1), (1, 24, 32), (1, 24, 32, 1), (2, 24, 32, 1), (1, 24, 32, 5), (24, 32)],
)
def test_an_array_keeps_its_shape(rbtr, shape):
    np.save("a.npy", np.random.default_rng(0).integers(255, size=shape, dtype="u1"))
    rbtr("complete a.npy --box 2,2,4,4 --method smooth -o filled.npy")
    rbtr("decompose a.npy --reconstruction back.npy")
    rbtr("decompress a.cores.npz -o cores.npy")
    assert {np.load(f"{name}.npy").shape for name in ("filled", "back", "cores")} == {shape}


def test_some_frames_of_an_array_keep_their_one_channel(rbtr):
    np.save("a.npy", np.zeros((3, 24, 32, 1), "u1"))
    rbtr("complete a.npy --box 2,2,4,4 --method smooth --frames :2 -o b.npy")
    assert np.load("b.npy").shape == (2, 24, 32, 1)
