"""Inputs for the codec's tests, from sample_data."""

import io
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from rbtr_cli.codec.encoding.encoder import plan_header, write_rbtr
from rbtr_cli.codec.encoding.target import SizeOrQuality
from rbtr_cli.options import Tune

SAMPLES = Path(__file__).parents[2] / "sample_data"
VERSION_1, VERSION_2 = (Path(__file__).parent / f"version{number}" for number in (1, 2))


def sample(name):
    with Image.open(SAMPLES / "images" / f"{name}.png") as image:
        return np.array(image)


def deepened(picture):
    """16 bits, with something in the low byte."""
    return picture * np.uint16(256) + np.random.default_rng(0).integers(0, 256, picture.shape, np.uint16)


def fixed_camera(frames, side=64):
    """A small patch crosses a still scene, under a little sensor noise."""
    clip = np.repeat(sample("astronaut")[None, 30 : 30 + side, 80 : 80 + side], frames, axis=0)
    for index, frame in enumerate(clip):
        left = index % (side - 8)
        frame[8:16, left : left + 8] = sample("cat")[100:108, 80:88]
    noise = np.random.default_rng(0).normal(0, 1, clip.shape)
    return np.clip(np.rint(clip + noise), 0, 255).astype(np.uint8)


def psnr(picture, decoded):
    error = np.mean((picture.astype(float) - decoded) ** 2)
    return 10 * math.log10(np.iinfo(picture.dtype).max ** 2 / error) if error else math.inf


def compress_in_pieces(clip, *, alpha=False, group_frames=2, tune="psnr", **target):
    """With the smallest tiles and short groups, so that a small clip has several of both."""
    header = plan_header((*clip.shape[:3], clip.shape[3] - alpha), clip.dtype, alpha=alpha)
    header = replace(header, tile_rows=1, tile_columns=1, group_frames=group_frames)
    stream = io.BytesIO()
    write_rbtr(stream, header, lambda: clip, SizeOrQuality(tune=Tune(tune), **target), {})
    return stream.getvalue()
