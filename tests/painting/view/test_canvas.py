from pathlib import Path

import numpy as np

from rbtr_cli.imaging.boxes import box_at
from rbtr_cli.media.clip import Clip
from rbtr_cli.painting.view.canvas import Canvas
from rbtr_cli.painting.view.display import Display
from rbtr_cli.painting.view.pyramid import Pyramid


def test_a_refreshed_pyramid_equals_a_new_one_and_loses_no_speck():
    rng = np.random.default_rng(0)
    picture, mask = Pyramid(np.zeros((37, 2051, 4), np.uint8)), Pyramid(np.zeros((37, 2051), np.uint8))
    for box in [box_at(3, 5, 9, 1), box_at(2050, 36, 1, 1), box_at(1021, 0, 7, 37)]:
        picture.base[box], mask.base[box] = rng.integers(0, 256, picture.base[box].shape), 255
        for pyramid in (picture, mask):
            pyramid.refresh(box)
            assert np.array_equal(pyramid.tile(3, 0, 0), Pyramid(pyramid.base).tile(3, 0, 0))
    assert mask.tile(3, 0, 0).shape == (5, 257) and mask.tile(3, 0, 0)[-1, -1] == 255


def test_holes_come_whole_and_the_latest_first():
    clip = Clip.from_array(Path("a"), np.zeros((40, 1500, 3), np.uint8))
    (frame,) = clip.frames()
    canvas, holes = Canvas(0, frame, Display(clip, frame)), []
    scratch, speck = box_at(10, 5, 1400, 2), box_at(700, 30, 3, 3)

    def fill_all():
        while canvas.unfilled:
            holes.append(hole := canvas.unfilled.next((0, 0)))
            canvas.fill(hole, np.zeros((*hole.where.shape, 4), np.uint8), is_draft=False)

    canvas.set_mask(scratch, np.ones((2, 1400), bool))
    canvas.set_mask(speck, np.ones((3, 3), bool))
    fill_all()
    canvas.set_mask(box_at(1409, 7, 1, 1), np.ones((1, 1), bool))
    fill_all()
    assert [hole.box for hole in holes] == [speck, scratch, box_at(10, 5, 1400, 3)]
    assert canvas.masked == 2810
