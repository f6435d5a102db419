from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rbtr_cli import RbtrError, complete, complete_frames
from rbtr_cli.inpainting.windows import stream, tiling
from rbtr_cli.parallel import limit_threads


@pytest.fixture
def pan(astronaut):
    def make(frames, top=130, step=2, side=48):
        return np.stack([astronaut[top : top + side, 20 + step * n :][:, :side] for n in range(frames)])

    return make


@pytest.mark.parametrize(("method", "gain"), [("rb-nonlocal", 4), ("smooth", 2), ("rbtr-tv", 0.4)])
def test_frames_help_each_other(pan, lose, score, method, gain):
    clip = pan(8, step=0 if method == "rbtr-tv" else 2)
    mask = lose(clip.shape[:3], 0.2)
    together = complete(clip * ~mask[..., None], mask, method=method).image
    alone = np.stack([complete(*pair, method=method).image for pair in zip(clip, mask, strict=True)])
    assert score(together, clip) > score(alone, clip) + gain
    assert_array_equal(together[~mask], clip[~mask])


def test_hidden_values_and_threads_change_no_bit(pan, lose):
    clip = pan(5).astype(np.float32)
    mask = lose(clip.shape, 0.2)
    with limit_threads(1):
        first = complete(clip, mask, preset="fast").image
    with limit_threads(3):
        assert_array_equal(complete(np.where(mask, np.nan, clip), mask, preset="fast").image, first)


@pytest.mark.parametrize("method", ["rb-nonlocal", "rbtr-tv", "smooth"])
def test_a_cut_does_not_bleed(pan, lose, method):
    clip = np.concatenate([pan(3), pan(3, top=10)])
    mask = lose(clip.shape, 0.1)
    scenes = [complete(clip[part], mask[part], method=method).image for part in (np.s_[:3], np.s_[3:])]
    assert_array_equal(complete(clip, mask, method=method).image, np.concatenate(scenes))


def test_lost_frames_are_rebuilt_along_the_motion(pan, score):
    clip = pan(7, side=80)
    mask = np.zeros(clip.shape[:3], bool)
    mask[[0, 3, 4, 6]] = True
    result = complete(clip * ~mask[..., None], mask).image
    assert score(result[3:5, :, 6:-6], clip[3:5, :, 6:-6]) > 30
    assert_array_equal(result[[0, 6]], clip[[1, 5]])


def test_a_lost_frame_at_a_cut_is_no_mixture(pan):
    clip = np.concatenate([pan(2), pan(1, top=10)])
    mask = np.zeros(clip.shape[:3], bool)
    mask[1] = True
    assert_array_equal(complete(clip, mask).image[1], clip[0])


def test_a_hole_in_one_frame_is_filled_from_the_next(pan, score):
    clip = pan(5, side=80)
    mask = np.zeros(clip.shape[:3], bool)
    mask[2, 25:55, 25:55] = True
    assert score(complete(clip, mask).image[mask], clip[mask]) > 28


def test_a_still_logo_gets_one_steady_texture(astronaut, score):
    clip = np.stack([astronaut[130:220, 20:110]] * (stream.BODY + stream.LOOKAHEAD + 3))
    mask = np.zeros((90, 90), bool)
    mask[30:60, 30:60] = True
    filled = complete(clip, mask, preset="fast").image[:, 30:60, 30:60]
    assert min(score(after, before) for before, after in pairwise(filled)) > 36
    assert (
        np.diff(filled[-1].astype(float), axis=0).std() > 0.8 * np.diff(filled[0].astype(float), axis=0).std()
    )


def test_no_flicker_where_windows_meet(pan, lose):
    clip = pan(2 * stream.BODY + 4, step=0, side=40)
    result = complete(clip, lose(clip.shape[:3], 0.15)).image.astype(float)
    jumps = np.abs(np.diff(result, axis=0)).mean(axis=(1, 2, 3))
    assert jumps[[stream.BODY - 1, 2 * stream.BODY - 1]].max() < 1.5 * np.median(jumps)


def test_a_tiled_clip_is_as_good(monkeypatch, astronaut, lose, score):
    clip = np.stack([astronaut[100:140, n : 250 + n] for n in range(3)]).repeat(4, axis=2)
    mask = lose(clip.shape[:3], 0.3)
    whole = complete(clip, mask, preset="fast").image
    monkeypatch.setattr(tiling, "TILE_PIXELS", 1)
    assert len(tiling.plan_tiles(mask[0], 3)) > 1
    assert score(complete(clip, mask, preset="fast").image, clip) > score(whole, clip) - 0.3


def test_an_endless_stream_is_read_one_window_ahead(photo, hole):
    read, shares = [], []

    def endless():
        while True:
            read.append(1)
            yield photo, hole

    results = complete_frames(endless(), method="smooth", progress=shares.append)
    for _ in range(2 * stream.BODY):
        next(results)
    assert len(read) == 2 * stream.BODY + stream.LOOKAHEAD + 1
    assert sum(shares) == pytest.approx(2 * stream.BODY)


def test_frames_of_mixed_sizes_are_refused(photo, hole):
    with pytest.raises(RbtrError, match=r"frame 1 is uint8 of shape \(9, 32, 3\)"):
        list(complete_frames([(photo, hole), (photo[:9], hole[:9])]))
