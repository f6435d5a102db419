import numpy as np
import pytest
from PIL import Image

from rbtr_cli.benchmark.data import bundled_samples


@pytest.fixture
def picture():
    """The smallest photograph that the suites take."""
    with Image.open(bundled_samples() / "images" / "astronaut.png") as image:
        return np.array(image.resize((32, 32)))


@pytest.fixture
def data(folder, picture):
    """The folder `data`, with one loose picture."""
    (folder / "data").mkdir()
    Image.fromarray(picture).save(folder / "data" / "a.png")
    return folder / "data"
