from pathlib import Path

import numpy as np
import pytest

import rbtr_cli
from tests.codec.pictures import VERSION_1
from tests.media.files import decode, load, save, tree

COLOUR, CLIP = ((VERSION_1 / name).read_bytes() for name in ("colour.rbtr", "clip.rbtr"))
CORES = (VERSION_1 / "cat.cores.npz").read_bytes()


def test_saved_cores_give_the_reconstruction_with_alpha(rbtr, photo):
    save("a.png", np.dstack([photo, photo[..., 0]]))
    rbtr("decompose a.png --reconstruction b.png")
    row = rbtr("decompress a.cores.npz --json").row
    assert (row["output"], row["method"]) == ("a.decompressed.png", "rbtr-svd")
    assert np.array_equal(load("a.decompressed.png"), load("b.png"))


@pytest.mark.parametrize(
    ("data", "name", "method"), [(COLOUR, "a.npz", "rbtr"), (CORES, "a.bin", "rbtr-svd")]
)
def test_the_content_tells_the_kind_also_in_a_folder(rbtr, photo, data, name, method):
    save("in/other.png", photo)
    np.savez("in/other.npz", photo)
    Path("in", name).write_bytes(data)
    assert rbtr("decompress in --json").row["method"] == method


def test_a_part_of_a_clip_goes_to_a_video_or_to_frames(rbtr):
    Path("a.rbtr").write_bytes(CLIP)
    wanted = rbtr_cli.decompress(CLIP)[2:4]
    rbtr("decompress a.rbtr --frames 2:4 -o part.mkv")
    assert np.array_equal(decode("part.mkv", shape=(72, 72, 3)), wanted)
    rbtr("decompress a.rbtr --frames 2:4 --sequence -o frames/")
    assert np.array_equal([load(path) for path in sorted(Path("frames").iterdir())], wanted)


@pytest.mark.parametrize(
    ("data", "flags", "message"),
    [
        (b"", "", "neither .rbtr nor saved cores"),
        (b"\x89PNG\r\n\x1a\n", "", "neither .rbtr nor saved cores"),
        (COLOUR[:-1], "", "ends too soon"),
        (COLOUR[:99] + bytes([COLOUR[99] ^ 4]) + COLOUR[100:], "", "checksum"),
        (COLOUR[:5] + b"\x07" + COLOUR[6:], "", "version 7"),
        (COLOUR, "--max-pixels 1000", "--max-pixels 25650"),
        (COLOUR, "--max-memory 0.00001", "GB of memory"),
        (CORES[:-30], "", "damaged"),
        (CORES, "--max-pixels 10", "--max-pixels 77"),
    ],
    ids=lambda value: value if isinstance(value, str) else "data",
)
def test_a_bad_file_gets_one_message_and_no_output(rbtr, data, flags, message):
    Path("a.rbtr").write_bytes(data)
    (line,) = rbtr(f"decompress a.rbtr {flags}", status=1).err.splitlines()
    assert line.startswith("rbtr: error: a.rbtr: ") and message in line
    assert tree() == ["a.rbtr"]


@pytest.mark.parametrize("tags", [b"[", b'{"durations":["1/2"]}'])
def test_false_metadata_is_refused(rbtr, photo, tags):
    Path("a.rbtr").write_bytes(rbtr_cli.compress(np.stack([photo, photo]), attachments={"tags": tags}))
    assert "damaged" in rbtr("decompress a.rbtr", status=1).err
