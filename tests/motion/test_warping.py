import numpy as np
import pytest

from rbtr_cli.motion import blocks, dis
from rbtr_cli.motion.masked import flow, matching
from rbtr_cli.motion.warping import is_inside, reversed_flow, sources, warp
from tests.imaging.planes import waves

ONES = np.ones((64, 96), np.float32)
ESTIMATORS = {
    "masked": (
        matching.CELL,
        lambda *pair: flow.estimate_flow(*(matching.pyramid(one, ONES) for one in pair), 3).flow,
    ),
    "blocks": (blocks.CELL, lambda *pair: blocks.estimate_flow(*pair, np.stack([ONES] * 2))),
    "dis": (dis.CELL, lambda *pair: dis.estimate_flow(*(one.clip(0, 255).astype(np.uint8) for one in pair))),
}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_s_flow_lays_the_second_frame_over_the_first(name):
    (cell, estimate), first, second = ESTIMATORS[name], waves(64, 96), waves(64, 96, 2.5, -1.25)
    places = sources(estimate(first, second), cell, first.shape)
    assert np.abs(warp(second, places) - first)[8:-8, 8:-8].mean() < 1.5
    assert is_inside(places, first.shape)[[32, 32, 0], [0, 95, 40]].tolist() == [True, False, False]


def test_a_zoom_is_reversed():
    moves = 0.1 * 4 * np.dstack(np.indices((10, 10), np.float32)[::-1])
    np.testing.assert_allclose(reversed_flow(moves, 4), moves / 1.1, atol=0.02)
