"""A fault of the program is never blamed on the file, nor a damaged file on the program."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits

from rbtr_cli.errors import ProgramError, RbtrError
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings
from tests.media.files import save


def changed_interface(*_arguments, **_options):
    raise TypeError("open() got an unexpected keyword argument 'mode'")


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("a.png", "rbtr_cli.media.pictures.png.reader.png_decode"),
        ("a.jpg", "rbtr_cli.media.pictures.jpeg.reader.jpeg8_decode"),
        ("a.webp", "PIL.Image.open"),
        ("a.tif", "tifffile.TiffFile"),
        ("a.fits", "imageio.v3.imread"),
    ],
)
def test_a_changed_library_is_named_as_the_fault(complete, photo, monkeypatch, name, function):
    fits.writeto(name, photo[..., 0]) if name == "a.fits" else save(name, photo)
    monkeypatch.setattr(function, changed_interface)
    error = complete(name, "b.tif")["error"]
    assert "rbtr or its installation" in error and "sound copy" not in error


def test_a_stacks_axes_are_not_lost_to_a_changed_library(complete, photo, monkeypatch):
    tifffile.imwrite("a.tif", np.stack([photo] * 2))
    monkeypatch.setattr(tifffile.TiffFile, "series", property(changed_interface))
    assert "rbtr or its installation" in complete("a.tif", "b.tif")["error"]


def test_a_fault_outside_any_file_has_no_traceback():
    script = "from rbtr_cli.batch.shutdown import run_as_program; run_as_program(lambda: None + 1)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 1 and "rbtr or its installation" in run.stderr and "Traceback" not in run.stderr


def test_a_tiff_whose_tags_have_the_wrong_type_or_count_is_a_damaged_file(folder, photo):
    tifffile.imwrite("a.tif", photo)
    data, refused = Path("a.tif").read_bytes(), 0
    for entry in range(10, 10 + 12 * data[8], 12):
        for place, value in ((2, 2), (2, 5), (2, 11), (4, 0), (4, 2)):
            Path("b.tif").write_bytes(data[: entry + place] + bytes([value]) + data[entry + place + 1 :])
            try:
                open_clip(Path("b.tif"), MediaSettings(max_pixels=10**6)).load()
            except RbtrError as error:
                assert not isinstance(error, ProgramError), error
                refused += 1
    assert refused > 10
