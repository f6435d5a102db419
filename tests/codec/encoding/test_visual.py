import io
import math
import re

import numpy as np
import pytest
from PIL import Image

from rbtr_cli import RbtrError, compress, decompress
from rbtr_cli.benchmark.suites.codec.ssimulacra import ssimulacra2
from rbtr_cli.codec.encoding.encoder import plan_header
from rbtr_cli.codec.encoding.visual import patch_weights, visual_emphasis
from tests.codec.pictures import compress_in_pieces, deepened, fixed_camera, psnr, sample

PHOTO = sample("astronaut")[:70, 60:157]
PICTURES = {
    "colour": PHOTO,
    "grey": PHOTO[..., 1],
    "deep": deepened(PHOTO),
    "strip": sample("cat")[100:111],
    "clip": fixed_camera(3),
}


@pytest.mark.parametrize("name", PICTURES)
def test_every_target_holds(name):
    picture = PICTURES[name]
    for target in (26, 44):
        assert (
            target <= psnr(picture, decompress(compress(picture, psnr=target, tune="visual"))) <= target + 0.2
        )
    for bpp in (0.3, 2):
        limit = bpp * np.atleast_3d(picture)[..., 0].size / 8
        assert 0.97 * limit <= len(compress(picture, bpp=bpp, tune="visual")) <= limit


def test_groups_share_a_size():
    assert 0.97 * 2000 <= len(compress_in_pieces(fixed_camera(4), max_bytes=2000, tune="visual")) <= 2000


@pytest.mark.parametrize("shape", [(1, 1), (1, 67, 3), (35, 1, 4), (9, 5, 2), (3, 2, 3, 1), (9, 17, 5)])
def test_any_shape_comes_back_with_its_alpha(shape):
    picture = np.random.default_rng(0).integers(0, 65536, shape).astype(">u2")
    decoded = decompress(compress(picture, psnr=20, tune="visual", cmyk=shape[-1] == 5))
    assert decoded.shape == shape and psnr(picture, decoded) >= 20
    if shape[-1] in (2, 4, 5):
        np.testing.assert_array_equal(decoded[..., -1], picture[..., -1])


def test_the_least_size_that_is_named_can_be_met():
    with pytest.raises(RbtrError, match="cannot hold it") as refusal:
        compress(PHOTO, max_bytes=20, tune="visual")
    least = int(re.search(r"--max-bytes (\d+)", str(refusal.value))[1])
    data = compress(PHOTO, max_bytes=least, tune="visual")
    assert len(data) <= least and decompress(data).shape == PHOTO.shape


def test_only_a_lossy_visual_file_is_of_version_2():
    assert [compress(PHOTO, tune=tune)[5] for tune in ("psnr", "visual")] == [1, 2]
    assert compress(PHOTO, psnr=math.inf, tune="visual") == compress(PHOTO, psnr=math.inf)


def test_it_looks_better_than_the_default_and_than_avif_at_their_size():
    picture, peer = sample("cat"), io.BytesIO()
    Image.fromarray(picture).save(peer, "AVIF", quality=50)
    even, visual = (decompress(compress(picture, max_bytes=peer.tell(), tune=t)) for t in ("psnr", "visual"))
    others = [ssimulacra2(picture, other) for other in (even, np.asarray(Image.open(peer)))]
    assert ssimulacra2(picture, visual) > max(others) + 2
    assert psnr(picture, even) > psnr(picture, visual)


def test_the_command_passes_the_tuning_on(rbtr, folder):
    Image.fromarray(PHOTO).save(folder / "a.png")
    (row,) = rbtr("compress a.png --tune visual --max-bytes 900 --json").rows
    data = (folder / "a.rbtr").read_bytes()
    assert data[5] == 2 and row["psnr"] == pytest.approx(psnr(PHOTO, decompress(data)), abs=0.01)


def test_calm_and_dark_places_weigh_more_in_any_kind_of_picture():
    grey = np.repeat(np.uint8([60, 200, 200]), 48)[None].repeat(16, axis=0)
    grey[:, 96:] += np.random.default_rng(0).choice(np.uint8([0, 55]), 6).repeat(8) - np.uint8(28)
    grey = grey[None, ..., None]
    weights = patch_weights(grey)
    dark, bright, busy = weights[0, 1::3]
    assert dark > 1.3 * bright > 1.3 * 1.1 * busy
    cmyk = np.concatenate([np.zeros_like(grey)] * 3 + [255 - grey], axis=3)
    for same in (grey.repeat(3, axis=3), grey * np.uint16(257), grey * np.uint16(16), cmyk):
        np.testing.assert_allclose(patch_weights(same), weights, rtol=0.02)


def test_a_smaller_file_gets_a_coarser_map():
    pixels = sample("coffee")[None]
    header, weights = plan_header(pixels.shape, pixels.dtype, alpha=False), patch_weights(pixels)
    fine, coarse, single = (visual_emphasis(header, weights, size).grades for size in (1e5, 2000, 0))
    assert weights.size == fine.size > coarse.size > single.size == 1
