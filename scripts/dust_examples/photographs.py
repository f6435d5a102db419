"""The photographs that the scorer learns from. None is in the demo or the benchmark."""

from functools import cache
from pathlib import Path

import numpy as np
from matplotlib import cbook
from PIL import Image
from pywt.data import ascent
from skimage import data

LONGEST = 1500
# The numbers say how often each is drawn.
# scikit-image documents each of these as CC0, public domain or free of known restrictions.
FROM_SKIMAGE = {
    "camera": 5,
    "hubble_deep_field": 2,
    "grass": 1,
    "gravel": 1,
    "brick": 1,
    "coins": 1,
    "immunohistochemistry": 1,
    "text": 1,
}
FROM_DEBIAN = {
    # libjxl-testdata. By Keong Macan, Ria Photographs and Bliznaca; CC0.
    "libjxl-testdata/external/wesaturate/500px/cvo9xd_keong_macan_srgb8.png": 3,
    "libjxl-testdata/external/wesaturate/500px/tmshre_riaphotographs_srgb8.png": 3,
    "libjxl-testdata/external/wesaturate/500px/u76c0g_bliznaca_srgb8.png": 4,
    # libjxl-testdata. By the JPEG XL Project Authors; BSD-3-Clause.
    "libjxl-testdata/jxl/hdr_room.png": 4,
    "libjxl-testdata/jxl/flower/flower.png": 2,
    # lomiri-wallpapers-16.04. By Clemens Engelhardt; CC0.
    "backgrounds/seeding_by_Clements_Engelhardt.jpg": 2,
    # lomiri-wallpapers-16.04. By Aitzol Berasategi, Trevor "Freespace" and Jakub Mede; CC BY 4.0.
    "backgrounds/aitzgorri_by_Aitzol_Berasategi.jpg": 2,
    "backgrounds/friends_by_Aitzol_Berasategi.jpg": 4,
    "backgrounds/life_by_Aitzol_Berasategi.jpg": 4,
    "backgrounds/picosdeeuropa_by_Aitzol_Berasategi.jpg": 3,
    "backgrounds/sunset_by_Aitzol_Berasategi.jpg": 2,
    "backgrounds/Picture_0B_by_freespace.jpg": 1,
    "backgrounds/Picture_1A_by_freespace.jpg": 2,
    "backgrounds/Wine_by_Jakkub_Mede.jpg": 4,
}


@cache
def photographs() -> list[np.ndarray]:
    """8-bit RGB pictures, each repeated by its weight."""
    with cbook.get_sample_data("grace_hopper.jpg") as file:  # a work of the US Navy
        weighted = [(Image.open(file).copy(), 5)]
    weighted.append((Image.fromarray(ascent()), 3))  # public domain
    weighted += [(Image.fromarray(getattr(data, name)()), weight) for name, weight in FROM_SKIMAGE.items()]
    weighted += [(Image.open(Path("/usr/share", name)), weight) for name, weight in FROM_DEBIAN.items()]
    pictures = []
    for picture, weight in weighted:
        picture.thumbnail((LONGEST, LONGEST), Image.Resampling.LANCZOS)
        pictures += [np.array(picture.convert("RGB"))] * weight
    return pictures
