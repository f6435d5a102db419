"""No picture beside the frames reaches the output unannounced."""

import base64
import zipfile
from pathlib import Path

import pytest

from tests.media.files import describe, ffmpeg, make_clip, save
from tests.media.video.copying import copy


@pytest.fixture
def cover(photo):
    save("cover.jpg", photo)
    return Path("cover.jpg").read_bytes()


@pytest.mark.parametrize("name", ["b.mkv", "b.mp4"])
def test_cover_art_is_left_out(cover, name):
    make_clip("a.mp4", "-i cover.jpg -map 0 -map 1 -c:1 copy -disposition:1 attached_pic")
    assert "no output keeps its cover art" in copy("a.mp4", name)
    assert cover[-64:] not in Path(name).read_bytes() and describe(name).count("Video:") == 1


@pytest.mark.parametrize("kind", ["image/jpeg", "image/webp", "application/octet-stream"])
def test_an_attached_picture_is_left_out_whatever_it_is_called(cover, kind):
    make_clip("a.mkv", f"-attach cover.jpg -metadata:s:t mimetype={kind}")
    assert "may show what is removed" in copy("a.mkv", "b.mkv")
    assert cover[-64:] not in Path("b.mkv").read_bytes()


def test_an_archive_is_kept_with_a_warning(cover):
    with zipfile.ZipFile("more.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("cover.jpg", cover)
    make_clip("a.mkv", "-attach more.zip -metadata:s:t mimetype=application/zip")
    assert "more.zip, a picture in there may still show" in copy("a.mkv", "b.mkv")
    assert Path("more.zip").read_bytes() in Path("b.mkv").read_bytes()


@pytest.mark.parametrize("place", ["", ":s:v", ":s:a"])
@pytest.mark.parametrize(
    ("key", "form"),
    [
        ("METADATA_BLOCK_PICTURE", "{}"),
        ("xmp", "<xmpGImg:image>{}</xmpGImg:image>"),
        ("comment", "data:;base64,{}"),
    ],
)
def test_a_tag_that_holds_a_picture_is_left_out(cover, place, key, form):
    text = base64.encodebytes(cover).decode().replace("\n", "&#xA;" * (key == "xmp"))
    make_clip("a.mkv", f"-metadata title=Holiday -metadata{place} {key}={form.format(text)}", sound=True)
    assert copy("a.mkv", "b.mkv") == f"no output keeps its tag {key.lower()}, which may show what is removed"
    assert text[:60].encode() not in Path("b.mkv").read_bytes() and "Holiday" in describe("b.mkv")


def test_a_picture_in_a_chapters_tag_is_named(cover):
    text = base64.b64encode(cover).decode().rstrip("=")
    Path("tags.txt").write_text(f";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/100\nSTART=0\nEND=10\nthumb={text}\n")
    make_clip("plain.mkv")
    ffmpeg("-i plain.mkv -i tags.txt -map_chapters 1 -c copy a.mkv")
    assert "chapters' tags, a picture in there may still show" in copy("a.mkv", "b.mkv")
