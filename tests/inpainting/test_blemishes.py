import cv2
import numpy as np
import pytest
from scipy import ndimage, signal

from rbtr_cli import complete
from rbtr_cli.inpainting.blemishes import alignment, fill, regression
from rbtr_cli.inpainting.stages import pipeline
from rbtr_cli.inpainting.windows import window
from rbtr_cli.options import Preset
from rbtr_cli.parallel import limit_threads
from tests.detection.scenes import pan, with_specks
from tests.imaging.planes import waves


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setitem(pipeline._PATCHES_UP_TO, Preset.BALANCED, 0)


@pytest.fixture
def clean():
    return pan(6, size=(176, 200))


def test_specks_and_a_scratch_through_the_clip_need_no_patches(monkeypatch, clean, score):
    monkeypatch.setattr(window, "complete_window", lambda *_, **__: pytest.fail("patches were needed"))
    dirty, masks = with_specks(clean)
    masks[:, :, 100:102] = True
    with limit_threads(3):
        result = complete(dirty, masks, tune="psnr").image
    assert score(result[masks], clean[masks]) > 31
    np.testing.assert_array_equal(result[~masks], clean[~masks])
    with limit_threads(1):
        np.testing.assert_array_equal(complete(clean * ~masks[..., None], masks, tune="psnr").image, result)


def test_a_hole_a_lost_frame_and_a_cut_beside_specks(clean, score):
    clean = np.concatenate([clean, 255 - clean[:3, ::-1]])
    masks = with_specks(clean)[1]
    masks[1, 60:90, 60:90] = masks[3] = True
    result = complete(np.where(masks[..., None], np.nan, clean / 255), masks).image * 255
    assert (
        min(score(one[mask], other[mask]) for one, other, mask in zip(result, clean, masks, strict=True)) > 22
    )


def test_for_the_eye_a_speck_gets_grain():
    clip = np.random.default_rng(0).normal(128, 8, (5, 176, 200, 1)).astype(np.uint8)
    masks = np.zeros(clip.shape[:3], bool)
    masks[2, 80:90, 50:120] = True
    grainy, smooth = (complete(clip, masks, tune=tune).image[masks].std() for tune in ("visual", "psnr"))
    assert 0.6 * 8 < grainy < 1.4 * 8 and smooth < 0.5 * 8


def test_a_crop_is_laid_over_a_window_at_the_shift_that_fits():
    side = 20 + 2 * alignment.BORDER
    crop = waves(side, side)[..., None].astype(float)
    inner = np.s_[alignment.BORDER : -alignment.BORDER, alignment.BORDER : -alignment.BORDER]
    window = np.ascontiguousarray(ndimage.shift(crop, (-2.3, 1.6, 0))[inner])
    assert alignment.best_shift(window, np.ones((20, 20)), crop) == pytest.approx((2.3, -1.6), abs=0.3)
    alignment.lay_over(crop, 2.3, -1.6, layer := np.full_like(window, np.nan))
    np.testing.assert_allclose(layer, window, atol=0.02 * np.ptp(crop))


def test_the_rim_teaches_a_filter_and_a_pattern():
    witness = cv2.GaussianBlur(np.random.default_rng(0).normal(0, 9, (24, 24)), None, 0.6)
    window = signal.convolve2d(witness, [[0, 0.3, 0], [0.2, 0.6, 0], [0, 0, -0.1]], "same")
    stripes, hole = np.sin(np.indices((24, 24)).sum(axis=0) * 0.9), np.pad(np.ones((4, 4), bool), 10)
    weights = ~hole / np.count_nonzero(~hole)
    guess = regression.predicted(np.stack([np.where(hole, np.nan, window), witness])[..., None], weights)
    np.testing.assert_allclose(guess[hole, 0], window[hole], atol=0.05 * window.std())
    continued = regression.continued(np.where(hole, np.nan, stripes)[..., None], weights, False)
    np.testing.assert_allclose(continued[hole, 0], stripes[hole], atol=0.1)


def test_the_factors_are_those_of_ridge_regression():
    rows, plain = np.random.default_rng(0).normal(size=(60, 6)), np.full(5, 0.2)
    terms, wanted = rows[:, :-1], rows[:, -1]
    ridge = regression._RIDGE * min(np.sum((terms @ plain - wanted) ** 2), wanted @ wanted) / 60
    expected = np.linalg.solve(terms.T @ terms + ridge * np.eye(5), terms.T @ wanted + ridge * plain)
    np.testing.assert_allclose(regression.ridge_solution(rows.T @ rows, 60, plain), expected, atol=1e-5)


def test_a_layer_is_levelled_by_its_weighted_mean_above_another():
    layer, target, weights = np.random.default_rng(0).random((3, 9, 9, 2))
    layer[2, 3], weights = np.nan, weights[..., 0].copy()
    before, known = layer.copy(), ~np.isnan(layer[..., 0])
    level = fill.level_with(layer, weights, target, ends := np.full((2, 2), 0.5))
    np.testing.assert_allclose(level, np.average((before - target)[known], axis=0, weights=weights[known]))
    np.testing.assert_allclose(layer, before - level)
    np.testing.assert_array_equal(ends, [before[known].min(axis=0), before[known].max(axis=0)])
