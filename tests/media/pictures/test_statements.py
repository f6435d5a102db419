"""What a file says of other files or of its own bytes is made true, left out or named."""

import io
import re
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, PngImagePlugin

from tests.media.files import load, make_clip, save
from tests.media.pictures.test_jpeg import insert, segment

FILL = "--box 2,2,4,4 --method smooth"
C2PA = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")


def box(kind, content):
    return (8 + len(content)).to_bytes(4) + kind + content


MANIFEST = box(b"jumb", box(b"jumd", b"c2pa" + bytes(12) + b"\3c2pa\0") + box(b"cbor", b"the signature"))


def write_ome(name, pixels, own, body):
    xml = f'<?xml version="1.0"?><OME UUID="urn:uuid:{own}">{body}</OME>'
    tifffile.imwrite(name, pixels, description=xml, metadata=None)


def stack_of(*names):
    homes = "".join(
        f'<TiffData FirstZ="{n}" IFD="0"><UUID FileName="{name}">urn:uuid:{n}</UUID></TiffData>'
        for n, name in enumerate(names)
    )
    sizes = f'SizeX="32" SizeY="24" SizeZ="{len(names)}" SizeC="1" SizeT="1"'
    plane = '<Plane TheZ="0" TheC="0" TheT="0"><HashSHA1>0123</HashSHA1></Plane>'
    return f'<Image><Pixels DimensionOrder="XYZCT" Type="uint8" {sizes}>{homes}{plane}</Pixels></Image>'


def description(name):
    with tifffile.TiffFile(name) as file:
        return file.pages[0].description


@pytest.mark.parametrize("stated", ["in.ome.tif", "before it was renamed.ome.tif"])
def test_an_ome_file_names_itself(fill, photo, stated):
    write_ome("in.ome.tif", photo[..., 0], 0, stack_of(stated))
    assert fill("in.ome.tif", "r&é.ome.tif") == ""
    assert re.findall('FileName="(.*?)"', description("r&é.ome.tif")) == ["r&amp;&#233;.ome.tif"]
    assert "HashSHA1" not in description("r&é.ome.tif")


@pytest.mark.parametrize(
    ("flags", "result"),
    [
        ("set", "set/{}.ome.completed.tif"),
        ("set -o out/", "out/{}.ome.completed.tif"),
        ("set --sequence --format tif -o out/", "out/{}.ome.tif"),
    ],
)
def test_each_of_an_ome_set_names_the_restored_ones(rbtr, photo, flags, result):
    Path("set").mkdir()
    for number, name in enumerate("ab"):
        write_ome(f"set/{name}.ome.tif", photo[..., number], number, stack_of("a.ome.tif", "b.ome.tif"))
    rbtr(f"complete {flags} {FILL} -j 1")
    restored = [tifffile.imread(result.format(name), is_ome=False) for name in "ab"]
    assert not np.array_equal(restored[1], photo[..., 1])
    for name in "ab":
        assert np.array_equal(tifffile.imread(result.format(name)), restored)


def test_ome_names_that_cannot_be_made_true_are_named(fill, photo):
    write_ome("a.ome.tif", photo[..., 0], 0, stack_of("a.ome.tif", "b.ome.tif"))
    assert "still names the other files" in fill("a.ome.tif", "clean.ome.tif")
    assert re.findall('FileName="(.*?)"', description("clean.ome.tif")) == ["clean.ome.tif", "b.ome.tif"]
    write_ome("b.ome.tif", photo[..., 0], 1, '<BinaryOnly MetadataFile="a.ome.tif" UUID="urn:uuid:0"/>')
    fill("b.ome.tif", "b_2.ome.tif")
    assert 'MetadataFile="a_2.ome.tif"' in description("b_2.ome.tif")
    write_ome("c.ome.tif", photo[..., 0], 1, '<BinaryOnly MetadataFile="a.companion.ome" UUID="urn:uuid:0"/>')
    assert "leaves out its link to a.companion.ome" in fill("c.ome.tif", "c_2.ome.tif")
    assert description("c_2.ome.tif") == ""


@pytest.mark.parametrize("kind", [fits.PrimaryHDU, fits.ImageHDU, fits.CompImageHDU])
def test_the_other_units_of_a_fits_file_keep_their_bytes(fill, photo, hole, kind):
    sky = photo[..., 0].astype("i2")
    errors = fits.ImageHDU(sky / 10)
    errors.scale("int16", bscale=0.1, bzero=3)
    units = [kind(sky), errors, fits.CompImageHDU(sky.astype("f4") / 7)]
    fits.HDUList([fits.PrimaryHDU()] * (kind is not fits.PrimaryHDU) + units).writeto("a.fits", checksum=True)
    fill("a.fits", "b.fits")
    with fits.open("a.fits") as before, fits.open("b.fits") as after:
        others = Path("a.fits").read_bytes()[before[-2].fileinfo()["hdrLoc"] :]
        assert Path("b.fits").read_bytes().endswith(others) and len(after) == len(before)
        assert after[0].header["EXTEND"] and not {"CHECKSUM", "DATASUM"} & set(after[-3].header)
        assert np.array_equal(after[-3].data[~hole], sky[~hole]) and not np.array_equal(after[-3].data, sky)


def test_scaled_integers_become_floats_with_a_warning(fill, photo):
    sky = fits.PrimaryHDU(photo[..., 0] / 10)
    sky.scale("int16", bscale=0.1)
    sky.writeto("a.fits")
    assert "become the floats" in fill("a.fits", "b.fits")


def sign(name, photo):
    path = Path(name)
    if name == "page.tif":  # A file of many pages has its manifest in a last one, with no other tag.
        tifffile.imwrite(name, photo)
        with tifffile.TiffFile(name) as file:
            link = file.pages.next_page_offset
        data = bytearray(path.read_bytes())
        data[link : link + 4] = len(data).to_bytes(4, "little")
        path.write_bytes(
            data + struct.pack("<3H3I", 1, 52545, 7, len(MANIFEST), len(data) + 18, 0) + MANIFEST
        )
    elif path.suffix == ".tif":
        tifffile.imwrite(name, photo, extratags=[(52545, 7, len(MANIFEST), MANIFEST, True)])
    elif path.suffix == ".png":
        (chunks := PngImagePlugin.PngInfo()).add(b"caBX", MANIFEST)
        save(name, photo, pnginfo=chunks)
    elif path.suffix == ".jpg":
        save(name, photo)
        parts = (b"JP\0\1\0\0\0\1" + MANIFEST[:-13], b"JP\0\1\0\0\0\2" + MANIFEST[:8] + MANIFEST[-13:])
        insert(name, *(segment(0xEB, part) for part in parts))
    else:
        save(name, photo)
        data = path.read_bytes()
        chunk = b"C2PA" + len(MANIFEST).to_bytes(4, "little") + MANIFEST + bytes(len(MANIFEST) % 2)
        signed = {
            ".webp": b"RIFF" + (len(data) + len(chunk) - 8).to_bytes(4, "little") + data[8:] + chunk,
            ".gif": data[:-1] + b"!\xff\x0bC2PA_GIF\1\0\0" + bytes([len(MANIFEST)]) + MANIFEST + b"\0;",
            ".jp2": data + MANIFEST,
            ".avif": data + box(b"uuid", C2PA + MANIFEST),
        }
        path.write_bytes(signed[path.suffix])


@pytest.mark.parametrize(
    "name", ["a.jpg", "a.png", "a.tif", "page.tif", "a.webp", "a.gif", "a.jp2", "a.avif"]
)
def test_content_credentials_are_left_out_and_named(fill, photo, name):
    sign(name, photo)
    for output in (f"same-{name}", "other.png"):
        assert re.search("leaves out.* the content credentials", fill(name, output))
        assert not re.search(b"c2pa|the signature", Path(output).read_bytes())


def test_the_credentials_of_a_video_are_named(fill):
    make_clip("a.mp4", "-movflags frag_keyframe+empty_moov+default_base_moof+skip_trailer")
    data = Path("a.mp4").read_bytes()
    first = int.from_bytes(data[:4])
    Path("a.mp4").write_bytes(data[:first] + box(b"uuid", C2PA + MANIFEST) + data[first:])
    assert "leaves out the content credentials" in fill("a.mp4", "b.mkv")


@pytest.mark.parametrize("output", ["b.jpg", "b.png"])
def test_xmp_points_to_nothing_that_is_gone(fill, photo, output):
    xmp = (
        b'<x:xmpmeta><rdf:Description dc:title="Harbour" dcterms:provenance="self#jumbf=c2pa" '
        b'hdrgm:Version="1.0"><Container:Directory><rdf:Seq/></Container:Directory></rdf:Description></x:xmpmeta>'
    )
    save("a.jpg", photo, xmp=xmp)
    assert "link to the content credentials" in fill("a.jpg", output)
    data = Path(output).read_bytes()
    assert b"Harbour" in data and b"provenance" not in data
    assert (b"hdrgm" in data) == (b"Directory" in data) == (output == "b.jpg")


def jpeg(pixels, **options):
    Image.fromarray(pixels).save(stream := io.BytesIO(), "JPEG", **options)
    return stream.getvalue()


@pytest.mark.parametrize("place", ["behind", "inside", "behind a clip", "before a clip"])
def test_no_copy_hides_by_a_gain_map_or_a_motion_clip(fill, photo, place):
    copy, clip = jpeg(photo), box(b"ftyp", b"mp42") + box(b"mdat", b"moving")
    gains = Image.fromarray(photo[::2, ::2, 0])
    gains.encoderinfo = {"comment": b"hdr-gain-map", "extra": segment(0xE7, copy) * (place == "inside")}
    save("a.jpg", photo // 2, format="MPO", save_all=True, append_images=[gains])
    rest = {"behind": copy, "inside": b"", "behind a clip": clip + copy, "before a clip": copy + clip}[place]
    Path("a.jpg").write_bytes(Path("a.jpg").read_bytes() + rest)
    assert copy in Path("a.jpg").read_bytes()
    warnings = fill("a.jpg", "b.jpg")
    assert "left out" in warnings and "not filled in the gain map" in warnings
    data = Path("b.jpg").read_bytes()
    assert copy[-40:] not in data and (clip in data) == ("clip" in place)
    with Image.open("a.jpg") as before, Image.open("b.jpg") as after:
        before.seek(1)
        after.seek(1)
        assert np.array_equal(after, before)
    assert load("b.jpg").shape == photo.shape
