"""Salt and pepper, values replaced at random, hot and dead pixels."""

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from rbtr_cli import RbtrError, detect
from rbtr_cli.detection.impulse import mixture, prediction
from tests.detection.scenes import picture

CLEAN = picture("cat")[60:124, 60:124]


def hits(rate, whole_pixels=False):
    shape = (64, 64, 1 if whole_pixels else 3)
    return np.broadcast_to(np.random.default_rng(0).random(shape) < rate, CLEAN.shape)


@pytest.mark.parametrize("whole_pixels", [False, True])
@pytest.mark.parametrize("rate", [0.1, 0.7])
def test_salt_and_pepper_is_found_almost_exactly(rate, whole_pixels):
    hit = hits(rate, whole_pixels)
    noise = 255 * np.random.default_rng(1).integers(2, size=(64, 64, 1 if whole_pixels else 3))
    assert np.mean(detect(np.where(hit, noise, CLEAN).astype(np.uint8), "impulse") != hit) < 0.01


@pytest.mark.parametrize(("channels", "dtype", "scale"), [(3, np.uint8, 1), (1, np.uint16, 257)])
def test_random_values_are_found_unless_they_are_nearly_right(channels, dtype, scale):
    clean, hit = CLEAN[..., :channels], hits(0.3)[..., :channels]
    noisy = np.where(hit, np.random.default_rng(1).integers(256, size=hit.shape), clean)
    found = detect((noisy * scale).astype(dtype), "impulse")
    assert found[np.abs(noisy - clean) > 40].mean() > 0.97 and found[~hit].mean() < 0.04


def test_a_hot_pixel_is_found_and_stars_and_print_are_not():
    sky = np.zeros((64, 96), np.float32)
    sky[8::16, 8:48:16] = 700
    sky = (cv2.GaussianBlur(sky, (0, 0), 0.7) + 10).clip(0, 255).astype(np.uint8)
    cv2.putText(sky, "will", (54, 40), cv2.FONT_HERSHEY_SIMPLEX, 0.6, 255, 1, cv2.LINE_AA)
    sky[3, 60] = 200
    assert np.argwhere(detect(sky, "impulse")).tolist() == [[3, 60]]
    assert not detect(picture("astronaut"), "impulse").any()


@pytest.mark.parametrize("rate", [0.1, 0.5])
def test_a_black_line_along_the_edge_is_no_pepper(rate):
    clean, hit = CLEAN.copy(), hits(rate)
    clean[0, :, 1] = 0
    noisy = np.where(hit, 255 * np.random.default_rng(1).integers(2, size=hit.shape), clean).astype(np.uint8)
    found = detect(noisy, "impulse")
    assert np.array_equal(found[0, 1:-1, 1], noisy[0, 1:-1, 1] > 0) and found[~hit].mean() < 0.005


def page(size, smooth):
    sheet = Image.new("L", (128, 64), 255)
    pen = ImageDraw.Draw(sheet)
    pen.fontmode = "L" if smooth else "1"
    for top in range(0, 64, size + 3):
        pen.text((2, top), "Quick men fix it, and go", 0, ImageFont.load_default(size))
    return np.array(sheet)


@pytest.mark.parametrize(("size", "smooth"), [(11, True), (24, True), (24, False)])
def test_print_on_pure_white_is_not_taken_for_salt_and_pepper(size, smooth):
    assert detect(page(size, smooth), "impulse").mean() < 0.003


def test_pepper_is_found_on_a_white_page_and_the_paper_is_left():
    clean, random = page(24, True), np.random.default_rng(0)
    noisy = np.where(random.random(clean.shape) < 0.1, 255 * random.integers(2, size=clean.shape), clean)
    found = detect(noisy.astype(np.uint8), "impulse")
    assert found[np.abs(noisy - clean) > 200].mean() > 0.85 and found.mean() < 0.2


def test_leaving_out_equals_conditioning_a_gaussian():
    random, length = np.random.default_rng(0), 3 * prediction.SIDE**2
    root = random.normal(size=(length, 2 * length))
    covariance, centre = root @ root.T / length, random.normal(size=length)
    values, hidden = random.normal(size=(5, 5, 3)).astype(np.float32), random.random((5, 5, 3)) < 0.3
    mean, spread, weight = (np.zeros(shape, np.float32) for shape in ((5, 5, 3), (5, 5, 3, 3), (5, 5)))
    model = [one[None].astype(np.float32) for one in (centre, np.linalg.inv(covariance))]
    prediction.leave_out(
        values, hidden, np.zeros((1, 2), int), np.zeros(1, int), *model, mean, spread, weight
    )
    for pixel, found in enumerate((mean / weight[..., None]).reshape(-1, 3)):
        own = np.arange(length) // 3 == pixel
        seen = ~hidden.ravel() & ~own
        gains = np.linalg.solve(covariance[np.ix_(seen, seen)], (values.ravel() - centre)[seen])
        assert found == pytest.approx(centre[own] + covariance[np.ix_(own, seen)] @ gains, abs=1e-3)


def test_each_patterns_chance_follows_from_students_distribution():
    from scipy.stats import multivariate_t

    value, mean = np.float32([100, 140, 96]), np.float32([103, 110, 99])
    covariance = np.float32([[40, 30, 20], [30, 50, 25], [20, 25, 45]])
    noise = mixture.Noise(np.arange(8.0, 0, -1) / 36, np.array([0, 0, 1.0]), 0.0)
    guess = prediction.Prediction(mean[None, None], covariance[None, None])
    expected, shape = noise.patterns.copy(), 0.85 * covariance + 0.1 * np.eye(3)
    for pattern in range(8):
        trusted = (pattern >> np.arange(3) & 1) == 0
        expected[pattern] /= 256.0 ** (~trusted).sum()
        if trusted.any():
            expected[pattern] *= multivariate_t(mean[trusted], shape[np.ix_(trusted, trusted)], 5).pdf(
                value[trusted]
            )
    odds, _ = mixture.weigh(value[None, None], guess, noise)
    assert odds[0, 0] == pytest.approx(expected / expected.sum(), rel=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (2, 40, 3), (11, 11, 4), (20, 20, 5), (2, 12, 12, 1)])
def test_the_mask_has_the_shape_of_any_image(shape):
    noise = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    assert detect(noise, "impulse").shape == shape


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "specks"}, "one of dust"),
        ({"sensitivity": 0}, "0.01 to 100"),
        ({"within": (64, 0, 5, 5)}, "64×64"),
        ({"within": (0.5, 0, 5, 5)}, "whole pixels"),
    ],
)
def test_a_wrong_call_is_refused(options, message):
    with pytest.raises(RbtrError, match=message):
        detect(CLEAN, **{"kind": "impulse"} | options)
