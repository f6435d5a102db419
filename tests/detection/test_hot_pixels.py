"""Hot pixels among stars: in a linear frame, and after demosaicing."""

import cv2
import numpy as np
import pytest

from rbtr_cli import detect
from rbtr_cli.imaging.morphology import grow

NOISE = 20


def night(blur):
    """A linear frame, the same with hot pixels of 20 to 2000 times the noise, and where they are."""
    random, stars = np.random.default_rng(0), np.zeros((128, 192))
    stars[tuple(random.integers(4, (124, 188), (40, 2)).T)] = 10 ** random.uniform(3, 5.2, 40)
    clean = random.normal(900, NOISE, stars.shape) + cv2.GaussianBlur(stars, (0, 0), blur)
    hot = np.zeros(stars.shape, bool)
    hot[6::13, 6::13] = True
    hit = clean + hot * NOISE * 10 ** random.uniform(1.3, 3.3, stars.shape)
    return clean.clip(0, 65535).astype(np.uint16), hit.clip(0, 65535).astype(np.uint16), hot


@pytest.mark.parametrize("blur", [0.7, 1.4])
@pytest.mark.parametrize("unit", [np.uint16(1), np.float32(1 / 65535)])
def test_faint_hot_pixels_go_and_the_stars_stay(blur, unit):
    clean, hit, hot = night(blur)
    found = detect(hit * unit, "impulse")
    assert found[hot].mean() > 0.9 and (found & ~hot).sum() <= 2
    assert not detect(clean * unit, "impulse").any()


@pytest.mark.parametrize("method", [cv2.COLOR_BayerRG2RGB, cv2.COLOR_BayerRG2RGB_EA])
@pytest.mark.parametrize("encoded", [False, True])
def test_hot_pixels_that_demosaicing_has_spread_go_too(method, encoded):
    *frames, hot = night(1.2)
    clean, hit = (cv2.cvtColor(frame, method) for frame in frames)
    if encoded:
        clean, hit = (np.rint(255 * (one / 65535) ** (1 / 2.2)).astype(np.uint8) for one in (clean, hit))
    found, damage = detect(hit, "impulse"), np.abs(hit.astype(float) - clean)
    assert damage[found].sum() > 0.85 * damage.sum()
    assert found[~grow(hot, 2)].mean() < 1e-4
