import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

from rbtr_cli.motion.template import _compare


def test_the_comparison():
    rng = np.random.default_rng(0)
    template, scene = (rng.random((2, *shape), np.float32) * 9 for shape in [(5, 7), (9, 23)])
    costs = np.zeros((4, 16), np.float32)
    _compare(template, scene, 2, costs)
    values, weights = sliding_window_view(scene, (5, 7), (1, 2))[:, :4, :16, ::2, ::2]
    weights = weights * template[1, ::2, ::2]
    squares = (weights * (values - template[0, ::2, ::2]) ** 2).sum((2, 3))
    assert_allclose(costs, (squares + 1000) / (weights.sum((2, 3)) + 0.01), rtol=1e-5)
