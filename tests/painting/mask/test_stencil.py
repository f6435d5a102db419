import numpy as np
import pytest

from rbtr_cli.imaging.boxes import box_at
from rbtr_cli.painting.mask.stencil import Stencil, drawn, stroke

SHAPE = (300, 70)
ALL = box_at(0, 0, 70, 300)


def test_any_crop_of_any_stack_of_stencils_is_that_of_plain_arrays():
    rng, expected, layers = np.random.default_rng(0), np.zeros(SHAPE, bool), ()
    for _ in range(30):
        box, crop = (box_at(*rng.integers([0, 0, 1, 1], [35, 150, 35, 150]).tolist()) for _ in range(2))
        pixels, marks = rng.random(expected[box].shape) < 0.5, bool(rng.random() < 0.7)
        expected[box][pixels] = marks
        layers += ((Stencil(pixels, box[0].start, box[1].start), marks),)
        assert np.array_equal(drawn(layers, crop), expected[crop])
    assert np.array_equal(drawn(layers, ALL), expected)


@pytest.mark.parametrize("size", [1, 4, 25])
@pytest.mark.parametrize("end", [(30.5, 40.5), (50.2, 77.9), (-20, 40.5), (99, 3), (7, 31), (30.5, 9)])
def test_a_stroke_covers_the_pixels_that_the_brush_passed_over(size, end):
    start = np.array([30.5, 40.5])
    mask = drawn(((stroke([[*start, size], [*end, size]], SHAPE), True),), ALL)
    centres, along = np.moveaxis(np.mgrid[:300, :70][::-1] + 0.5, 0, -1) - start, end - start
    share = np.clip(centres @ along / max(along @ along, 1e-9), 0, 1)
    distance = np.linalg.norm(centres - share[..., None] * along, axis=-1)
    radius = max(size / 2, 0.71)
    assert mask[distance < radius - 1e-6].all() and not mask[distance > radius + 1e-6].any()
