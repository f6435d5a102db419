"""In video, the work follows the damage."""

from pathlib import Path

import numpy as np
import psutil
import pytest

from rbtr_cli.media.planar_frames import Planes
from rbtr_cli.media.sparse import sparse_copy
from rbtr_cli.operations import restore
from tests.media.files import decode, load, make_clip

BOX = "--box 91,51,10,10"


@pytest.fixture
def converted(monkeypatch):
    """The sizes of the crops that are converted to RGB."""
    sizes, crop = [], Planes.__getitem__

    def counted(planes, box):
        sizes.append((pixels := crop(planes, box))[..., 0].size)
        return pixels

    monkeypatch.setattr(Planes, "__getitem__", counted)
    return sizes


def test_only_the_surroundings_of_the_damage_are_converted(rbtr, converted):
    make_clip("a.y4m", "-pix_fmt yuv420p", size="960x720", frames=3)
    rbtr(f"complete a.y4m {BOX}@1:2 --method smooth -o b.y4m")
    assert 0 < sum(converted) < 960 * 720
    before, after = (decode(name, "yuv420p", (1080, 960)) for name in ("a.y4m", "b.y4m"))
    assert np.array_equal(before[::2], after[::2])


def test_a_clip_without_damage_is_never_converted(rbtr, converted):
    make_clip("a.y4m", "-pix_fmt yuv420p", size="160x120")
    rbtr(f"complete a.y4m {BOX}@9: -o b.mkv")
    assert not converted
    assert np.array_equal(decode("a.y4m", "yuv420p", (1,)), decode("b.mkv", "yuv420p", (1,)))


def test_the_solver_gets_stored_samples_and_one_pair_of_masks(rbtr, monkeypatch):
    given, fill = [], restore.fill_frames
    monkeypatch.setattr(
        restore,
        "fill_frames",
        lambda items, **rest: fill((given.append(one) or one for one in items), **rest),
    )
    make_clip("a.y4m", "-pix_fmt yuv420p", size="160x120")
    rbtr(f"complete a.y4m {BOX} --missing #123456 --method smooth -o b.y4m")
    assert [type(frame) for frame, *_ in given] == [Planes] * 4  # Although the marker read them whole.
    given.clear()
    rbtr(f"complete a.y4m {BOX} --method smooth -o c.y4m")
    _, missing, ignored, _ = given[0]
    assert all(item[1] is missing and item[2] is ignored for item in given)
    assert missing.sum() == 10 * 10 and (missing | ignored).sum() == 12 * 12


# The last frame lasts one tick or as long as the mean, by the version of ffmpeg.
@pytest.mark.parametrize(
    ("options", "rates"), [("", [50]), ("-vf setpts=2*N+N*N -fps_mode passthrough", [12.5, 10])]
)
def test_the_solver_learns_the_mean_rate_and_the_bytes_of_a_frame(rbtr, monkeypatch, options, rates):
    given, fill = [], restore.fill_frames

    def spy(items, *, frame_rate, **rest):
        given.extend([frame_rate, items := list(items)])
        return fill(items, **rest)

    monkeypatch.setattr(restore, "fill_frames", spy)
    make_clip("a.mkv", f"-c:v ffv1 -pix_fmt yuv420p {options}", size="160x120", rate=50)
    rbtr(f"complete a.mkv {BOX}@9:")
    assert given[0] in map(pytest.approx, rates) and given[1][0][0].nbytes == 160 * 120 * 3 // 2


def test_written_as_rgb_the_pixels_that_share_chroma_keep_their_colours(rbtr):
    make_clip("a.y4m", "-pix_fmt yuv420p", size="160x120", frames=2)
    rbtr(f"complete a.y4m {BOX}@0:1 --method smooth --sequence -o filled/")
    rbtr(f"complete a.y4m {BOX}@9: --sequence -o plain/")
    changed = (load(Path("filled/000000.png")) != load(Path("plain/000000.png"))).any(axis=2)
    assert changed.any() and changed.sum() == changed[51:61, 91:101].sum()


def test_the_empty_rows_of_a_waiting_mask_take_no_memory():
    mask = np.zeros((2160, 3840), bool)
    mask[100:150, 7:300] = True
    before = psutil.Process().memory_info().rss
    copies = [sparse_copy(mask) for _ in range(10)]
    assert all(np.array_equal(copy, mask) for copy in copies)
    assert psutil.Process().memory_info().rss - before < 4 * mask.size
