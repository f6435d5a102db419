"""What each preset spends on holes."""

from typing import NamedTuple

from rbtr_cli.options import Preset


class Effort(NamedTuple):
    side: int  # Motion is found in frames halved until their longer side is at most this.
    rounds: int  # Refinements of the motion at the finest scale.
    finds: int  # Sightings of a pixel that are averaged, each way in time.
    steerings: int  # Times that the membrane is stretched again, along the edges that it shows.

    def shrink(self, shape: tuple[int, ...]) -> int:
        """The frame's pixels across one pixel of the scale at which motion is found."""
        shrink = 1
        while max(shape[:2]) > self.side * shrink:
            shrink *= 2
        return shrink


EFFORTS = {
    Preset.FAST: Effort(480, 1, 1, 0),
    Preset.BALANCED: Effort(960, 3, 2, 2),
    Preset.BEST: Effort(1920, 6, 3, 3),
}
