import cv2
import numpy as np
import pytest

from rbtr_cli.detection.dust.blots import are_blots


def is_blot(grey):
    return are_blots(grey, np.array([[15, 15, 11, 11, 90]]), np.array([grey.max()]))[0]


def disc(ground, tone):
    return cv2.circle(np.full((41, 41), ground, np.uint8), (20, 20), 4, tone, -1)


def test_an_opaque_speck_is_a_blot():
    assert is_blot(disc(120, 240))


@pytest.mark.parametrize(
    "grey",
    [
        disc(20, 240),
        disc(80, 160),
        cv2.line(disc(120, 240), (20, 20), (40, 25), 240, 2),
        cv2.GaussianBlur(disc(120, 255), (0, 0), 2.5),
    ],
    ids=["catchlight", "grey spot", "end of a line", "glow"],
)
def test_the_like_in_a_scene_is_not(grey):
    assert not is_blot(grey)
