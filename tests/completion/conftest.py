import numpy as np
import pytest


@pytest.fixture
def score():
    """PSNR on a 0–255 scale."""
    return lambda result, truth: (
        10 * np.log10(255**2 / (np.mean((result - truth.astype(float)) ** 2) + 1e-12))
    )


@pytest.fixture
def lose():
    """A random mask that keeps about `rate` of the entries."""
    return lambda shape, rate: np.random.default_rng(0).random(shape) >= rate
