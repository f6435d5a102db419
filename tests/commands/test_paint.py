import json
import os
import re
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
from PIL import Image


@pytest.fixture
def picture(folder, photo):
    Image.fromarray(photo).save("a.png")


def test_a_wrong_call_or_input_ends_before_anything_is_served(rbtr, picture, photo):
    Image.fromarray(photo[:9]).save("small.png")
    Path("broken.png").write_bytes(Path("a.png").read_bytes()[:60])
    assert "no such file" in rbtr("paint b.png", status=2).err
    assert "one at a time" in rbtr("paint *.png", status=2).err
    assert "would overwrite the input" in rbtr("paint a.png -o a.png", status=2).err
    assert "would overwrite the input" in rbtr("paint a.png --mask small.png -o small.png", status=2).err
    assert "cannot write this type" in rbtr("paint a.png -o a.txt", status=2).err
    assert "small.png is 32×9" in rbtr("paint a.png --mask small.png", status=1).err
    assert "broken.png" in rbtr("paint broken.png", status=1).err
    assert "--max-pixels 768" in rbtr("paint a.png --max-pixels 9", status=1).err


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_it_prints_its_address_and_ctrl_c_ends_it_cleanly(picture):
    call = [sys.executable, "-m", "rbtr_cli", "paint", "a.png", "--no-browser", "--tune", "psnr"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            root, token = re.fullmatch(
                r"(http://127\.0\.0\.1:\d+)/\?token=(.{32})\n", process.stdout.readline()
            ).groups()
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            direct.open(f"{root}/{token}/api/rectangle", b'{"box": [1, 1, 3, 3]}').close()
            with direct.open(f"{root}/{token}/api/state") as state:
                assert json.load(state)["tune"] == "psnr"
        finally:
            process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out) == (130, "") and "Traceback" not in err and "not saved" in err
    assert [path.name for path in Path().iterdir()] == ["a.png"]
