"""Small clips with known damage."""

import cv2
import numpy as np

from tests.conftest import SAMPLES
from tests.media.files import load


def picture(name="coffee"):
    return load(SAMPLES / "images" / f"{name}.png")


def pan(count=8, step=(2, 3), size=(96, 128), name="coffee"):
    """A camera that moves over a photograph by `step` rows and columns a frame, with some grain."""
    scene, (height, width) = picture(name), size
    frames = np.stack([scene[20 + n * step[0] :, n * step[1] :][:height, :width] for n in range(count)])
    return (frames + np.random.default_rng(0).normal(0, 1.5, frames.shape)).clip(0, 255).astype(np.uint8)


def with_specks(clip, each=5):
    """The clip with specks, dark on light and light on dark, and where they are."""
    random, dirty, truth = np.random.default_rng(1), clip.copy(), np.zeros(clip.shape[:3], np.uint8)
    for frame, mask in zip(dirty, truth, strict=True):
        for row, column in random.integers(8, np.array(mask.shape) - 8, (each, 2)).tolist():
            shape, shade = (
                ((column, row), random.integers(1, 5, 2).tolist(), 0, 0, 360),
                random.uniform(0, 40),
            )
            cv2.ellipse(frame, *shape, (shade if frame[row, column].mean() > 120 else 255 - shade,) * 3, -1)
            cv2.ellipse(mask, *shape, 1, -1)
    return dirty, truth.view(bool)


def with_text(clip, texts, place=(8, 84)):
    """The clip with a white, outlined text on each frame, and where it is."""
    shown, truth = clip.copy(), np.zeros(clip.shape[:3], np.uint8)
    for frame, mask, text in zip(shown, truth, texts, strict=True):
        ink = cv2.putText(np.zeros_like(mask), text, place, cv2.FONT_HERSHEY_SIMPLEX, 0.55, 1, 1)
        mask[:] = cv2.dilate(ink, np.ones((3, 3), np.uint8))
        frame[mask > 0], frame[ink > 0] = 0, 255
    return shown, truth.view(bool)


def with_ball(clip, places, radius=11, name="cat"):
    """The clip with a ball of another photograph at each frame's place (across, down), and where it is."""
    shown, truth = clip.copy(), np.zeros(clip.shape[:3], np.uint8)
    cloth = picture(name)[100 : 100 + clip.shape[1], 60 : 60 + clip.shape[2], ::-1]
    for frame, mask, place in zip(shown, truth, places, strict=True):
        cv2.circle(mask, place, radius, 1, -1)
        np.copyto(frame, np.roll(cloth, np.subtract(place, 40), (1, 0)), where=mask[..., None] > 0)
    return shown, truth.view(bool)


def rolling(count=10):
    """A ball that crosses a pan from left to right."""
    return with_ball(pan(count), [(20 + 80 * n // count, 40 + n) for n in range(count)])


def box_around(mask, slack=3):
    left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
    return left - slack, top - slack, width + 2 * slack, height + 2 * slack


def assert_follows(masks, truth):
    assert masks[truth].mean() > 0.98 and masks.sum() < 2.6 * truth.sum()
