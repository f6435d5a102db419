"""Logos, time stamps and subtitles."""

import cv2
import numpy as np
import pytest

from rbtr_cli import RbtrError, detect
from tests.detection.scenes import pan, with_text

BAND = (0, 62, 128, 34)


def is_marked(found, truth):
    return found[truth].mean() >= 0.98 and found.sum() <= 3 * truth.sum()


@pytest.mark.parametrize("opacity", [1, 0.5])
def test_a_logo_and_a_dead_pixel_are_found_while_the_scene_moves(opacity):
    clip, logo = pan(16, (4, 7), name="cat"), np.zeros((96, 128), np.uint8)
    cv2.circle(logo, (100, 20), 9, 1, -1)
    truth = logo.view(bool)
    clip[:, truth] = (1 - opacity) * clip[:, truth] + opacity * 255
    clip[:, 70, 30] = 0
    found = detect(clip, "overlay")
    assert found[:, 70, 30].all() and all(is_marked(mask, truth) for mask in found)


@pytest.mark.parametrize("step", [(0, 0), (2, 3)])
@pytest.mark.parametrize(
    "places",
    [[(10, 30)] * 8 + [(120, 70)] * 8 + [(20, 130)] * 8, [(10 + 4 * n, 30 + 3 * n) for n in range(24)]],
    ids=["hops", "glides"],
)
def test_a_mark_that_travels_is_found_wherever_it_is(places, step):
    clip = pan(24, step, (144, 184), "cat")
    shown, truth = zip(
        *(with_text(frame[None], ["Clip4"], place) for frame, place in zip(clip, places, strict=True)),
        strict=True,
    )
    found = detect(np.concatenate(shown), "overlay")
    assert all(is_marked(mask, true[0]) for mask, true in zip(found, truth, strict=True))


def test_a_long_line_of_text_is_not_taken_for_the_edge_of_a_black_bar():
    shown, truth = with_text(pan(16, (4, 7), name="cat"), ["EZEZEZEZEZE"] * 16)
    shown[:, :12] = 0
    found = detect(shown, "overlay")
    assert is_marked(found, truth) and not found[:, :20].any()


def test_the_changing_digits_of_a_time_stamp_are_found_with_the_rest():
    shown, truth = with_text(pan(16, (4, 7)), [f"12:45:{number + 5:02}" for number in range(16)])
    assert is_marked(detect(shown, "overlay"), truth)


@pytest.mark.parametrize("step", [(0, 0), (4, 7)])
def test_subtitles_are_marked_only_while_they_show(step):
    shown, truth = with_text(pan(12, step), ["Who is there?"] * 4 + [""] * 4 + ["No."] * 4)
    found = detect(shown, "overlay", within=BAND)
    # OpenCV 4 draws the short text so thin that its halo alone is twice its area.
    assert is_marked(found, truth) and found[8:][truth[8:]].mean() >= 0.98 and not found[4:8].any()


def test_a_sign_that_passes_behind_a_time_stamp_is_left_alone():
    clip = pan(12, (4, 7), name="cat")
    for number, frame in enumerate(clip):
        cv2.putText(
            frame,
            "HOTEL ROYAL",
            (-7 * number, 108 - 4 * number),
            cv2.FONT_HERSHEY_SIMPLEX,
            1,
            (255, 255, 255),
            2,
        )
    shown, truth = with_text(clip, ["12:45"] * 12)
    assert is_marked(detect(shown, "overlay"), truth)


def test_an_orange_date_stamp_is_found_in_a_picture():
    [clean], ink = pan(1, name="astronaut") // 2, np.zeros((96, 128), np.uint8)
    cv2.putText(ink, "'98 7 24", (30, 86), cv2.FONT_HERSHEY_SIMPLEX, 0.6, 1, 1)
    stamped = np.where(ink[..., None], np.uint8([255, 140, 20]), clean)
    assert detect(stamped, "overlay", within=BAND)[ink > 0].mean() > 0.98
    assert not detect(clean, "overlay", within=BAND).any()


def test_a_clean_pan_has_none_and_a_still_scene_asks_where_to_look():
    assert not detect(pan(16, (4, 7)), "overlay").any()
    with pytest.raises(RbtrError, match=r"--within.*--box"):
        detect(pan(6, (0, 0)), "overlay")
