import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rbtr_cli import RbtrError, complete
from rbtr_cli.inpainting.rb_nonlocal import rounds, start
from rbtr_cli.inpainting.smooth.fill import smooth_start
from rbtr_cli.inpainting.windows import tiling

METHODS = ["rb-nonlocal", "rbtr-tv", "smooth"]
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize(
    "shape", [(1, 2), (1, 40, 3), (33, 1, 3), (2, 2, 3), (5, 7, 1), (9, 17, 4), (3, 3, 2, 3)]
)
def test_any_size_of_flat_picture_stays_flat(lose, method, shape):
    image, mask = np.full(shape, 100, np.uint8), lose(shape, 0.5)
    # The nuclear norm pulls towards black, the more so in a tiny picture.
    assert_allclose(complete(image * ~mask, mask, method=method).image, 100, atol=100 * (method == "rbtr-tv"))


@pytest.mark.parametrize(("scale", "offset"), [(257, 0), (1 / 255, 0), (1e-6, 0), (1000, -5e4)])
def test_the_unit_of_the_values_hardly_matters(photo, hole, score, scale, offset):
    image = photo * float(scale) + offset
    result = complete(image.astype(np.uint16) if scale == 257 else image, hole).image
    assert score((result - offset) / scale, complete(photo, hole).image) > 38


@pytest.mark.parametrize(
    ("rate", "by_channel", "gain"),
    [(0.02, True, 0.1), (0.2, True, 1.5), (0.2, False, 0.3), (0.95, False, 1.5), (0.9, True, 2)],
)
def test_patches_beat_the_smooth_fill(astronaut, lose, score, rate, by_channel, gain):
    image = astronaut[140:236, 20:116]
    mask = lose(image.shape[: 2 + by_channel], rate)
    assert (
        score(complete(image, mask).image, image)
        > score(complete(image, mask, method="smooth").image, image) + gain
    )


def test_slower_presets_are_better(astronaut, lose, score):
    image = astronaut[130:240, 10:120]
    mask = lose(image.shape[:2], 0.2)
    fast, balanced, best = (
        score(complete(image, mask, preset=p).image, image) for p in ("fast", "balanced", "best")
    )
    assert fast < balanced < best


def test_a_bayer_pattern_is_a_mask(astronaut, score):
    image, mask = astronaut[20:84, 80:144], np.ones((64, 64, 3), bool)
    mask[::2, ::2, 0] = mask[::2, 1::2, 1] = mask[1::2, ::2, 1] = mask[1::2, 1::2, 2] = False
    assert score(complete(image, mask).image, image) > 38


@pytest.mark.parametrize("where", [np.s_[50:110, 40:100], np.s_[50:110, :45]])
def test_an_edge_and_a_texture_run_through_a_wide_hole(where):
    image = np.where(np.arange(160)[:, None] < 80, 60.0, 190.0) + np.random.default_rng(0).normal(
        0, 8, (160, 150)
    )
    mask = np.zeros(image.shape, bool)
    mask[where] = True
    filled = complete(image, mask).image[where]
    assert filled[:26].mean() == pytest.approx(60, abs=4)
    assert filled[34:].mean() == pytest.approx(190, abs=4)
    assert np.diff(filled[8:24, 8:-8]).std() > 4


def test_tiles_leave_no_seam(monkeypatch, astronaut, lose, score):
    mask = lose(astronaut.shape[:2], 0.3)
    whole = complete(astronaut, mask, preset="fast").image
    monkeypatch.setattr(tiling, "TILE_PIXELS", 1)
    monkeypatch.setattr(tiling, "STRIP_PIXELS", 1)
    assert len(tiling.plan_tiles(mask, 1)[0]) == 4
    tiled = complete(astronaut, mask, preset="fast").image
    for joint in (np.s_[104:152], np.s_[:, 104:152]):
        assert score(tiled[joint], astronaut[joint]) > score(whole[joint], astronaut[joint]) - 0.15


def test_a_tile_with_nothing_known_takes_its_colour_from_afar(monkeypatch):
    monkeypatch.setattr(tiling, "TILE_PIXELS", 1)
    monkeypatch.setattr(tiling, "STRIP_PIXELS", 1)
    mask = np.ones((200, 700), bool)
    mask[:, :5] = False
    assert (complete(np.uint8(77) * ~mask, mask, method="smooth").image == 77).all()


def test_work_follows_the_damage(monkeypatch, astronaut):
    counts, kernel = [], rounds.estimate_groups
    monkeypatch.setattr(
        rounds, "estimate_groups", lambda *given: counts.append(len(given[4].references)) or kernel(*given)
    )
    mask = np.zeros(astronaut.shape[:2], bool)
    mask[[10, 250], [10, 250]] = True
    result = complete(astronaut, mask)
    assert 0 < sum(counts) <= 2 * 9 * result.iterations


@every_method
def test_progress_adds_up_to_one_frame(photo, hole, method):
    shares = []
    complete(photo, hole, method=method, progress=shares.append)
    assert min(shares) >= 0
    assert sum(shares) == pytest.approx(1)


def test_nothing_missing_gives_a_copy(photo, hole):
    result = complete(photo, hole & False)
    assert_array_equal(result.image, photo)
    assert result.iterations == 0
    assert not np.shares_memory(result.image, photo)


@pytest.mark.parametrize(
    ("image", "mask", "options", "message"),
    [
        (np.ones((4, 5)), np.ones((4, 5)), {}, "nothing known"),
        (np.ones((4, 5, 3)), np.eye(5, 4), {}, r"\(5, 4\) but the picture \(4, 5, 3\)"),
        (np.full((4, 4), np.nan), np.eye(4), {}, "NaN"),
        (np.ones((4, 4), complex), np.eye(4), {}, "integers or floats"),
        (np.ones((4, 4)), np.eye(4), {"method": "magic"}, "rb-nonlocal, smooth, rbtr-tv"),
        (np.ones((4, 4)), np.eye(4), {"preset": "slow"}, "fast, balanced, best"),
    ],
)
def test_bad_input_is_refused(image, mask, options, message):
    with pytest.raises(RbtrError, match=message):
        complete(image, mask, **options)


def test_a_start_in_strips_is_the_start_of_the_whole(astronaut, lose, score):
    missing = np.broadcast_to(lose((1, 1, 256, 256), 0.2), (3, 1, 256, 256)).copy()
    planes = np.ascontiguousarray(astronaut.transpose(2, 0, 1)[:, None] * ~missing, np.float32)
    joint = np.s_[..., 124:132, :]
    assert score(start._start_in_strips(planes, missing)[joint], smooth_start(planes, missing)[joint]) > 45
    missing[0, 0, 100:160] = True
    assert start._start_in_strips(planes, missing) is None
