import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rbtr_cli import complete, complete_frames, fill_frames
from rbtr_cli.imaging.boxes import Patch, paste, whole
from rbtr_cli.inpainting import api
from rbtr_cli.inpainting.results import Filled
from rbtr_cli.inpainting.windows import window

every_method = pytest.mark.parametrize("method", ["rb-nonlocal", "rbtr-tv", "smooth"])


class Lazy:
    def __init__(self, pixels):
        self.shape, self.dtype, self.pixels, self.read = pixels.shape, pixels.dtype, pixels, 0

    def __getitem__(self, box):
        self.read += self.pixels[box].size
        return self.pixels[box]


def test_a_solver_sees_no_hidden_value_and_changes_only_missing_ones(monkeypatch, photo, hole):
    seen, ignored = [], np.eye(*hole.shape, dtype=bool)

    def vandal(problems, **_options):
        for problem in problems:
            pixels = problem.crop(whole(problem.shape))
            seen.append(pixels.copy())
            pixels[:] = 7
            yield Filled([Patch(whole(problem.shape), pixels)], 1, True, 0)

    monkeypatch.setattr(api, "solve_in_stages", vandal)
    result = api.complete(photo, hole, ignored).image
    assert_array_equal(seen[0], photo * ~(hole | ignored)[..., None])
    assert_array_equal(result, np.where(hole[..., None], 7, photo))


@every_method
@pytest.mark.parametrize("frames", [1, 3])
def test_ignored_entries_come_back_and_have_no_say(astronaut, score, method, frames):
    clip = np.stack([astronaut[140:188, 20:84].astype(np.float32)] * frames)
    mask, ignored = np.zeros((2, *clip.shape[:3]), bool)
    mask[:, 20:24, 30:34] = ignored[..., 34:] = True
    mask[1:2, :, :34] = True
    results = []
    for junk in (np.nan, -9999):
        spoiled = np.where(ignored[..., None], np.float32(junk), clip)
        result = complete(spoiled, mask, ignored, method=method, preset="fast").image
        assert result[~mask].tobytes() == spoiled[~mask].tobytes()
        results.append(result[mask])
    assert_array_equal(*results)
    assert score(results[0], clip[mask]) > 20


def test_a_large_ignored_area_is_not_solved(monkeypatch, astronaut):
    counts, solve = [], window.solve_planes
    monkeypatch.setattr(
        window, "solve_planes", lambda *given: counts.append(given[1][0].sum()) or solve(*given)
    )
    mask, ignored = np.zeros((2, 256, 256), bool)
    mask[100, 99] = ignored[:, 100:] = True
    complete(astronaut, mask, ignored, method="smooth")
    assert 1 < sum(counts) < 400


def test_only_frames_near_damage_are_read_and_only_in_part(astronaut):
    picture = astronaut.repeat(4, axis=0).repeat(4, axis=1)
    frames, (nothing, speck) = [Lazy(picture) for _ in range(40)], np.zeros((2, 1024, 1024), bool)
    speck[500:503, 600:602] = True
    items = [(frame, speck if number == 20 else nothing) for number, frame in enumerate(frames)]
    results = list(fill_frames(items, preset="fast"))
    assert [bool(done.patches) for done in results] == [False] * 20 + [True] + [False] * 19
    assert results[20].patches[0].box == np.s_[500:503, 600:602]
    assert not any(frame.read for frame in frames[:10] + frames[28:])
    assert max(frame.read for frame in frames) < picture.size / 10


def test_complete_frames_survives_reused_buffers(photo, hole):
    def reader():
        frame, mask = photo.copy(), hole.copy()
        for _ in range(3):
            frame[:], mask[:] = photo, hole
            yield frame, mask
            frame[:], mask[:] = 0, False

    results = [done.image for done in complete_frames(reader(), method="smooth")]
    assert_array_equal(results, complete(np.stack([photo] * 3), hole, method="smooth").image)


@pytest.mark.parametrize("box", [np.s_[0:9, 0:9], np.s_[3:5, 6:9], np.s_[1:9:3, 0:9:2], np.s_[7:9, 0:2]])
def test_pasting_into_a_crop_is_cropping_the_pasted(box):
    frame, patch = np.zeros((9, 9)), Patch(np.s_[2:6, 3:8], np.arange(1, 21).reshape(4, 5))
    crop = frame[box].copy()
    paste([patch], crop, box)
    frame[patch.box] = patch.pixels
    assert_array_equal(crop, frame[box])
