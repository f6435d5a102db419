"""The suites' names. Free of NumPy, so that the command line can show them at once."""

from enum import StrEnum


class Suite(StrEnum):
    DECOMPOSITION = "decomposition"
    IMAGES = "images"
    VIDEOS = "videos"
    HOLES = "holes"
    WIDE = "wide"
    REMOVAL = "removal"
    MOVING = "moving"
    TRANSLUCENT = "translucent"
    DETECTION = "detection"
    TRACKING = "tracking"
    CODEC = "codec"
    SPEED = "speed"
    REMOVAL_SPEED = "removal-speed"
    PAINTING = "painting"

    @property
    def has_floors(self) -> bool:
        """Times have none."""
        return self not in (Suite.SPEED, Suite.REMOVAL_SPEED, Suite.PAINTING)
