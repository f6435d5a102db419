"""Clips are made with the bundled ffmpeg, and the results are read back with it."""

import socket
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import RAW_FORMATS
from tests.media.files import decode, describe, ffmpeg, load, make_clip, packets, save, tree
from tests.media.video.copying import FILL, copy, pixels


@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv", "avi", "webm", "y4m", "gif"])
def test_every_container_in_and_out(rbtr, suffix):
    make_clip(f"a.{suffix}", "" if suffix == "gif" else "-pix_fmt yuv420p", rate=20)
    run = rbtr(f"complete a.{suffix} {FILL} -o b.{suffix}")
    assert run.row["frames"] == 4
    assert run.err.count("lossy") == (suffix in ("mp4", "mov", "webm"))
    assert np.median(np.abs(decode(f"b.{suffix}") - decode(f"a.{suffix}").astype(int))) < 5
    assert [packet[0] for packet in packets(f"b.{suffix}", "v")] == pytest.approx([0, 0.05, 0.1, 0.15])


@pytest.mark.parametrize(
    "pix_fmt",
    ["yuv420p", "yuv422p10le", "yuv444p12le", "yuva420p", "gray", "gray10le", "bgr0", "bgra", "gbrp16le"],
)
def test_ffv1_keeps_every_sample_at_an_odd_size(pix_fmt):
    make_clip("a.mkv", f"-c:v ffv1 -pix_fmt {pix_fmt}", size="35x27", frames=2)
    assert copy("a.mkv", "b.mkv") == ""
    assert f", {pix_fmt}" in describe("b.mkv") and "35x27" in describe("b.mkv")
    plain = "rgb24" if pix_fmt == "bgr0" else pix_fmt
    assert np.array_equal(decode("b.mkv", plain, (1,)), decode("a.mkv", plain, (1,)))


@pytest.mark.parametrize("pix_fmt", RAW_FORMATS)
def test_raw_yuv_changes_only_the_samples_that_the_mask_touches(rbtr, hole, pix_fmt):
    make_clip("a.yuv", f"-pix_fmt {pix_fmt}", frames=2)
    assert rbtr(f"complete a.yuv --size 32x24 --pix-fmt {pix_fmt} {FILL} -o b.yuv").err == ""
    rows, columns = (1, 1) if "444" in pix_fmt else (1, 2) if "422" in pix_fmt else (2, 2)
    chroma = hole.reshape(24 // rows, rows, -1, columns).any(axis=(1, 3)).ravel()
    touched = np.concatenate([hole.ravel(), np.tile(chroma, 2) if "yuv" in pix_fmt else chroma.repeat(2)])
    before, after = (np.fromfile(f"{n}.yuv", "<u2" if "10" in pix_fmt else "u1").reshape(2, -1) for n in "ab")
    assert np.array_equal(after[:, ~touched], before[:, ~touched])
    assert not np.array_equal(after, before)


def test_a_logo_leaves_no_colour_behind_in_shared_chroma(rbtr, hole):
    luma = np.full((24, 32), 120, np.uint8)
    red = np.where(hole.reshape(12, 2, 16, 2).any(axis=(1, 3)), 240, 128).astype(np.uint8)
    grey = np.full_like(red, 128)
    Path("a_32x24.yuv").write_bytes(2 * (np.where(hole, 80, luma).tobytes() + grey.tobytes() + red.tobytes()))
    rbtr(f"complete a_32x24.yuv {FILL} -o b.yuv")
    assert Path("b.yuv").read_bytes() == 2 * (luma.tobytes() + 2 * grey.tobytes())


def test_raw_sizes_come_from_the_name_or_are_asked_for(rbtr):
    Path("a_qcif.yuv").write_bytes(bytes(176 * 144 * 3))
    assert open_clip(Path("a_qcif.yuv")).shape == (2, 144, 176, 3)
    assert open_clip(Path("a_qcif.yuv").rename("a_88x72_yuv444p.yuv")).shape == (4, 72, 88, 3)
    Path("a_88x72_yuv444p.yuv").rename("a.yuv")
    message = rbtr(f"complete a.yuv {FILL}", status=1).err
    assert "--size" in message and "176x144" in message
    message = rbtr(f"complete a.yuv --size 100x100 {FILL}", status=1).err
    assert all(part in message for part in ("76032", "15000", "176x144"))


@pytest.mark.parametrize(("size", "pix_fmt"), [("40x1080", "yuv420p"), ("35x27", "yuv444p")])
def test_mp4_is_h264_of_the_exact_size(size, pix_fmt):
    make_clip("a.mkv", "-c:v ffv1", size=size, frames=2)
    assert ("4:4:4" in copy("a.mkv", "b.mp4")) == (pix_fmt == "yuv444p")
    assert all(part in describe("b.mp4") for part in ("h264", pix_fmt, size, "bt709"))


def test_crf_trades_size(rbtr):
    make_clip("a.y4m", "-pix_fmt yuv420p")
    for crf in (5, 45):
        rbtr(f"complete a.y4m {FILL} --crf {crf} -o {crf}.mp4")
    assert Path("5.mp4").stat().st_size > Path("45.mp4").stat().st_size


@pytest.mark.parametrize(("matrix", "levels"), [("bt709", "pc"), ("bt470bg", "tv"), ("bt709", "tv")])
def test_colours_use_the_tagged_matrix_and_range(matrix, levels):
    colour = np.array([200, 60, 30], np.uint8)
    save("flat.png", np.tile(colour, (24, 32, 1)))
    spelt = matrix.removesuffix("bg")  # FFmpeg 7.0 knows it only as bt470.
    convert = f"scale=out_color_matrix={spelt}:out_range={levels},format=yuv420p"
    ffmpeg(f"-loop 1 -i flat.png -frames:v 2 -vf {convert},setparams=color_trc=bt709 -qp 0 a.mp4")
    assert np.abs(pixels("a.mp4") - colour.astype(int)).max() <= 2
    for name in ("b.mkv", "b.mp4"):
        copy("a.mp4", name)
        assert f"({levels}, {matrix}/unknown/bt709" in describe(name)
        assert np.abs(decode(name) - colour.astype(int)).max() <= 4
    copy("a.mp4", "b.yuv")
    assert Path("b.yuv").read_bytes() == ffmpeg("-i a.mp4 -f rawvideo -") == ffmpeg("-i b.mkv -f rawvideo -")
    copy("flat.png", "c.mp4")
    assert np.abs(decode("c.mp4") - colour.astype(int)).max() <= 4


@pytest.mark.parametrize("rotation", [90, 180, 270])
def test_rotation_survives_and_frames_are_as_displayed(rotation):
    make_clip("flat.mp4", "-pix_fmt yuv420p", frames=2)
    ffmpeg(f"-display_rotation {rotation} -i flat.mp4 -c copy a.mp4")
    assert np.array_equal(pixels("a.mp4"), np.rot90(pixels("flat.mp4"), rotation // 90, axes=(1, 2)))
    for name in ("b.mkv", "b.y4m"):
        copy("a.mp4", name)
        assert np.array_equal(decode(name, "yuv420p", (1,)), decode("a.mp4", "yuv420p", (1,)))
    copy("a.mp4", "b.mp4")
    for name in ("b.mp4", "b.mkv"):
        assert "32x24" in describe(name) and "rotation of" in describe(name)


def test_a_turned_422_clip_keeps_its_samples():
    make_clip("flat.mp4", "-pix_fmt yuv422p", frames=2)
    ffmpeg("-display_rotation 90 -i flat.mp4 -c copy a.mp4")
    copy("a.mp4", "b.mkv")
    assert np.array_equal(pixels("b.mkv"), np.rot90(pixels("flat.mp4"), axes=(1, 2)))


@pytest.mark.parametrize("name", ["b.mkv", "b.mp4"])
def test_pixel_aspect_and_field_order_survive(name):
    make_clip("a.mp4", "-vf setsar=4/3,setparams=field_mode=tff -flags +ildct -pix_fmt yuv420p")
    copy("a.mp4", name)
    assert "SAR 4:3" in describe(name) and "top " in describe(name)


def test_an_ntsc_rate_survives_matroskas_milliseconds():
    make_clip("a.mp4", rate="30000/1001", frames=12)
    copy("a.mp4", "b.mkv")
    copy("b.mkv", "c.mp4")
    assert [packet[:2] for packet in packets("c.mp4", "v")] == [
        packet[:2] for packet in packets("a.mp4", "v")
    ]


@pytest.mark.parametrize("suffix", ["mkv", "mp4", "gif"])
def test_uneven_timing_survives_and_frames_are_counted_not_estimated(suffix):
    make_clip("a.mkv", "-c:v ffv1 -vf setpts=N*N -fps_mode passthrough", frames=5)
    copy("a.mkv", f"b.{suffix}")
    assert [packet[0] for packet in packets(f"b.{suffix}", "v")] == pytest.approx([0, 0.04, 0.16, 0.36, 0.64])
    assert "uneven" in copy("a.mkv", "b.y4m") and len(decode("b.y4m")) == 5


def test_an_animation_keeps_its_delays(photo):
    later = [Image.fromarray(np.roll(photo, shift, 1)) for shift in (3, 6)]
    save("a.gif", photo, save_all=True, append_images=later, duration=[50, 200, 120])
    copy("a.gif", "b.gif")
    assert [packet[1] for packet in packets("b.gif", "v")] == pytest.approx([0.05, 0.2, 0.12])


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_all_audio_streams_are_copied_in_step(suffix):
    make_clip("a.mp4", "-map 0 -map 1 -map 1 -metadata title=Holiday", frames=10, sound=True)
    copy("a.mp4", f"b.{suffix}")
    assert "Holiday" in describe(f"b.{suffix}")
    for stream in ("a:0", "a:1"):
        before, after = packets("a.mp4", stream), packets(f"b.{suffix}", stream)
        assert [packet[2] for packet in after] == [packet[2] for packet in before]
        assert after[3][0] - packets(f"b.{suffix}", "v")[0][0] == pytest.approx(before[3][0], abs=0.002)


def test_audio_that_starts_before_the_video_stays_ahead():
    make_clip("a.mkv", "-c:v ffv1 -c:a flac -vf setpts=PTS+5 -output_ts_offset 3", frames=10, sound=True)
    copy("a.mkv", "b.mkv")
    assert packets("b.mkv", "v")[0][0] - packets("b.mkv", "a")[0][0] == pytest.approx(0.2, abs=0.002)


def test_audio_is_converted_or_reported_where_it_cannot_be_copied():
    make_clip("a.mp4", sound=True)
    assert "re-encoded" in copy("a.mp4", "b.webm") and "opus" in describe("b.webm")
    assert "cannot keep the audio" in copy("a.mp4", "b.y4m")


def test_a_range_of_frames_takes_its_own_audio():
    make_clip("a.mkv", "-c:v ffv1 -c:a pcm_s16le", frames=20, sound=True)
    copy("a.mkv", "b.mkv", frames=range(5, 15))
    assert np.array_equal(decode("b.mkv"), decode("a.mkv")[5:15])
    wanted = [packet[2] for packet in packets("a.mkv", "a") if 0.2 <= packet[0] < 0.6]
    assert [packet[2] for packet in packets("b.mkv", "a")] == wanted
    assert packets("b.mkv", "v")[0][0] == 0
    with pytest.raises(RbtrError, match="0 to 19"):
        copy("a.mkv", "c.mkv", frames=range(20, 30))


def test_frame_folders_are_in_natural_order_in_and_out(rbtr, photo, hole):
    for number in (1, 2, 10):
        save(f"clip/f{number}.png", photo // number)
    Path("clip/Thumbs.db").touch()
    rbtr(f"complete clip --sequence {FILL} --fps 12 -o b.mkv")
    assert "12 fps" in describe("b.mkv")
    assert np.array_equal(decode("b.mkv")[:, ~hole], [photo[~hole] // number for number in (1, 2, 10)])
    assert rbtr(f"complete clip --sequence {FILL}").row["output"] == "clip.completed"
    rbtr(f"complete b.mkv --sequence {FILL} -o out/")
    assert np.array_equal(load("out/000002.png"), load("clip.completed/f10.png"))


def test_overwriting_a_frame_folder_spares_other_files(rbtr):
    make_clip("a.mkv")
    rbtr(f"complete a.mkv --sequence {FILL} -o out/")
    rbtr(f"complete a.mkv --sequence {FILL} -o out/ --frames :2 --overwrite")
    assert sorted(path.name for path in Path("out").iterdir()) == ["000000.png", "000001.png"]
    Path("out/notes.txt").touch()
    assert "notes.txt" in rbtr(f"complete a.mkv --sequence {FILL} -o out/ --overwrite", status=1).err
    assert Path("out/notes.txt").exists()


def test_masks_for_each_frame_come_from_a_folder_or_a_clip(rbtr, hole):
    make_clip("a.mkv", "-c:v ffv1")
    moving = np.stack([np.roll(hole, 2 * index, 0) for index in range(4)])
    for index, mask in enumerate(moving):
        save(f"masks/{index}.png", mask if index % 2 else mask * np.uint8(255))
    ffmpeg("-framerate 25 -i masks/%d.png -pix_fmt yuv420p -crf 5 masks.mp4")
    rbtr("complete a.mkv --method smooth --mask masks -o b.mkv")
    rbtr("complete a.mkv --method smooth --mask masks.mp4 -o c.mkv")
    rbtr("complete a.mkv --method smooth --mask masks --frames 2: -o d.mkv")
    assert np.array_equal(decode("b.mkv"), decode("c.mkv"))
    assert np.array_equal(decode("b.mkv")[~moving], decode("a.mkv")[~moving])
    assert np.array_equal(decode("d.mkv")[~moving[2:]], decode("a.mkv")[2:][~moving[2:]])
    Path("masks/3.png").unlink()
    message = rbtr("complete a.mkv --mask masks", status=1).err
    assert "needs 4" in message and "has 3" in message


def test_frames_of_mixed_sizes_are_refused(rbtr, photo):
    save("clip/1.png", photo)
    save("clip/2.png", photo[:20])
    message = rbtr(f"complete clip --sequence {FILL}", status=1).err
    assert all(part in message for part in ("1.png", "2.png", "32×24", "32×20"))
    make_clip("1.h264")
    make_clip("2.h264", size="48x32")
    Path("a.h264").write_bytes(Path("1.h264").read_bytes() + Path("2.h264").read_bytes())
    assert "32×24 but the width changes to 48" in rbtr(f"complete a.h264 {FILL}", status=1).err


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", ""),
        ("a.mp4", "-g 1 -movflags faststart"),
        ("a.mkv", "-g 1"),
        ("a.avi", "-g 1"),
        ("a.y4m", ""),
    ],
)
def test_a_truncated_clip_is_refused(rbtr, name, options):
    make_clip(name, f"-pix_fmt yuv420p {options}", frames=30)
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 3 // 4])
    assert "cut short" in rbtr(f"complete {name} {FILL}", status=1).err
    assert tree() == [name, "mask.png"]


def test_audio_alone_and_oversized_frames_are_refused(rbtr):
    ffmpeg("-f lavfi -i sine=d=0.1 a.mp4")
    assert "only audio" in rbtr(f"complete a.mp4 {FILL}", status=1).err
    make_clip("b.mp4", size="640x480", frames=2)
    for limit in (1000, 307199):
        assert "--max-pixels 307200" in rbtr(f"complete b.mp4 {FILL} --max-pixels {limit}", status=1).err


def test_ffmpeg_dying_leaves_nothing():
    make_clip("a.y4m", "-pix_fmt yuv420p", size="320x240", frames=10)

    def kill():
        for child in psutil.Process().children():
            if child.status() != psutil.STATUS_ZOMBIE and "pipe:0" in child.cmdline():
                child.kill()

    with pytest.raises(RbtrError, match="signal 9"):
        copy("a.y4m", "new/b.mkv", kill)
    assert tree() == ["a.y4m", "mask.png"]


@pytest.mark.parametrize("name", ["-i.mp4", "a:b.mp4", "concat:a|b.mp4", "100%d [é] 'x'.mp4"])
def test_any_name_is_an_ordinary_file(name):
    make_clip("a.mp4", sound=True)
    Path("a.mp4").rename(name)
    copy(name, name + ".mkv")
    assert open_clip(Path(name + ".mkv")).count == 4


@pytest.mark.parametrize("name", ["a.m3u8", "a.mp4"])
def test_a_playlist_opens_nothing(rbtr, name):
    make_clip("other.mkv")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        for text in (
            f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXT-X-ENDLIST\n",
            "ffconcat version 1.0\nfile other.mkv\n",
        ):
            Path(name).write_text(text)
            assert "no picture or video" in rbtr(f"complete {name} {FILL}", status=1).err
        assert "no such file" in rbtr(f"complete {address} {FILL}", status=1).err
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_the_same_input_gives_the_same_bytes(suffix):
    make_clip("a.mp4", sound=True)
    copy("a.mp4", f"b.{suffix}")
    copy("a.mp4", f"c.{suffix}")
    assert Path(f"b.{suffix}").read_bytes() == Path(f"c.{suffix}").read_bytes()
