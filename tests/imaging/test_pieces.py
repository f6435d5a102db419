import cv2
import numpy as np
import pytest

from rbtr_cli.imaging.pieces import measured


@pytest.mark.parametrize("share", [0, 0.015, 0.3])
@pytest.mark.parametrize("connectivity", [4, 8])
def test_pieces_are_measured_as_by_opencv_however_sparse(share, connectivity):
    mask = np.random.default_rng(0).random((90, 130)) < share
    _, labels, table, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8), connectivity=connectivity)
    found = measured(mask, connectivity)
    assert np.array_equal(found[0], labels) and np.array_equal(found[1], table)
