"""Specks in clips are filled from boxes that move with the scene."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rbtr_cli import complete
from rbtr_cli.inpainting.known import Marks, Problem
from rbtr_cli.inpainting.scale import Scale
from rbtr_cli.inpainting.temporal import specks
from rbtr_cli.inpainting.windows import tasks
from rbtr_cli.inpainting.windows.tiling import Tile


def panning(picture, frames, down, across):
    return np.stack([np.roll(picture, (down * frame, across * frame), (0, 1)) for frame in range(frames)])


def problems_of(clip, mask):
    return [Problem(frame, Marks(lost[..., None])) for frame, lost in zip(clip, mask, strict=True)]


def one_speck_in_each(shape):
    mask = np.zeros(shape, bool)
    for frame, (top, left) in enumerate([(0, 0), (60, 100), (250, 250), (150, 40), (100, 200)]):
        mask[frame, top : top + 6, left : left + 6] = True
    return mask


@pytest.mark.parametrize(("down", "across"), [(0, 0), (3, -25), (-11, 7)])
@pytest.mark.parametrize("frame", [0, 2, 3])
def test_the_boxes_follow_the_scene(astronaut, down, across, frame):
    clip, mask = panning(astronaut, 4, down, across), np.zeros((4, 256, 256), bool)
    tile = Tile(np.s_[104:144, 104:144], np.s_[120:128, 120:128])
    mask[frame][tile.core] = True
    steady = specks.steadied(problems_of(clip, mask), frame, tile, Scale(0, 255))
    for other in set(range(4)) - {frame}:
        assert_array_equal(steady[other].crop(np.s_[0:40, 0:40]), clip[frame][tile.box])


def test_only_passing_specks_are_tracked():
    mask = one_speck_in_each((5, 600, 600))
    mask[:, 500:503, 500:503] = True
    large, small = tasks.plan_tasks(problems_of(np.zeros((5, 600, 600, 1)), mask), slice(0, 5))
    assert [(task.frame, task.pixels) for task in large + small] == [(None, 9), *((n, 36) for n in range(5))]


def test_tracked_specks_are_filled_as_well_as_whole_frames(monkeypatch, astronaut, score):
    clip, mask = panning(astronaut, 5, 1, 3), one_speck_in_each((5, 256, 256))
    assert len(tasks.plan_tasks(problems_of(clip, mask), slice(0, 5))[1]) == 5
    shares = []
    tracked = complete(clip * ~mask[..., None], mask, progress=shares.append).image
    assert sum(shares) == pytest.approx(5)
    assert_array_equal(tracked[~mask], clip[~mask])
    monkeypatch.setattr(tasks, "_SPECK_COST", 1000)
    inner = mask & (np.arange(5) % 2 == 1)[:, None, None]
    assert score(tracked[inner], clip[inner]) > min(
        score(complete(clip, mask).image[inner], clip[inner]) - 1, 45
    )
