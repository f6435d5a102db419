"""The suites' names. Free of NumPy, so that the command line can show them at once."""

from enum import StrEnum


class Suite(StrEnum):
    DECOMPOSITION = "decomposition"
    IMAGES = "images"
    VIDEOS = "videos"
    HOLES = "holes"
    CODEC = "codec"
    SPEED = "speed"
