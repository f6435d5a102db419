"""`--noise` on pictures and clips: the cleaned values reach every kind of file."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbtr_cli.media.reading import open_clip


def pixels(name):
    return np.array([frame.pixels for frame in open_clip(Path(name)).frames()], float)


@pytest.fixture
def clean():
    ramp = np.add.outer(np.arange(32), np.arange(32)) * 2 + 60
    return np.dstack([ramp] * 3)


@pytest.mark.parametrize("marks", ["", "--box 3,3,2,2"])
@pytest.mark.parametrize("suffix", ["png", "jpg", "y4m"])
def test_known_pixels_are_cleaned(rbtr, clean, score, suffix, marks):
    noisy = (clean + np.random.default_rng(0).normal(0, 12, (2, *clean.shape))).astype(np.uint8)
    if suffix == "y4m":
        frames = (b"FRAME\n" + frame[..., 0].tobytes() + b"\x80" * 512 for frame in noisy)
        Path("a.y4m").write_bytes(b"YUV4MPEG2 W32 H32 F25:1 C420jpeg XCOLORRANGE=FULL\n" + b"".join(frames))
    else:
        Image.fromarray(noisy[0]).save(f"a.{suffix}", quality=98, subsampling=0)
    sigma = 20 if suffix == "y4m" else 12  # Noise in luma alone is √3 times as strong along grey.
    run = rbtr(f"complete a.{suffix} -o b.{suffix} --noise {sigma} --preset fast --json {marks}")
    assert run.row["noise"] == sigma and "nothing is missing" not in run.err
    assert score(pixels(f"b.{suffix}"), clean) > score(pixels(f"a.{suffix}"), clean) + 4


def test_the_noise_is_in_the_units_of_a_12_bit_file(rbtr, clean):
    noisy = clean[..., 0] * 16 + np.random.default_rng(0).normal(0, 160, (32, 32))
    Path("a.pgm").write_bytes(b"P5 32 32 4095\n" + noisy.astype(">u2").tobytes())
    rbtr("complete a.pgm -o b.npy --noise 160 --preset fast")
    assert np.std(np.load("b.npy") * (4095 / 65535) - clean[..., 0] * 16) < 100


def test_nan_that_is_not_marked_stays(rbtr, clean):
    noisy = clean / 255 + np.random.default_rng(0).normal(0, 0.05, clean.shape)
    noisy[5, 6] = np.nan
    np.save("a.npy", noisy)
    rbtr("complete a.npy --noise 0.05 --preset fast")
    result = np.load("a.completed.npy")
    assert np.array_equal(np.isnan(result), np.isnan(noisy)) and np.nanstd(result - clean / 255) < 0.03
