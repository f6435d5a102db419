import math

import numpy as np
import pytest
from skimage import metrics as oracle

from rbtr_cli.reports.metrics import Score, psnr, rse, ssim


@pytest.mark.parametrize("shape", [(7, 7), (150, 300), (71, 263, 3)])
@pytest.mark.parametrize(("dtype", "peak"), [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1)])
def test_metrics_agree_with_scikit_image(shape, dtype, peak):
    rng = np.random.default_rng(0)
    reference = (peak * rng.random(shape)).astype(dtype)
    result = (0.8 * reference + 0.2 * peak * rng.random(shape)).astype(dtype)
    result[20:] = reference[20:]  # Equal tiles take a short cut.
    axis = 2 if len(shape) == 3 else None
    similarity = oracle.structural_similarity(reference, result, data_range=peak, channel_axis=axis)
    assert ssim(reference, result) == pytest.approx(similarity, abs=1e-5)
    assert psnr(reference, result) == pytest.approx(oracle.peak_signal_noise_ratio(reference, result))
    assert rse(reference, result) == pytest.approx(oracle.normalized_root_mse(reference, result))


def test_exact_black_and_tiny_pictures():
    black = np.zeros((1, 3), np.uint8)
    assert (psnr(black, black), rse(black, black), ssim(black, black)) == (math.inf, 0, 1)
    assert rse(black, black + 1) == math.inf
    assert ssim(black, black + 1) == pytest.approx(2.55**2 / (1 + 2.55**2))


def test_a_clip_scores_the_mean_over_its_inexact_frames():
    score, frame = Score(), np.full((8, 8, 3), 100, np.uint8)
    for error in (0, 1, 10):
        score.add(frame, frame + error)
    result = score.result()
    assert result["psnr_per_frame"] == pytest.approx([math.inf, 48.13, 28.13], abs=0.01)
    assert result["psnr"] == pytest.approx(38.13, abs=0.01)
    assert result["psnr_pooled"] == pytest.approx(10 * math.log10(255**2 * 3 / 101))
    assert result["rse"] == pytest.approx(math.sqrt(101 / 3) / 100)


@pytest.mark.parametrize(("dtype", "white"), [("u1", 200), ("f4", 1), ("f8", 1e-9), ("f8", 1e200)])
def test_the_noise_of_arithmetic_is_exact_and_a_small_error_is_not(dtype, white):
    score, bright = Score(), np.full((8, 8, 3), white, dtype)
    for frame, error in ((0 * bright, 1e-15), (bright, 1e-7), (bright, 0.01)):
        score.add(frame, frame.astype(float) + error * white)
    result = score.result()
    assert result["psnr_per_frame"][:2] == [math.inf] * 2 and math.isfinite(result["psnr"])
    assert result["psnr"] == result["psnr_per_frame"][2] == psnr(bright, bright.astype(float) + 0.01 * white)
    assert result["rse"] == pytest.approx(0.01 / 2**0.5) and 0.6 < result["ssim"] <= 1
    assert psnr(bright, bright.astype(float) + 1e-7 * white) == math.inf
