import numpy as np
from scipy import ndimage

from rbtr_cli.media.smear import unsmeared


def test_only_the_rim_changes_and_it_keeps_its_brightness():
    rng = np.random.default_rng(0)
    pixels, missing = rng.integers(90, 160, (61, 75, 3), np.uint8), rng.random((61, 75)) < 0.005
    missing[0, 0] = missing[-1, -1] = True
    rim = ndimage.binary_dilation(missing, np.ones((5, 5))) & ~missing
    change = unsmeared(pixels, missing) - pixels.astype(int)
    assert not change[~rim].any() and change[rim].any(axis=1).mean() > 0.9
    assert np.abs(change @ [0.299, 0.587, 0.114]).max() <= 0.5
    assert unsmeared(pixels, rng.random(missing.shape) < 0.3) is pixels
