import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from rbtr_cli.imaging import winograd
from rbtr_cli.imaging.convolution import add_doubled, convolve, packed

BORDER = ((1, 1), (1, 1), (0, 0))


def noise(*shape):
    return np.random.default_rng(shape).standard_normal(shape, dtype=np.float32)


@pytest.mark.parametrize(("stride", "floor"), [(1, 0), (2, 0), (1, -np.inf)])
@pytest.mark.parametrize(("depth", "inputs", "outputs"), [(20, 20, 32), (16, 5, 8)])
def test_convolve_agrees_with_numpy(depth, inputs, outputs, stride, floor):
    values, kernel, bias = np.pad(noise(6, 14, depth), BORDER), noise(3, 3, inputs, outputs), noise(outputs)
    windows = sliding_window_view(values[..., :inputs], (3, 3), axis=(0, 1))[::stride, ::stride]
    expected = np.maximum(np.einsum("hwirc,rcio->hwo", windows, kernel) + bias, floor)
    result = convolve(values, packed(kernel, bias), stride, floor)
    np.testing.assert_allclose(result[..., :outputs], np.pad(expected, BORDER), atol=1e-4)


def test_convolve_refuses_what_it_would_read_beyond():
    with pytest.raises(ValueError, match="too narrow"):
        convolve(noise(5, 5, 4), packed(noise(3, 3, 4, 4), noise(4)), 1, 0)


def test_add_doubled_agrees_with_numpy():
    fine, coarse = noise(6, 10, 32), noise(3, 5, 32)
    result = np.pad(fine, BORDER)
    add_doubled(result, np.pad(coarse, BORDER))
    np.testing.assert_array_equal(result, np.pad(fine + coarse.repeat(2, 0).repeat(2, 1), BORDER))


@pytest.mark.parametrize(("depth", "inputs", "outputs", "floor"), [(22, 22, 32, 0), (32, 30, 8, -np.inf)])
def test_winograd_agrees_with_numpy(depth, inputs, outputs, floor):
    values, kernel, bias = np.pad(noise(8, 28, depth), BORDER), noise(3, 3, inputs, outputs), noise(outputs)
    windows = sliding_window_view(values[..., :inputs], (3, 3), axis=(0, 1))
    expected = np.maximum(np.einsum("hwirc,rcio->hwo", windows, kernel) + bias, floor)
    result = winograd.convolve(values, winograd.packed(kernel, bias), floor)
    np.testing.assert_allclose(result[..., :outputs], np.pad(expected, BORDER), atol=1e-3)


@pytest.mark.parametrize("shape", [(7, 26, 16), (6, 27, 16), (6, 22, 16), (6, 26, 8)])
def test_winograd_refuses_what_it_would_read_beyond(shape):
    with pytest.raises(ValueError, match="does not suit"):
        winograd.convolve(noise(*shape), winograd.packed(noise(3, 3, 8, 4), noise(4)), 0)
