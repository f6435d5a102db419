import numpy as np
import pytest


@pytest.fixture
def lose():
    """A random mask that keeps about `rate` of the entries."""
    return lambda shape, rate: np.random.default_rng(0).random(shape) >= rate
