import numpy as np
import pytest

from rbtr_cli.imaging.tones import unit_range

RAMP = np.linspace(0, 1, 10_000).reshape(100, 100)


@pytest.mark.parametrize(
    ("white", "dtype"),
    [(255, "u1"), (4095, "u2"), (65535, ">u2"), (255, "i8"), (1, "f2"), (255, "f4"), (1e-3, "f8")],
)
def test_every_depth_gets_the_same_tones(white, dtype):
    tones = unit_range((RAMP * white).astype(dtype))
    assert tones.dtype == np.float32
    np.testing.assert_allclose(tones, RAMP, atol=0.005)


def test_a_light_speck_on_a_dull_picture_is_not_clipped():
    picture = np.full((100, 100), 32_000, np.uint16)
    picture[5, 5] = 65_535
    np.testing.assert_allclose(unit_range(picture), picture / 65_535, atol=1e-6)


def test_wild_values_do_not_change_the_rest():
    picture = RAMP.copy()
    picture[0, :4] = np.nan, np.inf, -np.inf, 1e300
    tones = unit_range(picture)
    assert tones[0, :4].tolist() == [0, 0, 0, 1]
    np.testing.assert_allclose(tones[1:], RAMP[1:], atol=1e-6)
