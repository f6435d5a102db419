import numpy as np
import pytest

from rbtr_cli.imaging.boxes import box_at, whole
from rbtr_cli.media.masks import VEIL_GREY
from rbtr_cli.operations.damage import Box
from rbtr_cli.options import Kind
from rbtr_cli.painting.mask.edit import Edit
from rbtr_cli.painting.mask.finding import with_found_mark
from rbtr_cli.painting.mask.history import History
from rbtr_cli.painting.mask.mark import Mark, Search
from rbtr_cli.painting.mask.marks import Marks
from rbtr_cli.painting.mask.stencil import rectangle

SHAPE, ALL = (12, 40), range(5)


def block(left, width=2, frames=ALL, erases=False):
    return Edit([rectangle(box_at(left, 0, width, 1), SHAPE)], frames, erases, frames[0])


def painted(*strokes, marks=None):
    marks = marks or Marks(5)
    for stroke in strokes:
        marks = marks.with_stroke(stroke)
    return marks


def searched(marks, left, within=None, frames=ALL, is_clear=False):
    search = Search(Kind.DUST, within and Box(within[0], 0, within[1], 12), frames, 1, is_clear)
    mark = Mark("Dust", (block(left, frames=frames),), translucent=is_clear, search=search)
    return with_found_mark(marks, mark, SHAPE)


def columns(marks, frame=0):
    return np.flatnonzero(marks.shades(frame, whole(SHAPE))[0]).tolist()


@pytest.mark.parametrize("seed", range(2))
def test_however_strokes_join_into_marks_the_later_one_wins(seed):
    rng, marks, expected = np.random.default_rng(seed), Marks(5), np.zeros((5, *SHAPE), bool)
    for _ in range(100):
        box, erases = box_at(*rng.integers([0, 0, 1, 1], [36, 10, 9, 5]).tolist()), bool(rng.random() < 0.45)
        frames = [ALL, ALL, range(1, 4), range(2, 3)][rng.integers(4)]
        marks = marks.with_stroke(Edit([rectangle(box, SHAPE)], frames, erases, int(rng.choice(frames))))
        expected[frames.start : frames.stop, *box] = not erases
        assert np.array_equal([marks.shades(frame, whole(SHAPE)) > 0 for frame in ALL], expected)
        present = {frame for mark in marks.each for frame in mark.present.tolist()}
        assert present == set(np.flatnonzero(expected.any(axis=(1, 2))).tolist())


def test_a_stroke_unites_the_painted_marks_that_it_touches_unless_none_is_chosen():
    apart = painted(block(0), block(10), block(20))
    united = painted(block(1, 10), marks=apart)
    assert [mark.number for mark in united.each] == [2, 3] and united.chosen == 2
    assert len(painted(block(1, 10), marks=Marks(5, apart.each)).each) == 4


def test_a_stroke_that_only_grazes_what_was_found_keeps_its_own_kind_and_solid_wins():
    word = searched(Marks(5), 0, is_clear=True)
    assert len(painted(block(1, 3), marks=word).each) == 1
    shades = painted(block(1, 30), marks=word).shades(0, whole(SHAPE))
    assert shades[0, :3].tolist() == [VEIL_GREY, 255, 255]


def test_a_search_replaces_its_kind_in_its_area_and_frames_and_under_the_corrections():
    first = painted(block(1, erases=True), block(30), marks=searched(Marks(5), 0))
    again = searched(first, 2)
    assert columns(first) == [0, 30, 31] and columns(again) == [3, 30, 31] and again.chosen == 1
    assert columns(searched(again, 20, within=(15, 10))) == [3, 20, 21, 30, 31]
    assert columns(searched(again, 1, within=(0, 10))) == [30, 31]
    one = searched(again, 8, frames=range(2, 3))
    assert [columns(one, frame)[0] for frame in ALL] == [3, 3, 8, 3, 3] and not one.is_still


def test_a_new_step_ends_redoing():
    history = History(Marks(5)).plus(painted(block(0))).plus(painted(block(4)))
    assert history.undo().undo().undo().redo().redo().redo() == history
    assert not history.undo().plus(Marks(5)).redo().marks.each
