"""No output holds a copy of the picture as it was, unless a warning says that it may still show."""

import base64
import gzip
import hashlib
import io
import re
import struct
import zlib
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, PngImagePlugin

from rbtr_cli.media.pictures.previews.bare_pixels import resembles_pixels
from rbtr_cli.media.pictures.previews.blanking import blanked
from rbtr_cli.media.reading import open_clip
from tests.conftest import SAMPLES
from tests.media.files import load, save
from tests.media.pictures.test_jpeg import insert, segment

FACE = Image.fromarray(load(SAMPLES / "images" / "cat.png")).resize((40, 30))
XMP_HEAD = b"http://ns.adobe.com/xap/1.0/\0"
CAPTION = b"\x1c\x02\x78\x00\x07Harbour"


def encoded(kind):
    stream = io.BytesIO()
    FACE.save(stream, kind)
    return stream.getvalue()


THUMBNAIL = encoded("JPEG")
TEXT = base64.encodebytes(THUMBNAIL).replace(b"\n", b"&#xA;")
WRAPPINGS = {
    "plain": bytes,
    "base64": base64.b64encode,
    "lines": base64.encodebytes,
    "url": base64.urlsafe_b64encode,
    "hex": lambda data: data.hex(" ").encode(),
    "zlib": zlib.compress,
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "both": lambda data: base64.b64encode(zlib.compress(data)),
    "utf-16": lambda data: base64.b64encode(data).decode().encode("utf-16-le"),
}


def shows(name, copy=THUMBNAIL):
    """Whether any of several pieces from all over the copy is in the file."""
    data = Path(name).read_bytes()
    return any(copy[len(copy) * n // 8 :][:16] in data for n in (4, 5, 6, 7))


def xmp(inside=b"", attribute=b""):
    return (
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><rdf:Description dc:source="Harbour"%b>%b'
        b"</rdf:Description></rdf:RDF></x:xmpmeta>" % (attribute, inside)
    )


def resource(number, content):
    return b"8BIM" + struct.pack(">HHI", number, 0, len(content)) + content + bytes(len(content) % 2)


THUMBNAILS = (
    b"<xmp:Thumbnails><rdf:Alt><rdf:li><g:image>%b</g:image></rdf:li></rdf:Alt></xmp:Thumbnails>" % TEXT
)


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize(
    "kind", ["JPEG", "PNG", "GIF", "BMP", "DIB", "TIFF", "WEBP", "JPEG2000", "AVIF", "PPM"]
)
def test_a_picture_is_found_in_any_wrapping(kind, wrapping):
    copy = WRAPPINGS[wrapping](encoded(kind))
    result = blanked(data := b"a private note " + copy + b", and more")
    assert (
        len(result) == len(data) and result.startswith(b"a private note") and result.endswith(b", and more")
    )
    assert not any(copy[len(copy) * n // 8 :][:24] in result for n in (4, 5, 6, 7))


def test_what_is_no_picture_stays_without_a_word():
    noise = np.random.default_rng(0).bytes(300_000)
    curve = np.rint(np.linspace(0, 1, 4096) ** 0.45 * 65535).astype(">u2").tobytes()
    for data in (
        noise,
        base64.encodebytes(noise),
        zlib.compress(noise),
        curve,
        xmp() * 99,
        bytes(range(256)) * 9,
    ):
        assert blanked(data) == data and not resembles_pixels(data)
    assert blanked(b"before" + THUMBNAIL + b"after") == b"before" + bytes(len(THUMBNAIL)) + b"after"


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif", "jp2"])
@pytest.mark.parametrize(
    "packet",
    [xmp(THUMBNAILS), xmp(attribute=b" GImage:Data='%b'" % TEXT), xmp(b"<own:Before>%b</own:Before>" % TEXT)],
    ids=["thumbnails", "attribute", "unknown"],
)
def test_a_thumbnail_in_xmp_is_left_out(fill, photo, packet, suffix):
    save("a.jpg", photo, xmp=packet)
    assert "thumbnail" in fill("a.jpg", f"b.{suffix}")
    assert open_clip(Path(f"b.{suffix}")).metadata.xmp == xmp()


def test_a_stored_file_holds_no_thumbnail(rbtr, photo):
    save("a.jpg", photo, xmp=xmp(THUMBNAILS))
    assert "thumbnail" in rbtr("decompose a.jpg -o a.cores.npz").err
    assert "thumbnail" not in rbtr("decompress a.cores.npz -o b.png").err
    assert open_clip(Path("b.png")).metadata.xmp == xmp()


def test_extended_xmp_loses_its_picture_and_gets_a_new_digest(fill, photo):
    packet, head = xmp(attribute=b' GImage:Data="%b"' % TEXT), b"http://ns.adobe.com/xmp/extension/\0"
    old, new = (hashlib.md5(text).hexdigest().upper().encode() for text in (packet, xmp()))
    save("a.jpg", photo, xmp=xmp(attribute=b' xmpNote:HasExtendedXMP="%b"' % old))
    parts = [head + old + struct.pack(">II", len(packet), n) + packet[n : n + 999] for n in (999, 0, 1998)]
    insert("a.jpg", *(segment(0xE1, part) for part in parts))
    assert "thumbnail" in fill("a.jpg", "b.jpg")
    data = Path("b.jpg").read_bytes()
    assert not shows("b.jpg", TEXT) and b'HasExtendedXMP="%b"' % new in data
    assert head + new + struct.pack(">II", len(xmp()), 0) + xmp() in data


@pytest.mark.parametrize("source", ["jpg", "png", "webp", "tif"])
@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif"])
@pytest.mark.parametrize("first", [b"\xff", b"\0"], ids=["whole", "minolta"])
def test_a_thumbnail_in_a_maker_note_is_blanked(fill, photo, source, suffix, first):
    exif = Image.Exif()
    exif[271], exif[34665] = "Harbour", {37500: b"OLYMP\0" + first + THUMBNAIL[1:] + b"lens"}
    save(f"a.{source}", photo, exif=exif.tobytes())
    assert shows(f"a.{source}") and "thumbnail" in fill(f"a.{source}", f"b.{suffix}")
    data = Path(f"b.{suffix}").read_bytes()
    assert b"OLYMP\0" + bytes(len(THUMBNAIL)) + b"lens" in data and b"Harbour" in data


def test_every_strip_of_every_exif_directory_is_blanked(fill, photo):
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as file:
        for _ in range(3):
            file.write(np.asarray(FACE), rowsperstrip=4, metadata=None, description="Harbour")
    save("a.jpg", photo, exif=b"Exif\0\0" + stream.getvalue())
    assert "thumbnail" in fill("a.jpg", "b.jpg")
    assert not shows("b.jpg", FACE.tobytes()) and b"Harbour" in Path("b.jpg").read_bytes()


def test_a_stale_offset_in_exif_blanks_nothing(fill, photo):
    entries = struct.pack("<H" + "HHII" * 3 + "I", 3, 271, 2, 8, 50, 273, 4, 1, 52, 279, 4, 1, 9999, 0)
    save("a.jpg", photo, exif=(exif := b"Exif\0\0II*\0\x08\0\0\0" + entries + b"Harbour\0"))
    assert "thumbnail" not in fill("a.jpg", "b.jpg") and exif in Path("b.jpg").read_bytes()


PIXELS = FACE.tobytes()
PHOTOSHOP = resource(1036, bytes(28) + THUMBNAIL) + resource(1028, CAPTION)
IPTC = b"\x1c\x02\xca" + struct.pack(">H", len(PIXELS)) + PIXELS + CAPTION


def pieces(marker, head, data, size=500):
    return [segment(marker, head + data[start : start + size]) for start in range(0, len(data), size)]


@pytest.mark.parametrize(
    "segments",
    [
        pytest.param([segment(0xE0, b"JFXX\0\x10" + THUMBNAIL)], id="JFXX"),
        pytest.param([segment(0xE0, b"JFXX\0\x13\x28\x1e" + PIXELS)], id="JFXX of pixels"),
        pytest.param([segment(0xE0, b"JFIF\0\1\1\0\0\1\0\1\x28\x1e" + PIXELS)], id="JFIF"),
        pytest.param(pieces(0xED, b"Photoshop 3.0\0", PHOTOSHOP), id="Photoshop"),
        pytest.param([segment(0xED, b"Photoshop 3.0\0" + resource(1028, IPTC))], id="IPTC"),
        pytest.param(pieces(0xE2, b"FPXR\0\0\2\0\0\0\0\0\0", THUMBNAIL), id="FlashPix"),
        pytest.param(pieces(0xEB, b"JP\0\1\0\0\0\1\0\0\x10\0jumb", THUMBNAIL), id="JUMBF"),
        pytest.param([segment(0xE3, THUMBNAIL[:700]), segment(0xE4, THUMBNAIL[700:])], id="Samsung"),
        pytest.param([segment(0xE1, b"Exif\0\0broken" + THUMBNAIL)], id="damaged EXIF"),
        pytest.param([segment(0xFE, b"before: " + TEXT)], id="comment"),
    ],
)
def test_no_segment_of_a_jpeg_keeps_a_picture(fill, photo, segments):
    save("a.jpg", photo)
    insert("a.jpg", segment(0xE9, b"first"), *segments, private := segment(0xE5, b"private"))
    assert "left out" in fill("a.jpg", "b.jpg")
    assert not any(shows("b.jpg", copy) for copy in (THUMBNAIL, PIXELS, TEXT))
    before, after = Path("a.jpg").read_bytes(), Path("b.jpg").read_bytes()
    assert private in after and (CAPTION in before) == (CAPTION in after)
    assert load("b.jpg").shape == photo.shape


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_bare_pixels_of_an_unknown_kind_are_named(fill, photo, wrapping):
    save("a.jpg", photo)
    insert("a.jpg", segment(0xE7, b"own\0" + WRAPPINGS[wrapping](PIXELS)))
    assert re.search("APP7.*still show", fill("a.jpg", "b.jpg"))


def test_a_picture_after_the_picture_is_blanked(fill, photo):
    save("a.jpg", photo)
    insert("a.jpg", trailer=THUMBNAIL + b"Harbour")
    assert "thumbnail" in fill("a.jpg", "b.jpg")
    assert not shows("b.jpg") and Path("b.jpg").read_bytes().endswith(b"Harbour")


@pytest.mark.parametrize("others", [0, 1])
def test_a_listed_thumbnail_goes_and_other_pictures_are_named(fill, photo, others):
    save("a.jpg", photo, format="MPO", save_all=True, append_images=[FACE, *[FACE.rotate(180)] * others])
    data = bytearray(Path("a.jpg").read_bytes())
    with Image.open("a.jpg") as image:
        entry = image.mpinfo[0xB002][1]
    second = data.index(struct.pack("<II", entry["Size"], entry["DataOffset"])) - 4
    data[second : second + 4] = struct.pack("<I", 0x010001)
    Path("a.jpg").write_bytes(data)
    warnings = fill("a.jpg", "b.jpg")
    assert "thumbnail" in warnings and ("still show" in warnings) == bool(others)
    assert THUMBNAIL[-200:] in data and THUMBNAIL[-200:] not in Path("b.jpg").read_bytes()
    with Image.open("b.jpg") as image:
        assert getattr(image, "n_frames", 1) == 1 + others
        image.seek(others)
        assert np.asarray(image).shape[:2] == ((30, 40) if others else (24, 32))


@pytest.mark.parametrize("chunk", ["tEXt", "zTXt", "iTXt"])
def test_png_text_loses_its_pictures(fill, photo, chunk):
    info = PngImagePlugin.PngInfo()
    add = info.add_itxt if chunk == "iTXt" else info.add_text
    blocks = {"8bim": (PHOTOSHOP, resource(1028, CAPTION)), "xmp": (xmp(THUMBNAILS), xmp())}
    for name, (block, _) in blocks.items():
        add(f"Raw profile type {name}", f"\n{name}\n{len(block):8}\n{block.hex()}\n", zip=chunk != "tEXt")
    add("Before", f"Harbour, {base64.b64encode(THUMBNAIL).decode()}", zip=chunk != "tEXt")
    info.add(b"prVw", b"own" + zlib.compress(THUMBNAIL))
    save("a.png", photo, pnginfo=info)
    assert "thumbnail" in fill("a.png", "b.png")
    with Image.open("b.png") as image:
        for name, (_, wanted) in blocks.items():
            _, length, digits = image.text[f"Raw profile type {name}"].split(None, 2)
            assert (int(length), bytes.fromhex(digits)) == (len(wanted), wanted)
        assert re.fullmatch("Harbour, A+.?=*", image.text["Before"])
    assert not shows("b.png", zlib.compress(THUMBNAIL))


@pytest.mark.parametrize("order", "<>")
def test_no_tag_of_any_tiff_page_keeps_a_picture(fill, photo, order):
    blocks = {700: xmp(THUMBNAILS), 33723: IPTC, 34377: PHOTOSHOP, 65001: b"own" + THUMBNAIL, 20507: PIXELS}
    with tifffile.TiffWriter("a.tif", byteorder=order) as file:
        for _ in range(2):
            tags = [(code, 7, len(data), data, False) for code, data in blocks.items()]
            file.write(photo, metadata=None, extratags=tags)
    assert "thumbnail" in fill("a.tif", "b.tif")
    assert not any(shows("b.tif", copy) for copy in (THUMBNAIL, PIXELS, TEXT))
    data = Path("b.tif").read_bytes()
    assert data.count(xmp()) == 2 and data.count(CAPTION) == 4


def test_a_tiff_page_that_is_copied_is_named(fill, photo):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(photo)
        file.write(photo[::3, ::3])
    assert "still show" in fill("a.tif", "b.tif")


def test_a_box_of_jpeg_2000_loses_its_picture(fill, photo):
    save("a.jp2", photo)
    boxes = [
        bytes.fromhex("be7acfcb97a942e89c71999491e3afac") + xmp(THUMBNAILS),
        b"0123456789abcdef" + THUMBNAIL,
    ]
    with Path("a.jp2").open("ab") as file:
        file.writelines(struct.pack(">I4s", 8 + len(box), b"uuid") + box for box in boxes)
    assert "thumbnail" in fill("a.jp2", "b.jp2")
    assert not shows("b.jp2") and open_clip(Path("b.jp2")).metadata.xmp == xmp()


def test_exr_loses_previews_of_any_name(fill, photo):
    preview = OpenEXR.PreviewImage(np.asarray(FACE.convert("RGBA")).view(np.uint32)[..., 0].copy())
    header = {"type": OpenEXR.scanlineimage, "small": preview, "before": TEXT.decode(), "owner": "Harbour"}
    OpenEXR.File(header, {"RGB": photo.astype(np.float16)}).write("a.exr")
    assert "thumbnail" in fill("a.exr", "b.exr")
    assert {"small", "before", "owner"} & set(OpenEXR.File("b.exr").header()) == {"owner"}


def test_a_second_image_in_fits_is_named(fill, photo):
    fits.HDUList([fits.PrimaryHDU(photo[..., 0]), fits.ImageHDU(photo[::2, ::2, 0])]).writeto("a.fits")
    assert "still show" in fill("a.fits", "b.fits")


def test_a_gif_comment_loses_its_picture(fill, photo):
    save("a.gif", photo, comment=b"Harbour" + THUMBNAIL)
    assert "thumbnail" in fill("a.gif", "b.gif")
    with Image.open("b.gif") as image:
        assert image.info["comment"].rstrip(b"\0") == b"Harbour"
