import numpy as np
import pytest

from rbtr_cli import RbtrError, complete
from rbtr_cli.detection.api import Footage, View, detect_frames
from rbtr_cli.options import Kind


def interlaced(picture, order, height, frames=12):
    moments = np.stack([picture[60 : 60 + height, 4 * time : 112 + 4 * time] for time in range(2 * frames)])
    clip, later_rows = moments[::2].copy(), np.s_[:, int(order == "tff") :: 2]
    clip[later_rows] = moments[1::2][later_rows]
    return clip


@pytest.mark.parametrize(("order", "height", "top"), [("tff", 96, 30), ("bff", 96, 31), ("tff", 95, 61)])
def test_each_field_is_filled_at_its_own_moment(astronaut, score, order, height, top):
    clip, hole, shares = interlaced(astronaut, order, height), np.zeros((height, 112), bool), []
    hole[top : top + 36, 40:72] = True
    apart = complete(clip * ~hole[..., None], hole, field_order=order, progress=shares.append).image
    np.testing.assert_array_equal(apart[:, ~hole], clip[:, ~hole])
    assert score(apart[:, hole], clip[:, hole]) > 25
    assert sum(shares) == pytest.approx(len(clip))


def test_a_mask_that_differs_between_the_fields_and_a_lost_frame_are_filled(astronaut, lose, score):
    clip = interlaced(astronaut, "tff", 33, 5)
    masks = lose(clip.shape[:3], 0.2)
    masks[2] = True
    result = complete(clip * ~masks[..., None], masks, field_order="tff", preset="fast").image
    assert score(result[[0, 1, 3, 4]], clip[[0, 1, 3, 4]]) > 24
    assert score(result[2], clip[2]) > score(clip[1], clip[2]) + 1


def test_a_wrong_order_is_refused():
    with pytest.raises(RbtrError, match="give 'tff', 'bff' or None"):
        complete(np.zeros((2, 8, 8, 1), np.uint8), np.eye(8), field_order="top")


@pytest.mark.parametrize("height", [96, 95])
def test_dirt_is_searched_for_in_each_field(astronaut, height):
    clip = interlaced(astronaut, "tff", height, 7) // 2 + 100
    clip[3, 40:48, 50:56] = 0
    footage = Footage(len(clip), map(View, clip), lambda step: [], is_interlaced=True)
    found = np.array(list(detect_frames(footage, Kind.DUST, 1, None)))
    assert found.shape == clip.shape[:3]
    assert found[3, 40:48, 50:56].all()
    assert found.sum() < 250
