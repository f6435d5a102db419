import cv2
import numpy as np
import pytest

from rbtr_cli.imaging.scraps import Scraps


@pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.45, 1])
@pytest.mark.parametrize("shape", [(70, 90), (1, 40), (40, 1), (30, 2)])
def test_scraps_are_the_pieces_that_opencv_finds(share, shape):
    random = np.random.default_rng(0)
    mask, other = random.random(shape) < share, random.random(shape) < 0.5
    count, labels, table, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    scraps = Scraps.of(mask)
    assert len(scraps.table) == count - 1
    box, shares = np.s_[shape[0] // 4 : 200, shape[1] // 3 : shape[1] * 3 // 4 + 1], scraps.shares_in(other)
    for number, row in enumerate(scraps.table):
        label = labels.ravel()[scraps.pixels[scraps.owners == number][0]]
        own = labels == label
        assert np.array_equal(row, table[label])
        assert np.array_equal(scraps.mask_of(np.arange(count - 1) == number), own)
        assert np.array_equal(scraps.piece_in(box, number), own[box])
        assert shares[number] == other[own].mean()
