"""From GIF to GIF no known pixel changes, however full the palettes are."""

import numpy as np
import pytest
from PIL import Image

from tests.media.files import decode, save


def full_palette(photo, shift=0, colours=256):
    return Image.fromarray(np.roll(photo, shift, axis=(1, 2))).quantize(colours)


def frames_of(photo, kind):
    if kind == "still":
        return [full_palette(photo)], {}
    if kind == "a palette each":
        return [full_palette(photo, shift) for shift in range(3)], {"optimize": False}
    frames = [np.array(full_palette(photo, colours=250).convert("RGBA")) for _ in range(3)]
    for number, frame in enumerate(frames):
        frame[18:22, 6 * number : 6 * number + 4] = 0 if kind == "moving gap" else (200, number, 9, 255)
    return list(map(Image.fromarray, frames)), {"disposal": 2 if kind == "moving gap" else 1}


@pytest.mark.parametrize("kind", ["still", "a palette each", "moving part", "moving gap"])
def test_known_pixels_stay(fill, photo, hole, kind):
    (first, *later), options = frames_of(photo, kind)
    first.save("a.gif", save_all=True, append_images=later, duration=50, comment="Harbour", **options)
    assert fill("a.gif", "b.gif") == ""
    before, after = (decode(name, "rgba", (24, 32, 4)).astype(int) for name in ("a.gif", "b.gif"))
    assert len(after) == 1 + len(later) and np.array_equal(after[..., 3], before[..., 3])
    assert np.array_equal(*(frames[(before[..., 3] > 0) & ~hole] for frames in (before, after)))
    fill("a.gif", "b.npy")
    exact = np.load("b.npy").reshape(len(after), 24, 32, -1)[..., :3]
    assert np.abs(after[..., :3] - exact)[:, hole].mean() < 4
    with Image.open("b.gif") as image:
        assert image.info["comment"] == b"Harbour"


def test_what_gif_cannot_hold_is_named(fill, photo):
    save("a.png", np.dstack([photo, photo[..., 0] | 64]))
    assert all(word in fill("a.png", "b.gif") for word in ("lossy", "translucency"))
