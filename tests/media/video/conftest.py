import psutil
import pytest

from tests.media.files import save


@pytest.fixture(autouse=True)
def no_ffmpeg_left(folder, hole):
    save("mask.png", hole)
    yield
    assert not [child for child in psutil.Process().children() if "ffmpeg" in child.name()]
