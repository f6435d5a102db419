"""Raw YUV heeds all that its name says."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import RARER_RAW_FORMATS
from rbtr_cli.media.video.raw_names import Named, read_name
from tests.media.files import ffmpeg, make_clip
from tests.media.video.copying import FILL, copy

CIF, HD = (352, 288), (1920, 1080)


@pytest.mark.parametrize(
    ("stem", "said"),
    [
        ("bus_cif", (CIF,)),
        ("take_10_352x288_8", (CIF,)),
        ("grey_420x444", ((420, 444),)),
        ("pacific_2020", ()),
        *(
            (f"a_352x288_{word}", (CIF, "yuv420p10le"))
            for word in ("10bit", "10-bit", "10b", "420p10", "10le")
        ),
        *(
            (f"a_cif_{word}", (CIF, "yuv444p"))
            for word in ("444", "P444", "i444", "yuv444", "444p", "444_8bit")
        ),
        ("a_cif_yuv422p10le.completed", (CIF, "yuv422p10le")),
        ("a_12bits_422_cif", (CIF, "yuv422p12le")),
        ("a_cif_yuv420p10be", (CIF, "yuv420p10be")),
        ("a_cif_400", (CIF, "gray")),
        ("a_cif_gray10", (CIF, "gray10le")),
        ("a_cif_NV12", (CIF, "nv12")),
        ("a_cif_p010_10bit", (CIF, "p010le")),
        ("a_cif_uyvy", (CIF, "uyvy422")),
        *(
            (f"a_{word}", (HD, None, 50))
            for word in ("1080p50", "1920x1080_50", "50fps_1080p", "1920x1080p50")
        ),
        ("a_cif_29.97fps", (CIF, None, Fraction(30000, 1001))),
        ("Kimono1_1920x1080_24_10bit_444", (HD, "yuv444p10le", 24)),
        ("Beauty_1920x1080_120fps_420_8bit_YUV", (HD, "yuv420p", 120)),
        ("a_1080p_60Hz_bt2020_fullrange", (HD, None, 60, "bt2020nc", "pc")),
    ],
)
def test_what_a_name_says(stem, said):
    assert read_name(Path(f"{stem}.yuv")) == Named(*said)


def test_the_name_gives_the_depth_and_the_rate(rbtr):
    make_clip("a_32x24_50fps_10bit.yuv", "-pix_fmt yuv420p10le")
    assert rbtr("decompose a_32x24_50fps_10bit.yuv --json").row["frames"] == 4
    assert copy("a_32x24_50fps_10bit.yuv", "b.mkv") == ""
    metadata = open_clip(Path("b.mkv")).metadata
    assert (metadata.pix_fmt, metadata.fps) == ("yuv420p10le", 50)


@pytest.mark.parametrize("pix_fmt", RARER_RAW_FORMATS)
def test_the_rarer_formats_come_back_whole(pix_fmt):
    make_clip(name := f"a_32x24_{pix_fmt}.yuv", f"-pix_fmt {pix_fmt}", frames=2)
    assert open_clip(Path(name)).count == 2 and copy(name, "b.yuv") == ""
    assert Path("b.yuv").read_bytes() == Path(name).read_bytes()


@pytest.mark.parametrize("word", ["yv12", "411", "yuv420p10be", "14bit", "rgb"])
def test_a_format_that_cannot_be_read_is_refused(rbtr, word):
    make_clip(name := f"a_32x24_{word}.yuv", "-pix_fmt yuv420p")
    assert "--pix-fmt" in rbtr(f"complete {name} {FILL}", status=1).err
    assert "its name says" in rbtr(f"complete {name} {FILL} --pix-fmt yuv420p -o b.mkv").err


@pytest.mark.parametrize(("stored", "taken"), [("yuv420p10le", "yuv420p"), ("yuv420p", "yuv420p10le")])
def test_samples_of_another_depth_are_pointed_out(stored, taken):
    make_clip("a_32x24.yuv", f"-pix_fmt {stored}")
    assert "check --pix-fmt" in copy("a_32x24.yuv", "b.mkv", pix_fmt=taken)


@pytest.mark.parametrize(("frames", "status"), [(4, 0), (5, 1)])
def test_a_size_that_contradicts_the_name_is_named_with_it(rbtr, frames, status):
    make_clip("a_16x12.yuv", "-pix_fmt yuv420p", size="16x12", frames=frames)
    assert "16x12, not 32x24" in rbtr(f"complete a_16x12.yuv --size 32x24 {FILL} -o b.mkv", status=status).err


def test_the_name_of_an_output_is_heeded_or_warned_of():
    make_clip("a.y4m", "-pix_fmt yuv420p")
    copy("a.y4m", "b_32x24_444_10bit.yuv")
    assert open_clip(Path("b_32x24_444_10bit.yuv")).shape == (4, 24, 32, 3)
    assert "352x288, not 32x24" in copy("a.y4m", "b_cif.yuv")


def test_the_whole_frames_of_a_cut_file_can_be_taken(rbtr):
    make_clip("a_32x24.yuv", "-pix_fmt yuv420p")
    whole = Path("a_32x24.yuv").read_bytes()
    Path("a_32x24.yuv").write_bytes(whole[:-100])
    assert "--frames :3" in rbtr(f"complete a_32x24.yuv {FILL}", status=1).err
    assert "cut short" in copy("a_32x24.yuv", "b.yuv", frames=range(3))
    assert Path("b.yuv").read_bytes() == whole[: 3 * 32 * 36]


@pytest.mark.parametrize(
    ("size", "tags"),
    [("32x24", "colorspace=bt709"), ("32x24", "range=pc"), ("1280x16", "colorspace=unknown")],
)
def test_a_packed_clip_comes_back_in_its_own_matrix_and_range(rbtr, size, tags):
    ffmpeg(f"-f lavfi -i color=0xb04030:s={size}:d=0.08,format=yuv420p,setparams={tags} -c:v ffv1 a.mkv")
    rbtr("decompose a.mkv")
    rbtr("decompress a.cores.npz -o b.yuv")
    source = np.frombuffer(ffmpeg("-i a.mkv -f rawvideo -"), "u1")
    assert np.abs(np.fromfile("b.yuv", "u1") - source.astype(int)).max() <= 1
    rbtr("decompress a.cores.npz -o b.mkv")
    assert open_clip(Path("b.mkv")).metadata.matrix is None
