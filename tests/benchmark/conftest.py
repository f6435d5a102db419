import numpy as np
import pytest
from PIL import Image


@pytest.fixture
def picture(astronaut):
    """The smallest photograph that the suites take."""
    return np.array(Image.fromarray(astronaut).resize((32, 32)))


@pytest.fixture
def data(folder, picture):
    """The folder `data`, with one loose picture."""
    (folder / "data").mkdir()
    Image.fromarray(picture).save(folder / "data" / "a.png")
    return folder / "data"
