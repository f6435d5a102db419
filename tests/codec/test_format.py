"""Both versions are frozen. The plain decoder is the oracle of every decoding kernel."""

import hashlib
import io
import json

import numpy as np
import pytest

from rbtr_cli import compress, decompress
from rbtr_cli.codec.container import ChunkReader, split_strings, unpack_header
from rbtr_cli.codec.cores_file import read_cores
from rbtr_cli.codec.decoder import Reader
from rbtr_cli.codec.syntax.emphasis import unpack_emphasis
from rbtr_cli.codec.syntax.settings import Settings
from tests.codec import plain_decoder
from tests.codec.make_stored_files import fingerprint
from tests.codec.pictures import (
    SAMPLES,
    VERSION_1,
    VERSION_2,
    compress_in_pieces,
    deepened,
    fixed_camera,
    sample,
)

DECODED = {
    f"{folder.name}/{name}": expected
    for folder in (VERSION_1, VERSION_2)
    for name, expected in json.loads((folder / "decoded.json").read_text()).items()
}


def stored(name):
    return (VERSION_1.parent / f"{name}.rbtr").read_bytes()


@pytest.mark.parametrize("decode", [decompress, plain_decoder.decode])
@pytest.mark.parametrize("name", DECODED)
def test_stored_files_decode_to_the_same_pixels(name, decode):
    assert fingerprint(decode(stored(name))) == DECODED[name]


def test_attachments_of_version_1_are_read():
    assert Reader(io.BytesIO(stored("version1/alpha"))).attachments == {
        "icc": b"profile",
        "tags": b'{"dpi":[300,300]}',
    }


def test_saved_cores_of_version_1_are_read():
    with (VERSION_1 / "cat.cores.npz").open("rb") as stream:
        np.testing.assert_array_equal(read_cores(stream)[0].to_image(), sample("cat")[100:107, 70:81])


@pytest.mark.parametrize(
    ("name", "frames", "colours", "section"),
    [
        ("clip", 3, 3, "phase"),
        ("colour", 1, 3, "filters"),
        ("grey_turned_cores", 1, 1, "spatial_angles"),
        ("clip", 3, 3, "time_angles"),
    ],
)
def test_the_stored_files_exercise_every_kind_of_setting(name, frames, colours, section):
    stream = split_strings(ChunkReader(io.BytesIO(stored(f"version1/{name}")))[1][4:], most=9)[0]
    assert getattr(Settings.unpack(stream, frames, colours), section).any()


@pytest.mark.parametrize(("name", "coarse"), [("colour", False), ("coarse_map", True)])
def test_the_stored_files_exercise_fine_and_coarse_maps(name, coarse):
    header, group = ChunkReader(io.BytesIO(stored(f"version2/{name}")))
    emphasis = unpack_emphasis(split_strings(group[4:], most=9)[0], unpack_header(header)[0])
    assert bool(emphasis.coarseness) == coarse and len(np.unique(emphasis.grades)) > 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: compress(sample("coffee")[40:91, 30:120], psnr=33),
        lambda: compress(deepened(sample("astronaut")[60:72, 100:121, 0]), psnr=80),
        lambda: compress_in_pieces(fixed_camera(3, 70)[:, :20, :, [0, 1, 2, 2]], alpha=True, psnr=35),
        lambda: compress(sample("coffee")[40:91, 30:100], psnr=33, tune="visual"),
    ],
)
def test_the_plain_decoder_agrees_on_new_files(make):
    data = make()
    np.testing.assert_array_equal(plain_decoder.decode(data), decompress(data))


def test_the_page_names_the_priors_that_are_shipped():
    page = (SAMPLES.parent / "docs" / "rbtr-format.md").read_text()
    assert hashlib.sha256(plain_decoder.PRIORS).hexdigest() in page


def test_no_chance_is_near_a_tie_that_another_maths_library_could_break():
    chances = 65536 / (1 + np.exp(-np.arange(-1408, 1409) / 128))
    assert np.abs(chances % 1 - 0.5).min() > 1e-6
