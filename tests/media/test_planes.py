import numpy as np
import pytest

from rbtr_cli.media.planes import PLANAR_FORMATS, Coding, Planes


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("name", ["yuv420p", "yuva422p10le", "yuv444p", "gbrap12le", "gray"])
def test_a_patch_is_the_full_conversion_where_touched_and_the_old_samples_elsewhere(name, share):
    rng, coding = np.random.default_rng(0), Coding(PLANAR_FORMATS[name], "bt709")
    layout, (tall, wide) = coding.layout, coding.layout.block
    old, new = rng.integers(256**layout.dtype.itemsize, size=(2, 7, 9, 4), dtype=layout.dtype)
    missing = rng.random((7, 9)) < share
    touched = np.zeros(layout.shapes(7, 9)[:2][-1], bool)
    touched[np.nonzero(missing)[0] // tall, np.nonzero(missing)[1] // wide] = True

    before, after = (Planes.from_pixels(frame[..., :3], frame[..., 3], coding) for frame in (old, new))
    expected = map(np.where, [missing, touched, touched, missing], after.arrays, before.arrays)
    patched = before.patched(new[..., :3], new[..., 3], missing).arrays
    assert [plane.tolist() for plane in patched] == [plane.tolist() for plane in expected]
